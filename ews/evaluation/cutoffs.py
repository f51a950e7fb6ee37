"""What happens when rows above a cut-off are called failures. A failure is the positive class."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ews.evaluation.inputs import EvaluationError, divide, scored
from ews.evaluation.ranking import Ranking


def cutoff_measures(failed: ArrayLike, score: ArrayLike, cutoff: float = 0.5) -> dict[str, float]:
    """How good the calls are when the rows above a cut-off are flagged.

    These are the measures of Petropoulos and others (2017). docs/evaluation.md has the formulas.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.
    cutoff : float, default=0.5
        A row is flagged if its score is above this, and not if it is equal.

    Returns
    -------
    dict of str to float
        ``sensitivity`` (failures flagged), ``specificity`` (survivors not flagged), ``precision``
        (those flagged that failed), ``accuracy``, ``type_1`` (survivors flagged) and ``type_2``
        (failures missed), all as shares. Then ``g_mean``, ``lr_minus``, ``discriminant_power``,
        ``balanced_accuracy``, ``youden``, ``wba1`` and ``wba2``.

    Examples
    --------
    >>> from ews.evaluation import cutoff_measures
    >>> failed, pds = [0, 0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4, 0.9]
    >>> found = cutoff_measures(failed, pds, cutoff=0.25)
    >>> found["sensitivity"], round(found["precision"], 3)
    (1.0, 0.667)
    """
    failed, score = scored(failed, score)
    if np.isnan(cutoff):
        raise EvaluationError("The cut-off is missing.")
    flagged = score > cutoff
    caught = (flagged & failed).sum()
    sensitivity = divide(caught, failed.sum())
    specificity = divide((~flagged & ~failed).sum(), (~failed).sum())
    log_odds = float(scipy.special.logit(sensitivity)) + float(scipy.special.logit(specificity))
    return {
        "sensitivity": sensitivity,
        "specificity": specificity,
        "precision": divide(caught, flagged.sum()),
        "accuracy": divide((flagged == failed).sum(), len(failed)),
        "type_1": 1 - specificity,
        "type_2": 1 - sensitivity,
        "g_mean": (sensitivity * specificity) ** 0.5,
        "lr_minus": divide(1 - sensitivity, specificity),
        "discriminant_power": 3**0.5 / np.pi * log_odds,
        "balanced_accuracy": (sensitivity + specificity) / 2,
        "youden": sensitivity + specificity - 1,
        "wba1": 0.75 * specificity + 0.25 * sensitivity,
        "wba2": 0.25 * specificity + 0.75 * sensitivity,
    }


def best_cutoff(failed: ArrayLike, score: ArrayLike) -> float:
    """The cut-off with the highest Youden index: sensitivity + specificity - 1.

    Choose it on training rows, not on test rows.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.

    Returns
    -------
    float
        The highest score that is not flagged, as `cutoff_measures` takes it.

    Examples
    --------
    >>> from ews.evaluation import best_cutoff
    >>> failed, pds = [0, 0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4, 0.9]
    >>> best_cutoff(failed, pds)
    0.2
    """
    ranking = Ranking.of(failed, score)
    if not ranking.has_both:
        raise EvaluationError("Choosing a cut-off needs both failures and survivors.")
    return float(ranking.scores[np.argmax((ranking.tpr - ranking.fpr)[:-1])])


def error_table(
    failed: ArrayLike,
    score: ArrayLike,
    percentiles: Sequence[float] = (50, 60, 70, 80, 90, 95, 98, 99),
) -> pd.DataFrame:
    """False alarms and missed failures, for lists of several lengths.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.
    percentiles : sequence of float, default=(50, 60, 70, 80, 90, 95, 98, 99)
        From 0 to 100. The rows above each percentile of the scores are flagged.

    Returns
    -------
    DataFrame
        By percentile: the ``cutoff``, the number ``flagged``, and the shares ``type_1`` (survivors
        flagged), ``type_2`` (failures missed) and ``precision`` (those flagged that failed).

    Examples
    --------
    >>> from ews.evaluation import error_table
    >>> failed, pds = [0, 0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4, 0.9]
    >>> error_table(failed, pds, [50, 80]).round(2)
                cutoff  flagged  type_1  type_2  precision
    percentile
    50             0.3        2    0.33     0.5        0.5
    80             0.4        1    0.00     0.5        1.0
    """
    failed, score = scored(failed, score)
    if not len(score) or not all(0 <= each <= 100 for each in percentiles):
        raise EvaluationError("An error table needs some rows, and percentiles from 0 to 100.")
    rows = []
    for cutoff in np.percentile(score, percentiles, method="lower"):
        measures = cutoff_measures(failed, score, cutoff)
        errors = {name: measures[name] for name in ("type_1", "type_2", "precision")}
        rows.append({"cutoff": cutoff, "flagged": int((score > cutoff).sum()), **errors})
    return pd.DataFrame(rows, index=pd.Index(percentiles, name="percentile"))


def middle_ranks(score: np.ndarray) -> np.ndarray:
    """0.5 for the safest row, then 1.5 and so on. Tied rows all get the middle of their ranks."""
    _, tie, rows = np.unique(score, return_inverse=True, return_counts=True)
    return (rows.cumsum() - rows / 2)[tie]


def equal_groups(score: np.ndarray, groups: int) -> np.ndarray:
    """0 for the safest rows, up to ``groups - 1``."""
    return (middle_ranks(score) * groups // max(len(score), 1)).astype(int)


def decile_table(failed: ArrayLike, score: ArrayLike, groups: int = 10) -> pd.DataFrame:
    """Rows and failures in groups of equal size, from 1, the safest.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.
    groups : int, default=10
        The number of groups. Tied rows stay in one, so sizes can differ.

    Returns
    -------
    DataFrame
        By group: ``rows``, ``failures``, ``share_of_failures``, ``failure_rate`` and
        ``mean_score``.

    Examples
    --------
    >>> from ews.evaluation import decile_table
    >>> decile_table([0, 0, 0, 1], [0.1, 0.2, 0.3, 0.4], groups=2)
           rows  failures  share_of_failures  failure_rate  mean_score
    group
    1         2         0                0.0           0.0        0.15
    2         2         1                1.0           0.5        0.35
    """
    failed, score = scored(failed, score)
    if groups < 1:
        raise EvaluationError(f"groups must be at least 1, not {groups}.")
    group = equal_groups(score, groups)
    rows, failures = (np.bincount(each, minlength=groups) for each in (group, group[failed]))
    size = np.where(rows, rows, np.nan)
    return pd.DataFrame(
        {
            "rows": rows,
            "failures": failures,
            "share_of_failures": failures / (failures.sum() or np.nan),
            "failure_rate": failures / size,
            "mean_score": np.bincount(group, score, groups) / size,
        },
        index=pd.RangeIndex(1, groups + 1, name="decile" if groups == 10 else "group"),
    )
