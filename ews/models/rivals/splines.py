"""The additive spline logit."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ews.models.logit import fit_logit
from ews.models.mfp.options import check_count
from ews.models.mfp.scaling import ScaledClassifier
from ews.models.rivals.psplines import Basis, additive_design, smooth, split, steepness_penalty


class SplineLogitClassifier(ScaledClassifier):
    """A logit with a smooth curve, a penalised cubic spline, for each capped column.

    Parameters
    ----------
    winsorize : float or None, default=0.05
        The share of the training rows that is capped in each tail of each column. 0 or None caps
        none.
    knots : int, default=10
        The number of B-splines for a column, at least 4, as ``k`` is in R's mgcv. A column with two
        values is linear.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Attributes
    ----------
    deviance_ : float
        Minus twice the log-likelihood of the training rows.
    freedom_ : float
        The fit's effective degrees of freedom.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.evaluation import auroc
    >>> from ews.models import SplineLogitClassifier
    >>> X, y = generate_ratios()
    >>> model = SplineLogitClassifier().fit(X, y)
    >>> round(auroc(y, model.predict_pd(X)), 1)
    0.9
    >>> model.contributions(X.nsmallest(1, "equity_ratio")).iloc[0].idxmax()  # its main driver
    'equity_ratio'
    """

    def __init__(
        self, winsorize: float | None = 0.05, *, knots: int = 10, failure_label: Any = None
    ) -> None:
        self.winsorize = winsorize
        self.knots = knots
        self.failure_label = failure_label

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the curves, and how smooth they should be.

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
        rows = self._scaled_training_rows(X, y, sample_weight)
        columns = list(rows.X.T[self.used_])
        sizes = np.where(self.scaling_.binary, 2, self.knots)[self.used_].tolist()
        self.bases_ = [
            Basis(float(x.min()), float(x.max()), size)
            for x, size in zip(columns, sizes, strict=True)
        ]
        linear = fit_logit(np.array([np.ones(len(rows.y)), *columns]).T, rows.y, rows.weight)
        design = additive_design(len(rows.y), self.bases_, columns)
        found = smooth(design, self.bases_, rows.y, rows.weight, steepness_penalty(linear))
        self.intercept_, self.coefs_ = float(found.fit.coef[0]), split(found.fit.coef, self.bases_)
        self.deviance_, self.freedom_ = found.fit.deviance, found.freedom
        self.part_means_ = np.average(self._parts(rows.X), axis=0, weights=rows.weight)
        self.baseline_ = self.intercept_ + float(self.part_means_.sum())
        return self

    def _failure_log_odds(self, X: ArrayLike) -> np.ndarray:
        return self._parts(self._scaled(X)).sum(axis=1) + self.intercept_

    def contributions(self, X: ArrayLike) -> pd.DataFrame:
        """Each column's log-odds over its training mean. Add ``baseline_`` to get the row's.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        DataFrame
            A term for each row and column of ``X``. A positive one raises the PD.
        """
        return self._frame(X, self._parts(self._scaled(X)) - self.part_means_)

    def _parts(self, scaled: np.ndarray) -> np.ndarray:
        parts = np.zeros(scaled.shape, order="F")
        used = np.flatnonzero(self.used_)
        for column, basis, coef in zip(used, self.bases_, self.coefs_, strict=True):
            parts[:, column] = basis.curve(scaled[:, column], coef)
        return parts
