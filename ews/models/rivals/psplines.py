"""Penalised B-splines in a logit (Eilers and Marx 1996), with their smoothness estimated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import block_diag

from ews.models.checks import ConvergenceWarning, SeparationWarning, warn
from ews.models.logit import LogitFit, fit_logit, inverse

_LOOSEST, _STIFFEST = 0.1, 1e6


@dataclass(frozen=True)
class Basis:
    """B-splines on even knots, flat beyond the ends. The intercept stands in for the first one.

    They are cubic, except that a ``size`` of 2 is a straight line.
    """

    low: float
    high: float
    size: int

    def design(self, x: np.ndarray) -> np.ndarray:
        inside = x.clip(self.low, self.high)
        matrix = BSpline.design_matrix(inside, *self._knots_and_degree(), extrapolate=True)
        return matrix.toarray()[:, 1:]

    def curve(self, x: np.ndarray, coef: np.ndarray) -> np.ndarray:
        return self._spline(coef)(x.clip(self.low, self.high))

    def slope(self, x: np.ndarray, coef: np.ndarray) -> np.ndarray:
        return np.where((self.low < x) & (x < self.high), self._spline(coef)(x, nu=1), 0.0)

    def roughness(self, order: int) -> np.ndarray:
        """The quadratic form that sums the squared differences of the coefficients."""
        differences = np.diff(np.eye(self.size), order, axis=0)[:, 1:]
        return differences.T @ differences

    def _spline(self, coef: np.ndarray) -> BSpline:
        knots, degree = self._knots_and_degree()
        return BSpline(knots, np.append(0.0, coef), degree)

    def _knots_and_degree(self) -> tuple[np.ndarray, int]:
        degree = min(3, self.size - 1)
        gap = (self.high - self.low) / (self.size - degree)
        return self.low + gap * np.arange(-degree, self.size + 1), degree


@dataclass(frozen=True)
class Smoothed:
    fit: LogitFit
    penalty: np.ndarray
    freedom: float  # effective degrees of freedom, the intercept's included


def additive_design(rows: int, bases: Sequence[Basis], columns: Sequence[np.ndarray]) -> np.ndarray:
    blocks = [basis.design(x).T for basis, x in zip(bases, columns, strict=True)]
    return np.vstack([np.ones(rows), *blocks]).T


def split(coef: np.ndarray, bases: Sequence[Basis]) -> list[np.ndarray]:
    """Each basis's coefficients, out of those of an `additive_design`."""
    return np.split(coef[1:], np.cumsum([basis.size - 1 for basis in bases]))[:-1]


def steepness_penalty(linear: LogitFit) -> float:
    """The weight of a penalty on slopes: slight, unless a linear logit already separates."""
    if not linear.separated:
        return 0.01
    warn(
        SeparationWarning,
        "The columns tell some failures or survivors apart perfectly, so a penalty keeps the "
        "slopes finite. Look for a column that gives the outcome away, or train on more failures.",
    )
    return 0.3


def smooth(
    design: np.ndarray, bases: Sequence[Basis], y: np.ndarray, weight: np.ndarray, steepness: float
) -> Smoothed:
    """Fit, with each curve's penalty set by the Fellner-Schall update (Wood and Fasiolo 2017)."""
    bends = [basis.roughness(2) for basis in bases]
    slopes = steepness * block_diag(0, *(basis.roughness(1) for basis in bases))
    places = split(np.arange(design.shape[1]), bases)
    stiffness = np.full(len(bases), 10.0)

    def penalty() -> np.ndarray:
        return slopes + block_diag(0, *(s * bend for s, bend in zip(stiffness, bends, strict=True)))

    fit = fit_logit(design, y, weight, penalty=penalty())
    for _ in range(30):
        # The updates run on the fit's quadratic approximation, which costs no pass over the rows.
        pull = (fit.information + penalty()) @ fit.coef
        coef = fit.coef
        for _ in range(20):
            covariance = inverse(fit.information + penalty())
            coef = covariance @ pull
            for term, (own, bend) in enumerate(zip(places, bends, strict=True)):
                spent = stiffness[term] * (covariance[np.ix_(own, own)] * bend).sum()
                wanted = (len(own) - 1 - spent) / (coef[own] @ bend @ coef[own] + 1e-12)
                stiffness[term] = np.clip(wanted, _LOOSEST, _STIFFEST)
        before, fit = fit, fit_logit(design, y, weight, start=coef, penalty=penalty())
        if abs(before.deviance - fit.deviance) < 0.05:
            break
    else:
        warn(ConvergenceWarning, "The splines' smoothness had not settled. Try fewer knots.")
    freedom = float((inverse(fit.information + penalty()) * fit.information).sum())
    return Smoothed(fit, penalty(), freedom)
