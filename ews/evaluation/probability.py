"""Measures of the predicted probabilities themselves, and not only of their order."""

import numpy as np
from numpy.typing import ArrayLike

from ews.evaluation.inputs import divide, predicted

# A forest can give exactly 0 or 1, and one such miss would make every likelihood infinite.
_LEAST_LIKELIHOOD = 1e-15


def _mean(values: np.ndarray) -> float:
    return divide(values.sum(), len(values))


def brier(failed: ArrayLike, probability: ArrayLike) -> float:
    """The Brier score: the mean squared distance between PD and outcome.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    probability : array-like
        Each row's PD, from 0 to 1.

    Returns
    -------
    float
        From 0 to 1. Lower is better.

    Examples
    --------
    >>> from ews.evaluation import brier
    >>> round(brier([0, 1], [0.1, 0.7]), 3)  # (0.1² + 0.3²) / 2
    0.05
    """
    failed, probability = predicted(failed, probability)
    return _mean((probability - failed) ** 2)


def tjur(failed: ArrayLike, probability: ArrayLike) -> float:
    """Tjur's (2009) R²: the mean PD of failures less the mean PD of survivors.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    probability : array-like
        Each row's PD, from 0 to 1.

    Returns
    -------
    float
        At most 1. Higher is better.

    Examples
    --------
    >>> from ews.evaluation import tjur
    >>> round(tjur([0, 0, 1], [0.1, 0.3, 0.7]), 3)
    0.5
    """
    failed, probability = predicted(failed, probability)
    return _mean(probability[failed]) - _mean(probability[~failed])


def mae_plus(failed: ArrayLike, probability: ArrayLike) -> float:
    """MAE+: the mean of 1 - PD over the failures alone.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    probability : array-like
        Each row's PD, from 0 to 1.

    Returns
    -------
    float
        From 0 to 1. Lower is better, but raising every PD lowers it too.

    Examples
    --------
    >>> from ews.evaluation import mae_plus
    >>> round(mae_plus([0, 1, 1], [0.1, 0.5, 0.9]), 3)
    0.3
    """
    failed, probability = predicted(failed, probability)
    return _mean(1 - probability[failed])


def mse_plus(failed: ArrayLike, probability: ArrayLike) -> float:
    """MSE+: the mean of (1 - PD)² over the failures alone.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    probability : array-like
        Each row's PD, from 0 to 1.

    Returns
    -------
    float
        From 0 to 1. Lower is better, but raising every PD lowers it too.

    Examples
    --------
    >>> from ews.evaluation import mse_plus
    >>> round(mse_plus([0, 1, 1], [0.1, 0.5, 0.9]), 3)
    0.13
    """
    failed, probability = predicted(failed, probability)
    return _mean((1 - probability[failed]) ** 2)


def row_log_likelihoods(failed: ArrayLike, probability: ArrayLike) -> np.ndarray:
    failed, probability = predicted(failed, probability)
    return np.log(np.maximum(np.where(failed, probability, 1 - probability), _LEAST_LIKELIHOOD))


def log_likelihood(failed: ArrayLike, probability: ArrayLike) -> float:
    """The sum of the logs of the chances that the model gave to what happened.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    probability : array-like
        Each row's PD, from 0 to 1.

    Returns
    -------
    float
        At most 0. Higher is better. No row's chance counts as less than 1e-15.

    Examples
    --------
    >>> from ews.evaluation import log_likelihood
    >>> round(log_likelihood([0, 1], [0.1, 0.5]), 3)  # ln 0.9 + ln 0.5
    -0.799
    """
    return float(row_log_likelihoods(failed, probability).sum())


def pseudo_r2(failed: ArrayLike, probability: ArrayLike, base_rate: float | None = None) -> float:
    """McFadden's R²: how much of the log-likelihood of one PD for all the model makes up.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    probability : array-like
        Each row's PD, from 0 to 1.
    base_rate : float, optional
        That one PD, by default the failure rate of these rows.

    Returns
    -------
    float
        1 - LL / LL0. It is 1 for perfect PDs, and negative for worse ones than the base rate.

    Examples
    --------
    >>> from ews.evaluation import pseudo_r2
    >>> round(pseudo_r2([0, 1], [0.1, 0.9]), 3)
    0.848
    """
    failed, probability = predicted(failed, probability)
    rate = _mean(failed) if base_rate is None else base_rate
    if np.isnan(rate) or rate in (0, 1):
        return np.nan
    null = log_likelihood(failed, np.full(len(failed), rate))
    return 1 - divide(log_likelihood(failed, probability), null)


def predicted_over_observed(failed: ArrayLike, probability: ArrayLike) -> float:
    """The sum of the PDs over the number of failures.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    probability : array-like
        Each row's PD, from 0 to 1.

    Returns
    -------
    float
        1 when the level is right, and under 1 when the PDs are too low.

    Examples
    --------
    >>> from ews.evaluation import predicted_over_observed
    >>> round(predicted_over_observed([0, 1, 1], [0.1, 0.4, 0.5]), 3)
    0.5
    """
    failed, probability = predicted(failed, probability)
    return divide(probability.sum(), failed.sum())
