"""The generalised partially linear single-index model (Carroll, Fan, Gijbels and Wand 1997)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.special import expit

from ews.models.checks import ConvergenceWarning, Training, warn
from ews.models.logit import fit_logit
from ews.models.mfp.options import check_count, mark_columns
from ews.models.rivals.psplines import (
    Basis,
    Smoothed,
    additive_design,
    smooth,
    split,
    steepness_penalty,
)
from ews.models.rivals.standardised import StandardisedClassifier, secant

_ROUNDS = 2  # of turning the index, each with the knots and the smoothness set anew
_MAX_TURNS = 200


class SingleIndexClassifier(StandardisedClassifier):
    """A logit that sums the ratios into one index, and learns a smooth curve of that.

    log-odds = g(a·x) + b·z, where g is a penalised cubic spline. z are the straight columns, and x
    the others (Carroll, Fan, Gijbels and Wand 1997).

    Parameters
    ----------
    winsorize : float or None, default=0.05
        The share of the training rows that is capped in each tail of each column. 0 or None caps
        none.
    knots : int, default=10
        The number of B-splines in g, at least 4.
    linear : sequence of str or int, optional
        The straight columns, by name or position. One with two values is straight anyway.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Attributes
    ----------
    direction_ : ndarray
        The weights a, of unit length, for standardised columns.
    deviance_ : float
        Minus twice the log-likelihood of the training rows.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.models import SingleIndexClassifier
    >>> X, y = generate_ratios()
    >>> model = SingleIndexClassifier().fit(X, y)
    >>> model.direction_[:3].round(1).tolist()
    [-0.7, -0.3, 0.7]
    >>> model.contributions(X.nsmallest(1, "equity_ratio")).iloc[0].idxmax()  # its main driver
    'equity_ratio'
    """

    def __init__(
        self,
        winsorize: float | None = 0.05,
        *,
        knots: int = 10,
        linear: Sequence[str | int] = (),
        failure_label: Any = None,
    ) -> None:
        self.winsorize = winsorize
        self.knots = knots
        self.linear = linear
        self.failure_label = failure_label

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the index and its curve.

        Parameters
        ----------
        X : DataFrame or array
            A row for each report, and a column for each ratio. A missing value gets its column's
            median, with a warning.
        y : array-like
            Each row's outcome: 1 for a failure and 0 for a survivor, or any two labels.
        sample_weight : array-like, optional
            Each row's weight. Whole numbers count as so many rows: see docs/python.md.

        Returns
        -------
        self
            The fitted model.
        """
        check_count("knots", self.knots, least=4)
        rows = self._standard_training_rows(X, y, sample_weight)
        straight = self.scaling_.binary | mark_columns("linear", self.linear, rows.names)
        self.straight_, indexed = self.used_ & straight, self.used_ & ~straight
        design = np.column_stack([np.ones(len(rows.y)), rows.X])
        linear = fit_logit(design, rows.y, rows.weight)
        steepness = steepness_penalty(linear)
        start = fit_logit(design, rows.y, rows.weight, penalty=np.diag([0, *[1] * len(indexed)]))
        self.direction_ = _unit((start.coef[1:] + 1e-9) * indexed)
        found = self._smooth(rows, steepness)
        for _ in range(_ROUNDS if indexed.sum() > 1 else 0):
            self.direction_ = self._turn(rows, found, indexed)
            found = self._smooth(rows, steepness)
        self.intercept_, self.coefs_ = float(found.fit.coef[0]), split(found.fit.coef, self.bases_)
        self.deviance_ = found.fit.deviance
        self.baseline_ = self.intercept_ + float(self._curves(np.zeros((1, len(indexed)))).sum())
        return self

    def _failure_log_odds(self, X: ArrayLike) -> np.ndarray:
        return self._curves(self._standard(X)).sum(axis=0) + self.intercept_

    def contributions(self, X: ArrayLike) -> pd.DataFrame:
        """Each column's share of the log-odds over ``baseline_``, that of the average row.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        DataFrame
            A term for each row and column of ``X``. A positive one raises the PD.
        """
        standard = self._standard(X)
        rise = self._curves(standard) - self._curves(np.zeros_like(standard[:1]))
        parts = standard * self.direction_
        parts *= secant(rise[0], parts.sum(axis=1))[:, None]
        parts[:, self.straight_] = rise[1:].T
        return self._frame(X, parts)

    def _columns(self, standard: np.ndarray, direction: np.ndarray) -> list[np.ndarray]:
        return [standard @ direction, *standard.T[self.straight_]]

    def _curves(self, standard: np.ndarray) -> np.ndarray:
        terms = zip(self.bases_, self._columns(standard, self.direction_), self.coefs_, strict=True)
        return np.array([basis.curve(x, coef) for basis, x, coef in terms])

    def _smooth(self, rows: Training, steepness: float) -> Smoothed:
        index, *others = columns = self._columns(rows.X, self.direction_)
        # An index of no columns is all 0, and still needs a range for its knots.
        self.bases_ = [Basis(float(index.min()), float(index.max()) or 1.0, self.knots)]
        self.bases_ += [Basis(float(x.min()), float(x.max()), 2) for x in others]
        design = additive_design(len(index), self.bases_, columns)
        return smooth(design, self.bases_, rows.y, rows.weight, steepness)

    def _turn(self, rows: Training, found: Smoothed, indexed: np.ndarray) -> np.ndarray:
        """The direction with the lowest penalised deviance, the curve being refitted for each."""

        def profile(vector: np.ndarray) -> tuple[float, np.ndarray]:
            direction = _unit(vector)
            columns = self._columns(rows.X, direction)
            design = additive_design(len(rows.y), self.bases_, columns)
            fit = fit_logit(
                design, rows.y, rows.weight, start=found.fit.coef, penalty=found.penalty
            )
            # The curve is at its optimum, so its own change adds nothing to the gradient.
            slope = self.bases_[0].slope(columns[0], split(fit.coef, self.bases_)[0])
            gradient = 2 * indexed * ((rows.weight * (expit(fit.eta) - rows.y) * slope) @ rows.X)
            along_sphere = (gradient - direction * (direction @ gradient)) / np.linalg.norm(vector)
            return fit.deviance + fit.coef @ found.penalty @ fit.coef, along_sphere

        options = {"maxiter": _MAX_TURNS, "ftol": 1e-6}
        best = minimize(profile, self.direction_, jac=True, method="L-BFGS-B", options=options)
        if best.nit >= _MAX_TURNS:
            warn(ConvergenceWarning, "The index had not settled. Try fewer columns or knots.")
        return _unit(best.x)


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / (np.linalg.norm(vector) or 1.0)
