"""The sums over the rows: the likelihood, its score and its information. They are most of a fit."""

import numpy as np

from ews.models.bgeva.links import Link
from ews.models.bgeva.terms import Design

_CHUNK = 2048  # rows of the design that fit in the processor's cache
_ROUNDING = 1e-12  # of the mean weight
# From so many rows on, a row is summed again only when its weight has moved by this share.
MANY_ROWS, _DRIFT = 50_000, 0.01


class State:
    """The likelihood at one vector of coefficients, from one pass over the design."""

    def __init__(self, design: Design, link: Link, delta: np.ndarray) -> None:
        self.design, self.link, self.delta = design, link, delta
        self.loss, self.score = 0.0, np.zeros(len(delta))
        self.curvature = np.empty(len(design.weight))
        for start in range(0, len(design.weight), 2 * _CHUNK):
            part = slice(start, start + 2 * _CHUNK)
            matrix, weight = design.matrix[part], design.weight[part]
            rows = link.derivatives(matrix @ delta, design.failed[part])
            self.loss += float(weight @ rows.loss)
            self.score -= (weight * rows.slope) @ matrix
            self.curvature[part] = weight * rows.curvature


class Information:
    """BᵀWB through a fit. Late steps move few rows' weights, and only those are summed again.

    Each weight in the sum is within `_DRIFT` of the true one, and so is the matrix in every
    direction. That steers the search. The score is always exact, so the maximum stays where it is.
    """

    def __init__(self, design: Design) -> None:
        self._convex, self._concave = _Gram(design.matrix), _Gram(design.matrix)
        self.drift = _DRIFT if len(design.matrix) >= MANY_ROWS else 0.0

    def at(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """Without and with the rows of negative curvature."""
        floor = _ROUNDING * np.abs(state.curvature).mean()
        convex = self._convex.of(state.curvature, floor, self.drift)
        return convex, convex - self._concave.of(-state.curvature, floor, self.drift)


class _Gram:
    """Over the rows whose weight is above rounding, which for a rare event many are not."""

    def __init__(self, matrix: np.ndarray) -> None:
        self._matrix, self._weight = matrix, np.zeros(len(matrix))
        self._sum = np.zeros((matrix.shape[1],) * 2)

    def of(self, weight: np.ndarray, floor: float, drift: float) -> np.ndarray:
        weight = np.where(weight > floor, weight, 0)
        change = weight - self._weight
        moved = np.abs(change) > drift * weight
        if not drift or np.count_nonzero(moved) > 0.8 * np.count_nonzero(weight):
            self._sum, self._weight = self._summed(weight, weight > 0), weight
        else:
            risen = self._summed(change, moved & (change > 0))
            self._sum = self._sum + risen - self._summed(-change, moved & (change < 0))
            np.copyto(self._weight, weight, where=moved)
        return self._sum

    def _summed(self, weight: np.ndarray, counted: np.ndarray) -> np.ndarray:
        gram, places = np.zeros_like(self._sum), np.flatnonzero(counted)
        for start in range(0, len(places), _CHUNK):
            chosen = places[start : start + _CHUNK]
            rows = self._matrix.take(chosen, axis=0)
            rows *= np.sqrt(weight[chosen])[:, None]
            gram += rows.T @ rows
        return gram
