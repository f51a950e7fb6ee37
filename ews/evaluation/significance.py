"""Tests of whether one model beats another on the same rows. A positive statistic favours `a`."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ews.evaluation.inputs import EvaluationError, check_share, divide, entity_codes, scored
from ews.evaluation.probability import row_log_likelihoods
from ews.evaluation.ranking import Ranking


@dataclass(frozen=True)
class Comparison:
    """The result of a test of one model against another.

    Parameters
    ----------
    statistic : float
        The test's statistic. Each test says which it is.
    p_value : float
        The chance of so large a difference if the models were equally good.
    difference : float
        What was tested, the first model's less the second's. Positive favours the first.

    Examples
    --------
    >>> from ews.evaluation import Comparison, delong_test
    >>> failed = [0, 0, 0, 1, 0, 1] * 10
    >>> a, b = [0.1, 0.1, 0.2, 0.3, 0.4, 0.9] * 10, [0.1, 0.5, 0.2, 0.3, 0.6, 0.4] * 10
    >>> found = delong_test(failed, a, b)
    >>> isinstance(found, Comparison), found.p_value < 0.05
    (True, True)
    """

    statistic: float
    p_value: float
    difference: float


def _normal(difference: float, variance: float) -> Comparison:
    if variance == 0:
        z = 0.0 if difference == 0 else np.copysign(np.inf, difference)
    else:
        z = difference / np.sqrt(variance)
    return Comparison(float(z), float(2 * scipy.special.ndtr(-abs(z))), float(difference))


def _mean_capped(edges: np.ndarray, cap: float) -> np.ndarray:
    """The mean of min(u, cap) while u runs over each interval between the edges."""
    low, high = edges[:-1], edges[1:]
    bend = np.clip(cap, low, high)
    below = np.divide(bend - low, high - low, out=(low < cap).astype(float), where=high > low)
    return below * (low + bend) / 2 + (1 - below) * cap


def _placements(failed: np.ndarray, score: np.ndarray, max_fpr: float) -> tuple[float, np.ndarray]:
    """The area, and each row's influence on it. Up to a rate of 1 these are DeLong's placements."""
    ranking = Ranking.of(failed, score)
    if not ranking.has_both:
        return np.nan, np.full(len(failed), np.nan)
    place = len(ranking.scores) - 1 - np.searchsorted(ranking.scores[::-1], score)
    of_failures = -_mean_capped(ranking.fpr, max_fpr)
    of_survivors = _mean_capped(ranking.tpr, ranking.tpr_at(max_fpr))
    return ranking.area(max_fpr), np.where(failed, of_failures[place], of_survivors[place])


def _variance(failed: np.ndarray, placements: np.ndarray, entities: ArrayLike | None) -> float:
    """DeLong's variance, or with entities that of Obuchowski (1997) for clustered rows."""
    if min(failed.sum(), (~failed).sum()) < 2:
        return np.nan
    if entities is None:
        return sum(placements[rows].var(ddof=1) / rows.sum() for rows in (failed, ~failed))
    codes = entity_codes(entities, len(failed))
    count, variance, totals = codes.max() + 1, 0.0, []
    for rows in (failed, ~failed):
        values, present = placements[rows], len(np.unique(codes[rows]))
        totals.append(np.bincount(codes[rows], values - values.mean(), count) / len(values))
        variance += divide(present, present - 1) * (totals[-1] ** 2).sum()
    return float(variance + 2 * divide(count, count - 1) * (totals[0] * totals[1]).sum())


def auroc_variance(
    failed: ArrayLike, score: ArrayLike, *, entities: ArrayLike | None = None
) -> float:
    """The sampling variance of the AUROC, after DeLong and others (1988).

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.
    entities : array-like, optional
        Each row's bank or firm. Give it if one has several rows, since they are not independent.

    Returns
    -------
    float
        Its root is the standard error. With ``entities`` it is clustered as by Obuchowski (1997).
        NaN without two failures and two survivors.

    Examples
    --------
    >>> from ews.evaluation import auroc_variance
    >>> failed, pds = [0, 0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4, 0.9]
    >>> round(auroc_variance(failed, pds) ** 0.5, 3)
    0.236
    """
    failed, score = scored(failed, score)
    return float(_variance(failed, _placements(failed, score, 1.0)[1], entities))


def partial_auroc_test(
    failed: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    max_fpr: float = 0.5,
    *,
    entities: ArrayLike | None = None,
) -> Comparison:
    """Whether two models' partial AUROCs differ: DeLong's test, cut off at ``max_fpr``.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    a, b : array-like
        The two models' scores for the same rows. Higher is riskier.
    max_fpr : float, default=0.5
        The share of survivors flagged, up to which the areas are taken.
    entities : array-like, optional
        Each row's bank or firm. Give it if one has several rows, since they are not independent.

    Returns
    -------
    Comparison
        z, its two-sided p-value, and the difference in area.

    Examples
    --------
    >>> from ews.evaluation import partial_auroc_test
    >>> failed = [0, 0, 0, 1, 0, 1] * 10
    >>> a, b = [0.1, 0.1, 0.2, 0.3, 0.4, 0.9] * 10, [0.1, 0.5, 0.2, 0.3, 0.6, 0.4] * 10
    >>> round(partial_auroc_test(failed, a, b).difference, 3)
    0.375
    """
    check_share(max_fpr, "max_fpr")
    (failed, a), (_, b) = scored(failed, a), scored(failed, b)
    (area_a, rows_a), (area_b, rows_b) = (_placements(failed, each, max_fpr) for each in (a, b))
    return _normal(area_a - area_b, _variance(failed, rows_a - rows_b, entities))


