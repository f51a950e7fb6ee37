"""The conditional inference forest of Hothorn, Hornik and Zeileis."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from ews.models.checks import FailureClassifier
from ews.models.forests.growing import Grower
from ews.models.forests.options import check_counts, check_shares
from ews.models.forests.trees import Trees
from ews.models.weights import takes_no_weights

__all__ = ["ConditionalInferenceForest"]

# Training rows, over all trees, that are grown together. More would only fall out of the cache.
_ROWS_AT_ONCE = 100_000


class ConditionalInferenceForest(FailureClassifier):
    """A forest whose nodes choose their variable by a permutation test, and only then a cut.

    Unlike a random forest it does not favour variables with many distinct values. The defaults are
    those of ``cforest_unbiased`` in R's party.

    Parameters
    ----------
    n_estimators : int, default=500
        The number of trees.
    max_features : int or None, default=5
        How many variables each node draws and tests. None is all of them.
    alpha : float, default=1.0
        A node splits only if its best p-value, adjusted for the number of variables tested, is
        below this. At 1 the trees grow in full.
    subsample : float, default=0.632
        The share of the rows that each tree is grown on, drawn without replacement.
    min_samples_split : int, default=20
        The fewest rows of a node that splits.
    min_samples_leaf : int, default=7
        The fewest rows of a leaf.
    max_depth : int, optional
        The most splits above a leaf. By default there is no limit.
    random_state : int, RandomState or None, default=0
        Fixes what is drawn at random.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.evaluation import auroc
    >>> from ews.models import ConditionalInferenceForest
    >>> X, y = generate_ratios()
    >>> model = ConditionalInferenceForest(n_estimators=20, alpha=0.05).fit(X, y)
    >>> round(auroc(y, model.predict_pd(X)), 1)
    0.9
    >>> model.contributions(X.nsmallest(1, "equity_ratio")).iloc[0].idxmax()  # its main driver
    'equity_ratio'
    """

    def __init__(
        self,
        *,
        n_estimators: int = 500,
        max_features: int | None = 5,
        alpha: float = 1.0,
        subsample: float = 0.632,
        min_samples_split: int = 20,
        min_samples_leaf: int = 7,
        max_depth: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
        failure_label: Any = None,
    ) -> None:
        self.n_estimators = n_estimators
        self.max_features = max_features
        self.alpha = alpha
        self.subsample = subsample
        self.min_samples_split = min_samples_split
        self.min_samples_leaf = min_samples_leaf
        self.max_depth = max_depth
        self.random_state = random_state
        self.failure_label = failure_label

    @takes_no_weights
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Grow the trees.

        Parameters
        ----------
        X : DataFrame or array
            A row for each report, and a column for each ratio. A missing value gets its column's
            median, with a warning.
        y : array-like
            Each row's outcome: 1 for a failure and 0 for a survivor, or any two labels.

        Returns
        -------
        self
            The fitted model.
        """
        check_counts(self, "n_estimators", "min_samples_split", "min_samples_leaf")
        check_counts(self, "max_features", "max_depth", optional=True)
        check_shares(self, "alpha", "subsample")
        rows = self._training_rows(X, y)
        count, width = rows.X.shape
        grower = Grower(
            rows.X,
            rows.y,
            candidates=min(self.max_features or width, width),
            alpha=self.alpha,
            least_split=self.min_samples_split,
            least_leaf=self.min_samples_leaf,
            max_depth=self.max_depth,
        )
        random = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))
        size = int(np.ceil(self.subsample * count))
        together = max(_ROWS_AT_ONCE // size, 1)
        parts = []
        for done in range(0, self.n_estimators, together):
            trees = range(min(together, self.n_estimators - done))
            samples = np.array([random.permutation(count)[:size] for _ in trees])
            parts.append(grower.grow(samples, random))
        self.trees_ = Trees.joined(parts)
        return self

    def _failure_log_odds(self, X: ArrayLike) -> np.ndarray:
        """The log-odds of the mean, over the trees, of the share of failures in the row's leaf."""
        rows = self._scoring_rows(X)
        return self.trees_.log_odds(rows)

    def contributions(self, X: ArrayLike) -> pd.DataFrame:
        """Each variable's part in a row's log-odds, from the splits on its way to the leaves.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        DataFrame
            A term for each row and column of ``X``. A positive one raises the PD.
        """
        rows = self._scoring_rows(X)
        return self._frame(X, self.trees_.log_odds_terms(rows))
