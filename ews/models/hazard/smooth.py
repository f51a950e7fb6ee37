"""The smooth part of the hazard: a sum of monotone curves, whose shapes shift with the horizon."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

# Where a curve may bend, on the scale below. A directed feature bends on its risky side.
_DIRECTED_KNOTS = (-np.inf, 0.0, 1.0, 2.0, np.inf)
_FREE_KNOTS = (-np.inf, -1.0, 0.0, 1.0, np.inf)
_PIECES = len(_FREE_KNOTS) - 1
_FADE_QUARTERS = 4.0


@dataclass(frozen=True)
class Scale:
    """asinh of the distance from the median: linear among sound entities, logarithmic far out."""

    centre: np.ndarray
    spread: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, typical: np.ndarray, extreme: np.ndarray) -> "Scale":
        """The centre and spread of some rows, and the range of others."""
        low, centre, high = np.quantile(typical, [0.1, 0.5, 0.9], axis=0)
        least, most = np.quantile(extreme, [0.001, 0.999], axis=0)
        erased = least == most  # as a rare flag would be
        least = np.where(erased, extreme.min(axis=0), least)
        most = np.where(erased, extreme.max(axis=0), most)
        least, most = np.minimum(least, centre), np.maximum(most, centre)
        # A column that is mostly one value has no spread between its deciles.
        rare = np.clip(typical, least, most).std(axis=0)
        spread = np.select(
            [high > low, rare > 0, most > least], [(high - low) / 2, rare, most - least], 1
        )
        return cls(centre, spread, least, most)

    def apply(self, X: np.ndarray) -> np.ndarray:
        values = np.clip(X, self.low, self.high)
        values -= self.centre
        values /= self.spread
        return np.arcsinh(values, out=values)


@dataclass(frozen=True)
class Curves:
    """Log-odds in quarter k: ``baseline[k] + Σ near(k) f(x) + (1 - near(k)) g(x)``.

    Each f and g is piecewise linear on the scale, and zero at its centre. ``slopes`` is indexed
    by near or far, piece and feature.
    """

    scale: Scale
    directions: np.ndarray
    baseline: np.ndarray
    slopes: np.ndarray

    def terms(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """f(x) and g(x), for each row and feature."""
        near, far = np.zeros((2, *X.shape))
        for index, piece in enumerate(_pieces(self.scale.apply(X), self.directions)):
            near += piece * self.slopes[0, index]
            far += piece * self.slopes[1, index]
        return near, far

    def log_odds(self, X: np.ndarray, quarter: np.ndarray) -> np.ndarray:
        """For quarters that broadcast against a column of the rows."""
        near, far = (term.sum(axis=1, keepdims=True) for term in self.terms(X))
        return self.baseline[quarter - 1] + far + nearness(quarter) * (near - far)


def nearness(quarter: np.ndarray) -> np.ndarray:
    """1 in the first quarter, fading to 0. Capital tells of the next quarter, lending of later."""
    return np.exp(-(quarter - 1) / _FADE_QUARTERS)


def fit_curves(
    X: np.ndarray,
    quarter: np.ndarray,
    failed: np.ndarray,
    weight: np.ndarray,
    *,
    scale: Scale,
    directions: np.ndarray,
    penalty: float,
    prior_slope: float,
) -> Curves:
    """Maximise the likelihood less a ridge that pulls each directed slope to ``prior_slope``.

    With few failures, many warning signs then count a little, rather than a few by chance.
    """
    from ews.models.logit import fit_bounded_logit  # it loads SciPy, which scoring does without

    quarters = np.arange(1, quarter.max() + 1)
    fade = nearness(quarters)
    # A smooth baseline, from which single quarters may depart where the failures insist.
    by_quarter = np.column_stack([fade**0, fade, fade**4, quarters / 12, np.eye(len(quarters))])
    pieces = np.hstack(_pieces(scale.apply(X), directions), dtype=np.float32)
    near = fade[quarter - 1, None].astype(np.float32)
    design = np.hstack([by_quarter[quarter - 1], pieces * near, pieces * (1 - near)], dtype="f4")
    first = by_quarter.shape[1]
    directed = np.concatenate([np.zeros(first, bool), np.tile(directions != 0, 2 * _PIECES)])
    ridge = np.full(len(directed), float(penalty))
    ridge[:4] = 1e-6, 0.01, 0.1, 0.1
    coef = fit_bounded_logit(design, failed, weight, ridge, prior_slope * directed, directed)
    slopes = coef[first:].reshape(2, _PIECES, X.shape[1])
    return Curves(scale, directions, by_quarter @ coef[:first], slopes)


def _pieces(scaled: np.ndarray, directions: np.ndarray) -> list[np.ndarray]:
    """How far each value has gone along each piece, counted from the centre towards risk."""
    risk = np.ascontiguousarray(scaled) * np.where(directions < 0, -1.0, 1.0)
    knots = np.array([_DIRECTED_KNOTS if each else _FREE_KNOTS for each in directions]).T
    return [np.clip(risk, low, high) - np.clip(0, low, high) for low, high in pairwise(knots)]