def delong_test(
    failed: ArrayLike, a: ArrayLike, b: ArrayLike, *, entities: ArrayLike | None = None
) -> Comparison:
    """Whether two models' AUROCs differ, by DeLong's test. It takes n log n time.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    a, b : array-like
        The two models' scores for the same rows. Higher is riskier.
    entities : array-like, optional
        Each row's bank or firm. Give it if one has several rows, since they are not independent.

    Returns
    -------
    Comparison
        z, its two-sided p-value, and the difference in AUROC. Stata's χ² is the square of this z.

    Examples
    --------
    >>> from ews.evaluation import delong_test
    >>> failed = [0, 0, 0, 1, 0, 1] * 10
    >>> a, b = [0.1, 0.1, 0.2, 0.3, 0.4, 0.9] * 10, [0.1, 0.5, 0.2, 0.3, 0.6, 0.4] * 10
    >>> found = delong_test(failed, a, b)
    >>> round(found.difference, 3), round(found.statistic, 2)
    (0.375, 5.19)
    """
    return partial_auroc_test(failed, a, b, 1.0, entities=entities)


def _log_ratios(
    failed: ArrayLike, a: ArrayLike, b: ArrayLike, parameters: tuple[float, float] | None
) -> np.ndarray:
    ratios = row_log_likelihoods(failed, a) - row_log_likelihoods(failed, b)
    if len(ratios) < 2:
        raise EvaluationError("Comparing two likelihoods needs at least two rows.")
    extra = parameters[0] - parameters[1] if parameters else 0
    return ratios - extra * np.log(len(ratios)) / (2 * len(ratios))


def vuong_test(
    failed: ArrayLike, a: ArrayLike, b: ArrayLike, *, parameters: tuple[float, float] | None = None
) -> Comparison:
    """Which of two models fits better, when neither is a part of the other (Vuong, 1989).

    z = (LLa - LLb - (ka - kb) ln(n) / 2) / (√n ω), where ω is the standard deviation of the rows'
    log-likelihood ratios.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    a, b : array-like
        The two models' PDs for the same rows.
    parameters : (float, float), optional
        The numbers of parameters of ``a`` and ``b``. If given, the larger model is charged for them
        as in the BIC.

    Returns
    -------
    Comparison
        z, its two-sided p-value, and the difference in log-likelihood.

    Examples
    --------
    >>> from ews.evaluation import vuong_test
    >>> failed = [0, 0, 0, 1, 0, 1] * 10
    >>> a, b = [0.1, 0.1, 0.2, 0.3, 0.4, 0.9] * 10, [0.1, 0.5, 0.2, 0.3, 0.6, 0.4] * 10
    >>> round(vuong_test(failed, a, b).statistic, 2)
    7.16
    """
    ratios = _log_ratios(failed, a, b, parameters)
    return _normal(ratios.sum(), len(ratios) * ratios.var(ddof=1))


def clarke_test(
    failed: ArrayLike, a: ArrayLike, b: ArrayLike, *, parameters: tuple[float, float] | None = None
) -> Comparison:
    """Which of two models fits more of the rows better: Clarke's (2003) sign test.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    a, b : array-like
        The two models' PDs for the same rows.
    parameters : (float, float), optional
        The numbers of parameters of ``a`` and ``b``. If given, the larger model is charged for them
        as in the BIC.

    Returns
    -------
    Comparison
        The share of untied rows that ``a`` fits better, its exact two-sided p-value, and the median
        of the rows' log-likelihood ratios.

    Examples
    --------
    >>> from ews.evaluation import clarke_test
    >>> found = clarke_test([0, 0, 0, 1], [0.1, 0.1, 0.3, 0.8], [0.2, 0.2, 0.2, 0.5])
    >>> found.statistic, round(found.p_value, 3)
    (0.75, 0.625)
    """
    ratios = _log_ratios(failed, a, b, parameters)
    wins, losses = int((ratios > 0).sum()), int((ratios < 0).sum())
    if not wins + losses:
        return Comparison(0.5, 1.0, 0.0)
    p_value = min(1.0, 2 * float(scipy.special.bdtr(min(wins, losses), wins + losses, 0.5)))
    return Comparison(wins / (wins + losses), p_value, float(np.median(ratios)))


def likelihood_ratio_test(
    failed: ArrayLike, full: ArrayLike, restricted: ArrayLike, extra_parameters: float
) -> Comparison:
    """Whether a model's extra parameters improve on a smaller model that it contains.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    full, restricted : array-like
        The PDs of the larger and of the smaller model, on the rows that both were fitted to.
    extra_parameters : float
        How many more parameters the larger has.

    Returns
    -------
    Comparison
        χ², which is twice the gain in log-likelihood; its p-value; and that gain.

    Examples
    --------
    >>> from ews.evaluation import likelihood_ratio_test
    >>> found = likelihood_ratio_test([0, 1] * 5, [0.2, 0.8] * 5, [0.5] * 10, 1)
    >>> round(found.statistic, 2), round(found.p_value, 4)
    (9.4, 0.0022)
    """
    if not extra_parameters > 0:
        raise EvaluationError("The full model must have more parameters than the restricted one.")
    gain = float(_log_ratios(failed, full, restricted, None).sum())
    return Comparison(
        2 * gain, float(scipy.special.chdtrc(extra_parameters, max(2 * gain, 0))), gain
    )
