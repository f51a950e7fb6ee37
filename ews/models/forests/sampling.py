"""Undersampling of survivors, its correction, and folds that keep a bank's rows together."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

__all__ = ["correct_for_undersampling", "folds", "undersample"]

# A tenth of the survivors gave the paper about six for each failure. A small population keeps more.
_LEAST_SURVIVORS_PER_FAILURE = 5


def undersample(failed: np.ndarray, share: float, seed: int | None) -> tuple[np.ndarray, float]:
    """The positions of every failure and of a share of the survivors, and the share kept."""
    survivors = np.flatnonzero(failed == 0)
    least = _LEAST_SURVIVORS_PER_FAILURE * (len(failed) - len(survivors))
    count = min(max(round(share * len(survivors)), least), len(survivors))
    drawn = np.random.default_rng(seed).choice(survivors, count, replace=False)
    return np.union1d(np.flatnonzero(failed), drawn), count / len(survivors)


def correct_for_undersampling(chance: ArrayLike, survivor_share: float) -> np.ndarray:
    """PDs at the true base rate, from a model that saw only a share s of the survivors.

    The odds are multiplied by s: ``s p / (s p + 1 - p)``.
    """
    chance = np.asarray(chance, float)
    return survivor_share * chance / (survivor_share * chance + 1 - chance)


def folds(
    failed: np.ndarray, count: int, groups: ArrayLike | None = None
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Training and test positions, with failures spread evenly. Empty if there are too few.

    Without ``groups`` a fold is a run of neighbouring failures and one of survivors, which in a
    panel sorted by bank also keeps nearly every bank whole.
    """
    bank = np.arange(len(failed)) if groups is None else pd.factorize(np.asarray(groups))[0]
    bank_failed = np.bincount(bank, failed) > 0
    count = min(count, int(bank_failed.sum()), int((~bank_failed).sum()))
    if count < 2:
        return []
    fold = np.empty(len(bank_failed), int)
    for kind in (bank_failed, ~bank_failed):
        place = np.arange(kind.sum())
        fold[kind] = place * count // len(place) if groups is None else place % count
    return [
        (np.flatnonzero(fold[bank] != k), np.flatnonzero(fold[bank] == k)) for k in range(count)
    ]
