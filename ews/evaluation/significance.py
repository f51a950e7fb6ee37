"""Tests of whether one model beats another on the same rows. A positive statistic favours `a`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, chdtrc, ndtr

from ews.evaluation.inputs import EvaluationError, check_share, divide, entity_codes, scored
from ews.evaluation.probability import row_log_likelihoods
from ews.evaluation.ranking import Ranking


@dataclass(frozen=True)
class Comparison:
    """A test's statistic and p-value, and the difference, a less b, that it tested."""

    statistic: float
    p_value: float
    difference: float


def _normal(difference: float, variance: float) -> Comparison:
    if variance == 0:
        z = 0.0 if difference == 0 else np.copysign(np.inf, difference)
    else:
        z = difference / np.sqrt(variance)
    return Comparison(float(z), float(2 * ndtr(-abs(z))), float(difference))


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
    """The variance of the AUROC after DeLong and others (1988), clustered if given ``entities``."""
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
    """A z test of equal partial AUROCs: DeLong's, with placements cut off at ``max_fpr``."""
    check_share(max_fpr, "max_fpr")
    (failed, a), (_, b) = scored(failed, a), scored(failed, b)
    (area_a, rows_a), (area_b, rows_b) = (_placements(failed, each, max_fpr) for each in (a, b))
    return _normal(area_a - area_b, _variance(failed, rows_a - rows_b, entities))


def delong_test(
    failed: ArrayLike, a: ArrayLike, b: ArrayLike, *, entities: ArrayLike | None = None
) -> Comparison:
    """DeLong's z test of equal AUROCs, in n log n time. Stata's χ² is the square of this z.

    Give ``entities`` when an entity has several rows: they are not independent.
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
    """Vuong's (1989) z test of two non-nested models, from their PDs.

    With ``parameters``, the two models' numbers of them, the BIC correction is made:
    z = (LLa - LLb - (ka - kb) ln(n) / 2) / (√n ω).
    """
    ratios = _log_ratios(failed, a, b, parameters)
    return _normal(ratios.sum(), len(ratios) * ratios.var(ddof=1))


def clarke_test(
    failed: ArrayLike, a: ArrayLike, b: ArrayLike, *, parameters: tuple[float, float] | None = None
) -> Comparison:
    """Clarke's (2003) sign test. The statistic is the share of untied rows that `a` fits better."""
    ratios = _log_ratios(failed, a, b, parameters)
    wins, losses = int((ratios > 0).sum()), int((ratios < 0).sum())
    if not wins + losses:
        return Comparison(0.5, 1.0, 0.0)
    p_value = min(1.0, 2 * float(bdtr(min(wins, losses), wins + losses, 0.5)))
    return Comparison(wins / (wins + losses), p_value, float(np.median(ratios)))


def likelihood_ratio_test(
    failed: ArrayLike, full: ArrayLike, restricted: ArrayLike, extra_parameters: float
) -> Comparison:
    """The χ² test 2 (LL full - LL restricted) of nested models, from their PDs."""
    if not extra_parameters > 0:
        raise EvaluationError("The full model must have more parameters than the restricted one.")
    gain = float(_log_ratios(failed, full, restricted, None).sum())
    return Comparison(2 * gain, float(chdtrc(extra_parameters, max(2 * gain, 0))), gain)
