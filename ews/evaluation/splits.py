"""Ways to divide rows into training and test sets.

``time`` is anything ordered: years, quarters or dates. Each function gives a list of `Split`,
which scikit-learn takes as ``cv``. An outcome is learnt later than its row is dated, so pass
``known``, the time at which each row's outcome is settled: a row then trains only a model whose
test rows begin at that time or later.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ews.evaluation.inputs import EvaluationError, as_outcomes, entity_codes


class Split(NamedTuple):
    """Row positions."""

    train: np.ndarray
    test: np.ndarray


def _times(time: ArrayLike) -> pd.Series:
    times = pd.Series(time).reset_index(drop=True)
    if times.isna().any():
        raise EvaluationError("Every row needs a time, and some have none.")
    return times


def _split(train: ArrayLike, test: ArrayLike, name: object) -> Split:
    split = Split(np.flatnonzero(train), np.flatnonzero(test))
    for side, rows in zip(("training", "test"), split, strict=True):
        if not len(rows):
            raise EvaluationError(f"The split at {name} has no {side} rows. Choose another.")
    return split


def _before(times: pd.Series, start: Any, known: ArrayLike | None) -> pd.Series:
    if known is None:
        return times < start
    settled = pd.Series(known).reset_index(drop=True)
    if len(settled) != len(times):
        raise EvaluationError(f"known has {len(settled):,} values for {len(times):,} rows.")
    return (times < start) & (settled <= start)


def fixed_date(time: ArrayLike, start: Any, *, known: ArrayLike | None = None) -> list[Split]:
    """Train before ``start``, and test from it on."""
    times = _times(time)
    return [_split(_before(times, start, known), times >= start, start)]


def time_reversed(time: ArrayLike, start: Any) -> list[Split]:
    """Train from ``start`` on, and test before it: a check of robustness, not a forecast."""
    times = _times(time)
    return [_split(times >= start, times < start, start)]


def walk_forward(
    time: ArrayLike, tests: Iterable[Any], *, known: ArrayLike | None = None
) -> list[Split]:
    """For each of the times in ``tests``, test on its rows and train on all before."""
    times = _times(time)
    return [_split(_before(times, test, known), times == test, test) for test in tests]


def rolling_window(
    time: ArrayLike, tests: Iterable[Any], window: Any, *, known: ArrayLike | None = None
) -> list[Split]:
    """Like `walk_forward`, but train only on the ``window`` before each test."""
    times = _times(time)
    return [
        _split(_before(times, test, known) & (times >= test - window), times == test, test)
        for test in tests
    ]


def k_fold_by_entity(
    entities: ArrayLike, folds: int = 5, *, failed: ArrayLike | None = None, seed: int = 0
) -> list[Split]:
    """Hold out whole entities. With ``failed``, those that fail are dealt evenly to the folds."""
    codes = entity_codes(entities, None if failed is None else len(as_outcomes(failed)))
    count = codes.max(initial=-1) + 1
    _check_folds(folds, count, "entities")
    order = np.random.default_rng(seed).permutation(count)
    if failed is not None:
        fails = np.bincount(codes[as_outcomes(failed)], minlength=count) > 0
        order = order[np.argsort(fails[order], kind="stable")]
    return _folds((np.argsort(order) % folds)[codes], folds)


def k_fold_by_time(time: ArrayLike, folds: int = 5) -> list[Split]:
    """Hold out consecutive spans of time with about as many rows each. No time is divided."""
    codes = entity_codes(_times(time))
    rows = np.bincount(codes)
    _check_folds(folds, len(rows), "times")
    ends, total = [0], rows.cumsum()
    for fold in range(1, folds):
        nearest = int(np.abs(total - fold * len(codes) / folds).argmin()) + 1
        ends.append(min(max(nearest, ends[-1] + 1), len(rows) - (folds - fold)))
    return _folds(np.searchsorted(ends[1:], codes, side="right"), folds)


def _check_folds(folds: int, count: int, what: str) -> None:
    if not 2 <= folds <= count:
        raise EvaluationError(f"folds must be from 2 to the {count} {what}, not {folds}.")


def _folds(fold: np.ndarray, folds: int) -> list[Split]:
    return [_split(fold != each, fold == each, f"fold {each + 1}") for each in range(folds)]
