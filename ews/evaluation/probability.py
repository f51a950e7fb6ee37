"""Measures of the predicted probabilities themselves, and not only of their order."""

import numpy as np
from numpy.typing import ArrayLike

from ews.evaluation.inputs import divide, predicted

# A forest can give exactly 0 or 1, and one such miss would make every likelihood infinite.
_LEAST_LIKELIHOOD = 1e-15


def _mean(values: np.ndarray) -> float:
    return divide(values.sum(), len(values))


def brier(failed: ArrayLike, probability: ArrayLike) -> float:
    """The mean squared distance between PD and outcome."""
    failed, probability = predicted(failed, probability)
    return _mean((probability - failed) ** 2)


def tjur(failed: ArrayLike, probability: ArrayLike) -> float:
    """Tjur's (2009) R²: the mean PD of failures less the mean PD of survivors."""
    failed, probability = predicted(failed, probability)
    return _mean(probability[failed]) - _mean(probability[~failed])


def mae_plus(failed: ArrayLike, probability: ArrayLike) -> float:
    """The mean of 1 - PD over the failures alone."""
    failed, probability = predicted(failed, probability)
    return _mean(1 - probability[failed])


def mse_plus(failed: ArrayLike, probability: ArrayLike) -> float:
    """The mean of (1 - PD)² over the failures alone."""
    failed, probability = predicted(failed, probability)
    return _mean((1 - probability[failed]) ** 2)


def row_log_likelihoods(failed: ArrayLike, probability: ArrayLike) -> np.ndarray:
    failed, probability = predicted(failed, probability)
    return np.log(np.maximum(np.where(failed, probability, 1 - probability), _LEAST_LIKELIHOOD))


def log_likelihood(failed: ArrayLike, probability: ArrayLike) -> float:
    """The Bernoulli log-likelihood. No row's likelihood counts as less than 1e-15."""
    return float(row_log_likelihoods(failed, probability).sum())


def pseudo_r2(failed: ArrayLike, probability: ArrayLike, base_rate: float | None = None) -> float:
    """McFadden's 1 - LL / LL0, where LL0 gives every row ``base_rate``, by default these rows'."""
    failed, probability = predicted(failed, probability)
    rate = _mean(failed) if base_rate is None else base_rate
    if np.isnan(rate) or rate in (0, 1):
        return np.nan
    null = log_likelihood(failed, np.full(len(failed), rate))
    return 1 - divide(log_likelihood(failed, probability), null)


def predicted_over_observed(failed: ArrayLike, probability: ArrayLike) -> float:
    """The sum of the PDs over the number of failures: 1 when the level is right."""
    failed, probability = predicted(failed, probability)
    return divide(probability.sum(), failed.sum())
