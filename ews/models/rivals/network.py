"""The feed-forward network with one hidden layer."""

import warnings
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from ews.models.mfp.options import check_count, check_setting
from ews.models.rivals.standardised import StandardisedClassifier, secant


class NeuralNetClassifier(StandardisedClassifier):
    """A neural network with one hidden layer, on capped and standardised columns.

    Parameters
    ----------
    units : int, default=5
        The number of hidden tanh units.
    winsorize : float or None, default=0.05
        The share of the training rows that is capped in each tail of each column. 0 or None caps
        none.
    decay : float, default=1.0
        This times the sum of the squared weights is added to the deviance, which keeps the network
        sound on few failures and on separated rows.
    steps : int, default=150
        The most steps of the optimiser, L-BFGS.
    random_state : int or None, default=0
        Fixes what is drawn at random.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.evaluation import auroc
    >>> from ews.models import NeuralNetClassifier
    >>> X, y = generate_ratios()
    >>> model = NeuralNetClassifier(units=3).fit(X, y)
    >>> round(auroc(y, model.predict_pd(X)), 1)
    0.9
    >>> model.contributions(X.nsmallest(1, "equity_ratio")).iloc[0].idxmax()  # its main driver
    'equity_ratio'
    """

    def __init__(
        self,
        units: int = 5,
        winsorize: float | None = 0.05,
        *,
        decay: float = 1.0,
        steps: int = 150,
        random_state: int | None = 0,
        failure_label: Any = None,
    ) -> None:
        self.units = units
        self.winsorize = winsorize
        self.decay = decay
        self.steps = steps
        self.random_state = random_state
        self.failure_label = failure_label

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Train the network.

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
        check_count("units", self.units)
        check_count("steps", self.steps)
        valid = isinstance(self.decay, Real) and self.decay > 0
        check_setting("decay", self.decay, valid, "a number above 0")
        rows = self._standard_training_rows(X, y, sample_weight)
        network = MLPClassifier(
            (self.units,),
            activation="tanh",
            solver="lbfgs",
            alpha=self.decay,
            max_iter=self.steps,
            tol=1e-9,  # the default suits losses near 1, and rare failures give losses near 0.001
            random_state=self.random_state,
        )
        with warnings.catch_warnings():
            # Stopping after so many steps is part of the recipe, not a fault.
            warnings.simplefilter("ignore", ConvergenceWarning)
            network.fit(rows.X, rows.y, sample_weight=rows.weight)
        self.hidden_weights_, self.output_weights_ = network.coefs_[0], network.coefs_[1][:, 0]
        self.hidden_biases_, self.intercept_ = network.intercepts_[0], network.intercepts_[1][0]
        self.baseline_ = float(
            np.tanh(self.hidden_biases_) @ self.output_weights_ + self.intercept_
        )
        return self

    def _failure_log_odds(self, X: ArrayLike) -> np.ndarray:
        hidden = np.tanh(self._standard(X) @ self.hidden_weights_ + self.hidden_biases_)
        return hidden @ self.output_weights_ + self.intercept_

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
        run = standard @ self.hidden_weights_
        rise = np.tanh(run + self.hidden_biases_) - np.tanh(self.hidden_biases_)
        slopes = (secant(rise, run) * self.output_weights_) @ self.hidden_weights_.T
        return self._frame(X, standard * slopes)
