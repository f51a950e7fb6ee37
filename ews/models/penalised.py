"""A ridge logit on winsorised, standardised columns: the plain benchmark."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ews.errors import ModelError
from ews.models.checks import FailureClassifier
from ews.models.logit import fit_logit, warn_not_converged
from ews.models.weights import winsorising_caps


class PenalisedLogit(FailureClassifier):
    """A ridge logit on capped ratios: the plain benchmark for the other models.

    It minimises deviance + ``penalty`` × Σ coefficient², for columns of unit variance.

    Parameters
    ----------
    penalty : float, default=1.0
        Above 0. A larger one pulls the coefficients further towards 0.
    winsorize : float, default=0.01
        The share of the training rows that is capped in each tail of each column, unless that would
        erase the column, as it would a rare flag.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Attributes
    ----------
    coef_ : ndarray
        A slope for each column, in its own units.
    intercept_ : float
        The log-odds at the columns' medians.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.models import PenalisedLogit
    >>> X, y = generate_ratios()
    >>> model = PenalisedLogit().fit(X, y)
    >>> model.coef_.round(1).tolist()
    [-39.7, -54.3, 3.7, 0.1]
    >>> model.contributions(X.nsmallest(1, "equity_ratio")).iloc[0].idxmax()  # its main driver
    'equity_ratio'
    """

    def __init__(
        self, *, penalty: float = 1.0, winsorize: float = 0.01, failure_label: Any = None
    ) -> None:
        self.penalty = penalty
        self.winsorize = winsorize
        self.failure_label = failure_label

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the caps and the coefficients.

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
        if not (0 < self.penalty < np.inf and 0 <= self.winsorize < 0.5):
            raise ModelError("penalty must be above 0, and winsorize from 0 to under 0.5.")
        rows = self._training_rows(X, y, sample_weight)
        self.bounds_ = np.array(
            [winsorising_caps(x, rows.weight, self.winsorize) for x in rows.X.T]
        ).T
        values = self._centred(rows.X)
        mean = np.average(values, axis=0, weights=rows.weight)
        spread = np.sqrt(np.average((values - mean) ** 2, axis=0, weights=rows.weight))
        spread[spread == 0] = 1
        design = np.asfortranarray(np.column_stack([np.ones(len(values)), values / spread]))
        ridge = np.diag([0.0, *np.full(len(spread), self.penalty)])
        fit = fit_logit(design, rows.y, rows.weight, penalty=ridge)
        if not fit.converged:
            warn_not_converged()
        self.intercept_, self.coef_ = float(fit.coef[0]), fit.coef[1:] / spread
        return self

    def _failure_log_odds(self, X: ArrayLike) -> np.ndarray:
        return self._terms(X).sum(axis=1) + self.intercept_

    def contributions(self, X: ArrayLike) -> pd.DataFrame:
        """Each column's part in the log-odds. With ``intercept_`` they add up to them.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        DataFrame
            A term for each row and column of ``X``. A positive one raises the PD.
        """
        return self._frame(X, self._terms(X))

    def _terms(self, X: ArrayLike) -> np.ndarray:
        return np.ascontiguousarray(self._centred(self._scoring_rows(X)) * self.coef_)

    def _centred(self, X: np.ndarray) -> np.ndarray:
        return np.clip(X, *self.bounds_) - self.medians_
