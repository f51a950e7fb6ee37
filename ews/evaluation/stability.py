"""Checks on a model in use: drift, calibration by grade, and agreement with another ranking."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ews.evaluation.inputs import EvaluationError, predicted


def psi_table(expected: ArrayLike, actual: ArrayLike, bins: int = 10) -> pd.DataFrame:
    """Where two samples differ: each bin's part of the `psi`.

    Missing values have a bin of their own, and so has a value that fills more than one bin. An
    empty bin counts as half a row of the larger sample.

    Parameters
    ----------
    expected : array-like
        The earlier sample, such as last year's PDs.
    actual : array-like
        The later sample. Its length may differ.
    bins : int, default=10
        The number of bins, cut at the quantiles of ``expected``.

    Returns
    -------
    DataFrame
        A row for each bin: its upper bound ``up_to`` (NaN for missing values), the shares
        ``expected`` and ``actual``, and its part of the ``psi``.

    Examples
    --------
    >>> from ews.evaluation import psi_table
    >>> psi_table([1, 2, 3, 4], [1, 3, 4, 5], bins=2).round(3)
       up_to  expected  actual    psi
    0    2.0       0.5    0.25  0.173
    1    inf       0.5    0.75  0.101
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
    """The population stability index: how far a distribution has moved.

    Parameters
    ----------
    expected : array-like
        The earlier sample, such as last year's PDs.
    actual : array-like
        The later sample. Its length may differ.
    bins : int, default=10
        The number of bins, cut at the quantiles of ``expected``.

    Returns
    -------
    float
        0 for no move. By custom 0.1 is a shift, and 0.25 a large one.

    Examples
    --------
    >>> from ews.evaluation import psi
    >>> round(psi([1, 2, 3, 4], [1, 3, 4, 5], bins=2), 3)
    0.275
    """
    return float(psi_table(expected, actual, bins)["psi"].sum())


def jeffreys_test(failures: ArrayLike, rows: ArrayLike, probability: ArrayLike) -> np.ndarray:
    """Whether a PD is too low for the failures that followed it.

    Parameters
    ----------
    failures : int or array-like
        The number of failures in each group.
    rows : int or array-like
        The number of rows in each group.
    probability : float or array-like
        Each group's PD.

    Returns
    -------
    ndarray
        The p-values: Beta(failures + ½, survivors + ½) at the PD. A small one says too low.

    Examples
    --------
    >>> from ews.evaluation import jeffreys_test
    >>> jeffreys_test([1, 5], 100, 0.01).round(3).tolist()
    [0.429, 0.001]
    """
    failures, rows, probability = (np.asarray(x, float) for x in (failures, rows, probability))
    if ((failures < 0) | (failures > rows) | (probability < 0) | (probability > 1)).any():
        raise EvaluationError("Failures must be from 0 to the number of rows, and PDs from 0 to 1.")
    return scipy.special.betainc(failures + 0.5, rows - failures + 0.5, probability)


def calibration_table(
    failed: ArrayLike, probability: ArrayLike, groups: ArrayLike, level: float = 0.95
) -> pd.DataFrame:
    """Expected and observed failures in each group, such as a grade or a year.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    probability : array-like
        Each row's PD, from 0 to 1.
    groups : array-like
        Each row's group.
    level : float, default=0.95
        The coverage of the interval, between 0 and 1.

    Returns
    -------
    DataFrame
        By group: ``rows``, ``failures``, ``expected`` (the sum of the PDs), ``mean_pd``,
        ``failure_rate`` with its Jeffreys interval from ``low`` to ``high``, and the ``p_value`` of
        `jeffreys_test`. A small one says that the group's PDs are too low.

    Examples
    --------
    >>> from ews.evaluation import calibration_table
    >>> table = calibration_table([1] * 5 + [0] * 95, [0.01] * 100, ["BB"] * 100)
    >>> table[["failures", "expected", "low", "high", "p_value"]].round(3)
           failures  expected    low   high  p_value
    group
    BB            5       1.0  0.019  0.106    0.001
    """
    failed, probability = predicted(failed, probability)
    if not 0 < level < 1:
        raise EvaluationError(f"level must lie between 0 and 1, such as 0.95, not {level}.")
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
        low=np.where(a > 0.5, scipy.special.betaincinv(a, b, (1 - level) / 2), 0),
        high=np.where(b > 0.5, scipy.special.betaincinv(a, b, (1 + level) / 2), 1),
        p_value=jeffreys_test(table.failures, table.rows, table.expected / table.rows),
    )


@dataclass(frozen=True)
class Agreement:
    """The result of `rank_agreement`. Each correlation runs from -1 to 1.

    Parameters
    ----------
    rows : int
        The number of rows that both rankings cover.
    spearman : float
        The correlation of the ranks.
    kendall : float
        Kendall's τ-b: pairs in the same order less those in the opposite order, as a share.
    pearson : float
        The correlation of the values.

    Examples
    --------
    >>> from ews.evaluation import Agreement, rank_agreement
    >>> found = rank_agreement([1, 2, 3, None], [2, 4, 9, 5])
    >>> isinstance(found, Agreement), found.rows, round(found.kendall, 2)
    (True, 3, 1.0)
    """

    rows: int
    spearman: float
    kendall: float
    pearson: float


def rank_agreement(ours: ArrayLike, theirs: ArrayLike) -> Agreement:
    """How far two numeric rankings of the same rows agree, such as PDs and agency notches.

    Parameters
    ----------
    ours, theirs : array-like
        A number for each row. A row that lacks either is left out.

    Returns
    -------
    Agreement
        The correlations, which are NaN if either ranking has only one value.

    Examples
    --------
    >>> from ews.evaluation import rank_agreement
    >>> round(rank_agreement([0.01, 0.02, 0.05, 0.2], [3, 9, 7, 15]).spearman, 2)
    0.8
    """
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
    """How many rows have each pair of grades, ours and another's.

    Parameters
    ----------
    ours, theirs : array-like
        A grade for each row. A row that lacks either is left out.
    order : sequence of str, optional
        Grades to put first, in this order. The others follow, sorted.

    Returns
    -------
    DataFrame
        Counts, with our grades down and theirs across.

    Examples
    --------
    >>> from ews.evaluation import cross_table
    >>> cross_table(["AA", "A", "A"], ["AA", "AA", "A"], order=["AA", "A"])
    theirs  AA  A
    ours
    AA       1  0
    A        1  1
    """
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
