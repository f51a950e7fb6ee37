"""Measures of how well scores rank failures above survivors. A higher score is riskier.

Tied scores are never split by row order. Without both a failure and a survivor a measure is NaN.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ews.evaluation.inputs import EvaluationError, check_share, scored


def _needs_both(method: Callable[..., float]) -> Callable[..., float]:
    @functools.wraps(method)
    def guarded(self: "Ranking", *arguments: Any) -> float:
        return float(method(self, *arguments)) if self.has_both else np.nan

    return guarded


@dataclass(frozen=True)
class Ranking:
    """Failures and survivors at each distinct score, riskiest first: one sort for all measures."""

    scores: np.ndarray
    failures: np.ndarray
    survivors: np.ndarray

    @classmethod
    def of(cls, failed: ArrayLike, score: ArrayLike) -> "Ranking":
        failed, score = scored(failed, score)
        # Sorting values is several times quicker than sorting positions.
        distinct, rows = np.unique(score, return_counts=True)
        failures = np.bincount(np.searchsorted(distinct, score[failed]), minlength=len(distinct))
        return cls(distinct[::-1], failures[::-1], (rows - failures)[::-1])

    @property
    def has_both(self) -> bool:
        return bool(self.failures.any() and self.survivors.any())

    @functools.cached_property
    def tpr(self) -> np.ndarray:
        return _cumulative_share(self.failures)

    @functools.cached_property
    def fpr(self) -> np.ndarray:
        return _cumulative_share(self.survivors)

    @functools.cached_property
    def precision(self) -> np.ndarray:
        return self.failures.cumsum() / (self.failures + self.survivors).cumsum()

    def tpr_at(self, fpr: float) -> float:
        end = min(int(np.searchsorted(self.fpr, fpr, side="right")), len(self.fpr) - 1)
        return float(np.interp(fpr, self.fpr[end - 1 : end + 1], self.tpr[end - 1 : end + 1]))

    @_needs_both
    def area(self, max_fpr: float) -> float:
        inside = np.searchsorted(self.fpr, max_fpr, side="right")
        return np.trapezoid(
            np.append(self.tpr[:inside], self.tpr_at(max_fpr)),
            np.append(self.fpr[:inside], max_fpr),
        )

    @_needs_both
    def pr_auc(self) -> float:
        return (self.precision * self.failures).sum() / self.failures.sum()

    @_needs_both
    def ks(self) -> float:
        return np.abs(self.tpr - self.fpr).max()

    @_needs_both
    def recall_at(self, share: float) -> float:
        return np.interp(share, _cumulative_share(self.failures + self.survivors), self.tpr)

    @_needs_both
    def h_measure(self, severity: float | None) -> float:
        failures, survivors = self.failures.sum(), self.survivors.sum()
        b = 1 + (survivors / failures if severity is None else 1 / severity)
        # The blocks of an isotonic fit are the segments of the ROC curve's convex hull.
        rows = self.failures + self.survivors
        starts = scipy.optimize.isotonic_regression(
            self.failures / rows, weights=rows, increasing=False
        ).blocks
        hull = [np.add.reduceat(count, starts[:-1]) for count in (self.failures, self.survivors)]
        return 1 - _least_loss(hull[0], hull[1], b) / _least_loss(failures, survivors, b)


def _cumulative_share(counts: np.ndarray) -> np.ndarray:
    return np.append(0, counts.cumsum()) / (counts.sum() or np.nan)


def _least_loss(failures: np.ndarray, survivors: np.ndarray, b: float) -> float:
    """A block is flagged while a false alarm's cost c ~ Beta(2, b) is below its failure rate."""
    rate = failures / (failures + survivors)
    flagged = survivors * 2 * scipy.special.betainc(3, b, rate)
    passed = failures * b * (1 - scipy.special.betainc(2, b + 1, rate))
    return float(np.sum(flagged + passed) / (2 + b))


def auroc(failed: ArrayLike, score: ArrayLike) -> float:
    """The area under the ROC curve: the chance that a failure scores above a survivor.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.

    Returns
    -------
    float
        0.5 for chance and 1 for a perfect ranking. A tie counts half.

    Examples
    --------
    >>> from ews.evaluation import auroc
    >>> failed, pds = [0, 0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4, 0.9]
    >>> round(auroc(failed, pds), 3)  # five of the six pairs are in order
    0.833
    """
    return Ranking.of(failed, score).area(1.0)


