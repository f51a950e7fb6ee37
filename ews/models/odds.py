"""Chances and log-odds. SciPy has these too, but scoring should not wait for its import."""

import numpy as np
from numpy.typing import ArrayLike

# Z-scores below this are squeezed into (0, this), which moves no bound by more than 0.0001.
LEAST_Z = 0.01


def expit(log_odds: ArrayLike) -> np.ndarray:
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-np.asarray(log_odds, float)))


def logit(chance: ArrayLike) -> np.ndarray:
    chance = np.asarray(chance, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(chance / (1 - chance))


def bound_log_odds(z: np.ndarray) -> np.ndarray:
    """Of 1 / (1 + Z²), with a negative Z mapped in order onto a small positive one."""
    return -2 * np.log(np.maximum(z, LEAST_Z) / (1 + np.maximum(LEAST_Z - z, 0)))
