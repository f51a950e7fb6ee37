"""Checks on a model in use: drift, calibration by grade, and agreement with another ranking."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv

from ews.evaluation.inputs import EvaluationError, predicted


def psi_table(expected: ArrayLike, actual: ArrayLike, bins: int = 10) -> pd.DataFrame:
    """The two samples' shares in the quantile bins of ``expected``, and each bin's part of the PSI.

    Missing values have a bin of their own, and so has a value that fills more than one bin. An
    empty bin counts as half a row of the larger sample.
    """
    samples = [np.asarray(sample, dtype=float) for sample in (expected, actual)]
    if bins < 2 or not all(sample.ndim == 1 and len(sample) for sample in samples):
        raise EvaluationError("The PSI needs two samples of numbers, and 2 bins or more.")
    known = samples[0][~np.isnan(samples[0])]
    levels = np.arange(1, bins) / bins
    cuts = np.quantile(known, levels, method="lower") if len(known) else np.empty(0)
    edges, repeats = np.unique(cuts, return_counts=True)
    edges = np.union1d(edges, np.nextafter(edges[repeats > 1], -np.inf))
    least, shares = 0.5 / max(map(len, samples)), []
    for sample in samples:
        place = np.where(np.isnan(sample), len(edges) + 1, np.searchsorted(edges, sample))
        shares.append(np.bincount(place, minlength=len(edges) + 2) / len(sample))
    before, after = np.maximum(shares, least)
    table = pd.DataFrame(
        {
            "up_to": [*edges, np.inf, np.nan],
            "expected": shares[0],
            "actual": shares[1],
            "psi": (after - before) * np.log(after / before),
        }
    )
    return table[table.expected + table.actual > 0].reset_index(drop=True)


def psi(expected: ArrayLike, actual: ArrayLike, bins: int = 10) -> float:
    """The population stability index. By custom 0.1 is a shift, and 0.25 a large one."""
    return float(psi_table(expected, actual, bins)["psi"].sum())


def jeffreys_test(failures: ArrayLike, rows: ArrayLike, probability: ArrayLike) -> np.ndarray:
    """The p-value of "the PD is not too low": Beta(failures + ½, survivors + ½) at the PD."""
    failures, rows, probability = (np.asarray(x, float) for x in (failures, rows, probability))
    if ((failures < 0) | (failures > rows) | (probability < 0) | (probability > 1)).any():
        raise EvaluationError("Failures must be from 0 to the number of rows, and PDs from 0 to 1.")
    return betainc(failures + 0.5, rows - failures + 0.5, probability)


def calibration_table(
    failed: ArrayLike, probability: ArrayLike, groups: ArrayLike, level: float = 0.95
) -> pd.DataFrame:
    """Expected and observed failures in each group, such as a grade or a year.

    ``low`` and ``high`` are the Jeffreys interval of the failure rate. A small ``p_value`` says
    that the group's PDs are too low.
    """
    failed, probability = predicted(failed, probability)
    group = pd.Series(groups).reset_index(drop=True)
    if len(group) != len(failed) or group.isna().any():
        raise EvaluationError("Every row needs exactly one group.")
    table = (
        pd.DataFrame({"failed": failed, "pd": probability})
        .groupby(group.rename(group.name or "group"), observed=True)
        .agg(rows=("pd", "size"), failures=("failed", "sum"), expected=("pd", "sum"))
    )
    a, b = table.failures + 0.5, table.rows - table.failures + 0.5
    return table.assign(
        mean_pd=table.expected / table.rows,
        failure_rate=table.failures / table.rows,
        low=np.where(a > 0.5, betaincinv(a, b, (1 - level) / 2), 0),
        high=np.where(b > 0.5, betaincinv(a, b, (1 + level) / 2), 1),
        p_value=jeffreys_test(table.failures, table.rows, table.expected / table.rows),
    )


@dataclass(frozen=True)
class Agreement:
    """Correlations over the ``rows`` that both rankings cover. Kendall's is τ-b."""

    rows: int
    spearman: float
    kendall: float
    pearson: float


def rank_agreement(ours: ArrayLike, theirs: ArrayLike) -> Agreement:
    """How far two numeric rankings of the same rows agree, such as PDs and agency notches."""
    try:
        pairs = _pairs(ours, theirs).astype(float)
    except ValueError as error:
        if isinstance(error, EvaluationError):
            raise
        raise EvaluationError("Rankings must be numbers: turn grades into notches.") from None
    if pairs.nunique().min() < 2:
        return Agreement(len(pairs), np.nan, np.nan, np.nan)
    methods = ("spearman", "kendall", "pearson")
    return Agreement(len(pairs), *(float(pairs.ours.corr(pairs.theirs, m)) for m in methods))


def cross_table(ours: ArrayLike, theirs: ArrayLike, order: Sequence[str] = ()) -> pd.DataFrame:
    """Counts by our grade, down, and theirs, across. Grades in ``order`` come first, in it."""
    pairs = _pairs(ours, theirs)
    table = pd.crosstab(pairs.ours, pairs.theirs)
    place = {grade: position for position, grade in enumerate(order)}
    down, across = (sorted(axis, key=lambda g: place.get(g, len(place))) for axis in table.axes)
    return table.loc[down, across]


def _pairs(ours: ArrayLike, theirs: ArrayLike) -> pd.DataFrame:
    first, second = (pd.Series(each).reset_index(drop=True) for each in (ours, theirs))
    if len(first) != len(second):
        raise EvaluationError(f"The rankings have {len(first):,} and {len(second):,} rows.")
    return pd.DataFrame({"ours": first, "theirs": second}).dropna()