def partial_auroc(
    failed: ArrayLike, score: ArrayLike, max_fpr: float = 0.5, *, standardise: bool = False
) -> float:
    """The area under the ROC curve, up to a limit on false alarms.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.
    max_fpr : float, default=0.5
        The limit: the share of survivors flagged, above 0 and at most 1.
    standardise : bool, default=False
        Rescale as McClish (1989) does, to 0.5 for chance and 1 for a perfect ranking.

    Returns
    -------
    float
        At most ``max_fpr``, unless standardised.

    Examples
    --------
    >>> from ews.evaluation import partial_auroc
    >>> failed, pds = [0, 0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4, 0.9]
    >>> round(partial_auroc(failed, pds, 0.5), 3)
    0.333
    """
    check_share(max_fpr, "max_fpr")
    area, chance = Ranking.of(failed, score).area(max_fpr), max_fpr**2 / 2
    return (1 + (area - chance) / (max_fpr - chance)) / 2 if standardise else area


def pr_auc(failed: ArrayLike, score: ArrayLike) -> float:
    """Average precision: going down the ranking, how many of those flagged are failures.

    It is the area under the precision-recall steps, without interpolation.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.

    Returns
    -------
    float
        1 for a perfect ranking. Chance gives the failure rate, so compare only on the same rows.

    Examples
    --------
    >>> from ews.evaluation import pr_auc
    >>> failed, pds = [0, 0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4, 0.9]
    >>> round(pr_auc(failed, pds), 3)  # the mean of 1/1 and 2/3
    0.833
    """
    return Ranking.of(failed, score).pr_auc()


def ks(failed: ArrayLike, score: ArrayLike) -> float:
    """Kolmogorov-Smirnov: the widest gap between the failures' and the survivors' scores.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.

    Returns
    -------
    float
        The largest difference between the two distribution functions, from 0 to 1.

    Examples
    --------
    >>> from ews.evaluation import ks
    >>> failed, pds = [0, 0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4, 0.9]
    >>> round(ks(failed, pds), 3)
    0.667
    """
    return Ranking.of(failed, score).ks()


def h_measure(failed: ArrayLike, score: ArrayLike, severity: float | None = None) -> float:
    """Hand's (2009) H: the share of the cost of wrong calls that the ranking saves.

    Costs are drawn from Beta(2, 1 + 1 / severity). R's hmeasure turns round a score whose AUROC is
    under 0.5; this does not.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.
    severity : float, optional
        The cost of a false alarm over that of a missed failure, by default failures over survivors.

    Returns
    -------
    float
        0 for chance and 1 for a perfect ranking.

    Examples
    --------
    >>> from ews.evaluation import h_measure
    >>> failed, pds = [0, 0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4, 0.9]
    >>> round(h_measure(failed, pds), 3)
    0.592
    """
    if severity is not None and not severity > 0:
        raise EvaluationError(f"severity must be above 0, not {severity}.")
    return Ranking.of(failed, score).h_measure(severity)


def recall_at(failed: ArrayLike, score: ArrayLike, share: float = 0.02) -> float:
    """The share of all failures that a list of the riskiest rows catches.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.
    share : float, default=0.02
        The length of the list, as a share of the rows.

    Returns
    -------
    float
        From 0 to 1. Rows that tie at the end of the list count in proportion.

    Examples
    --------
    >>> from ews.evaluation import recall_at
    >>> failed, pds = [0, 0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4, 0.9]
    >>> round(recall_at(failed, pds, share=0.4), 3)  # the top two hold one of the two failures
    0.5
    """
    check_share(share, "share")
    return Ranking.of(failed, score).recall_at(share)


def curve(failed: ArrayLike, score: ArrayLike) -> pd.DataFrame:
    """The points of the ROC and precision-recall curves.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.

    Returns
    -------
    DataFrame
        A row for each ``cutoff``, at or above which scores are flagged. ``fpr``, ``tpr`` and
        ``flagged`` are the shares of survivors, of failures and of all rows flagged. ``precision``
        is the share of those flagged that failed.

    Examples
    --------
    >>> from ews.evaluation import curve
    >>> curve([0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4]).round(2)
       cutoff  fpr  tpr  precision  flagged
    0     inf  0.0  0.0        NaN     0.00
    1     0.4  0.0  0.5       1.00     0.25
    2     0.3  0.5  0.5       0.50     0.50
    3     0.2  0.5  1.0       0.67     0.75
    4     0.1  1.0  1.0       0.50     1.00
    """
    ranking = Ranking.of(failed, score)
    return pd.DataFrame(
        {
            "cutoff": np.append(np.inf, ranking.scores),
            "fpr": ranking.fpr,
            "tpr": ranking.tpr,
            "precision": np.append(np.nan, ranking.precision),
            "flagged": _cumulative_share(ranking.failures + ranking.survivors),
        }
    )
