"""Thin-plate regression splines (Wood, 2003), and the design matrix made of them.

In one dimension a thin-plate spline is a natural cubic spline, so a basis is just its values at
the knots. Each basis is rotated until its columns are centred and orthonormal over the training
rows, the first is the straight line, and the penalty ∫f''² is diagonal.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import eigh, null_space, solve_triangular

from ews.models.checks import ModelWarning

_KNOTS = 160  # the leading eigenvectors hardly change with more, and their cost is cubic
_FEWEST_VALUES = 4  # a column with fewer distinct values gets a straight line
_FENCE = 10  # central spans beyond the central span, from which a value is a wild outlier
_CHUNK = 4096


class OutlierWarning(ModelWarning):
    """A column has values so wild that they would take its whole spline. They are capped.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import BGEVAClassifier, OutlierWarning
    >>> X, y = generate_ratios()
    >>> X.loc[0, "roa"] = 1e6
    >>> with warnings.catch_warnings(action="error", category=OutlierWarning):
    ...     BGEVAClassifier().fit(X, y)
    Traceback (most recent call last):
    ews.models.bgeva.terms.OutlierWarning: A few values of 'roa' lie over ten times the usual ...
    """


@dataclass(frozen=True)
class Term:
    """One column's basis. Past the first and last knots every function of it stays level."""

    column: int
    knots: np.ndarray
    values: np.ndarray  # a row for each knot, a column for each basis function
    roughness: np.ndarray  # the penalty's diagonal: 0 for the straight line, then 1 and up
    mean: float
    scale: float
    span: float  # of the central 98% of the distinct values

    def basis(self, x: np.ndarray) -> np.ndarray:
        return self._interpolate(self.values, x)

    def effect(self, x: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        return self._interpolate(self.values @ coefficients, x)

    def _interpolate(self, values: np.ndarray, x: np.ndarray) -> np.ndarray:
        low, width = self.knots[0], self.knots[-1] - self.knots[0]
        spline = CubicSpline((self.knots - low) / width, values, bc_type="natural")
        return spline(((x - low) / width).clip(0, 1))


@dataclass(frozen=True)
class Design:
    """The intercept's column of ones, then each term's basis at each row."""

    terms: list[Term]
    matrix: np.ndarray
    failed: np.ndarray
    weight: np.ndarray

    def rows(self, chosen: np.ndarray) -> "Design":
        return Design(self.terms, self.matrix[chosen], self.failed[chosen], self.weight[chosen])

    def without(self, index: int) -> "Design":
        matrix = np.delete(self.matrix, blocks(self.terms)[index], axis=1)
        terms = self.terms[:index] + self.terms[index + 1 :]
        return replace(self, terms=terms, matrix=np.ascontiguousarray(matrix))


def blocks(terms: Sequence[Term]) -> list[slice]:
    """Where each term's coefficients lie."""
    ends = np.cumsum([1, *(len(term.roughness) for term in terms)]).tolist()
    return [slice(ends[index], ends[index + 1]) for index in range(len(terms))]


def fences(x: np.ndarray) -> tuple[float, float]:
    """The bounds of all but wild outliers. Distinct values count, as a column may be mostly 0."""
    low, high = _central_range(np.unique(x))
    return low - _FENCE * (high - low), high + _FENCE * (high - low)


def build_design(
    X: np.ndarray, failed: np.ndarray, weight: np.ndarray, dimensions: dict[int, int]
) -> Design:
    """``dimensions`` maps a column of X to its basis dimension, which is 2 for a straight line."""
    terms = [_term(column, X[:, column], weight, k) for column, k in dimensions.items()]
    matrix = np.empty((len(X), 1 + sum(len(term.roughness) for term in terms)))
    matrix[:, 0] = 1
    for index, block in enumerate(blocks(terms)):
        term = terms[index]
        if len(term.roughness) == 1:
            matrix[:, block.start] = (X[:, term.column] - term.mean) / term.scale
        else:
            terms[index] = _rotated(term, X[:, term.column], weight, matrix[:, block])
    return Design(terms, matrix, failed.astype(bool), weight)


def _central_range(distinct: np.ndarray) -> tuple[float, float]:
    tail = max(len(distinct) // 100, int(len(distinct) >= 20))
    return float(distinct[tail]), float(distinct[-1 - tail])


def _term(column: int, x: np.ndarray, weight: np.ndarray, dimension: int) -> Term:
    """A term whose basis is not yet rotated."""
    distinct = np.unique(x)
    low, high = _central_range(distinct)
    width = distinct[-1] - distinct[0]
    mean = float(np.average(x, weights=weight))
    scale = float(width * np.sqrt(np.average(((x - mean) / width) ** 2, weights=weight)))
    knots = _knots(distinct, max(_KNOTS, 2 * dimension))
    if dimension <= 2 or len(knots) < _FEWEST_VALUES:
        knots = distinct[[0, -1]]
        values = ((knots - mean) / scale)[:, None]
    else:
        curves = _thin_plate((knots - knots[0]) / width, dimension)
        values = np.column_stack([(knots - mean) / scale, curves])
    return Term(column, knots, values, np.zeros(values.shape[1]), mean, scale, high - low)


def _knots(distinct: np.ndarray, most: int) -> np.ndarray:
    """Evenly ranked distinct values, none so close together that rounding shapes a curve."""
    cells = np.round((distinct - distinct[0]) / (distinct[-1] - distinct[0]), 6)
    apart = distinct[np.unique(cells, return_index=True)[1]]
    apart[-1] = distinct[-1]
    return apart[np.unique(np.linspace(0, len(apart) - 1, most).round().astype(int))]


def _thin_plate(knots: np.ndarray, dimension: int) -> np.ndarray:
    """The curved functions that the leading eigenvectors of |x - x'|³ span, at the knots."""
    size, vectors = eigh(np.abs(knots[:, None] - knots) ** 3, driver="evd", check_finite=False)
    leading = np.argsort(-np.abs(size))[:dimension]
    leading = leading[np.abs(size[leading]) > 1e-13 * np.abs(size).max()]
    lines = np.column_stack([np.ones_like(knots), knots])
    # The side condition of a thin-plate spline, on weights rescaled to keep it well conditioned.
    weights = lines.T @ vectors[:, leading] / size[leading]
    curves = vectors[:, leading] @ null_space(weights, rcond=1e-15)
    return np.linalg.qr(np.column_stack([lines, curves]))[0][:, 2:]


def _rotated(term: Term, x: np.ndarray, weight: np.ndarray, out: np.ndarray) -> Term:
    """The term with orthonormal columns and a diagonal penalty. ``out`` gets its basis."""
    raw = replace(term, values=np.column_stack([np.ones(len(term.knots)), term.values]))
    basis = raw.basis(x)
    gram = np.zeros((basis.shape[1],) * 2)
    for start in range(0, len(x), _CHUNK):
        rows = basis[start : start + _CHUNK] * np.sqrt(weight[start : start + _CHUNK, None])
        gram += rows.T @ rows
    root = np.linalg.cholesky(gram / weight.sum())
    rotation = solve_triangular(root, np.eye(len(root)), lower=True).T[:, 1:]
    _, size, turn = np.linalg.svd(
        _penalty_root(term.knots, raw.values @ rotation[:, 1:]), full_matrices=False
    )
    rotation[:, 1:] = rotation[:, 1:] @ turn[::-1].T
    roughness = np.r_[0, (size[::-1] / size[-1]) ** 2]
    np.matmul(basis, rotation, out=out)
    return replace(term, values=raw.values @ rotation, roughness=roughness)


def _penalty_root(knots: np.ndarray, values: np.ndarray) -> np.ndarray:
    """R such that RᵀR is ∫f''², by Simpson's rule, which is exact as f'' is piecewise linear."""
    knots = (knots - knots[0]) / (knots[-1] - knots[0])
    bend = CubicSpline(knots, values, bc_type="natural")(knots, 2)
    share = np.sqrt(np.diff(knots) / 6)[:, None]
    return np.vstack([share * bend[:-1], share * (bend[:-1] + bend[1:]), share * bend[1:]])
