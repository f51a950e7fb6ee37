"""The paper's whole pipeline as one classifier."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.utils import check_array
from sklearn.utils.metaestimators import available_if

from ews.errors import ModelError
from ews.models.checks import FailureClassifier
from ews.models.forests.methods import METHODS, Context
from ews.models.forests.options import check_counts, check_shares
from ews.models.forests.sampling import folds, undersample
from ews.models.forests.selection import CAPITAL_RATIOS, CamelsSelector, caps, check_groups
from ews.models.names import present, warn_if_unnamed
from ews.models.weights import takes_no_weights

__all__ = ["CamelsClassifier"]

_SEARCH_TREES = 40


def _is_additive(model: "CamelsClassifier") -> bool:
    return model.method in METHODS and METHODS[model.method].additive


class CamelsClassifier(FailureClassifier):
    """The whole procedure of Petropoulos and others (2017), with any of their six learners.

    It samples the survivors, caps the ratios, selects variables, searches the learner's settings,
    fits, and corrects the odds for the sample. All of it is learnt from the rows given to ``fit``.
    docs/methods/forests.md has the method.

    Parameters
    ----------
    method : {"logit", "lda", "forest", "svm", "network", "cforest"}, default="forest"
        A stepwise logit, linear discriminant analysis, a random forest, a support vector machine, a
        neural network or a `ConditionalInferenceForest`.
    survivor_share : float, default=0.1
        The share of survivors to train on, though at least five for each failure.
    n_variables : int or None, default=23
        The most variables that `CamelsSelector` may leave. None uses every column.
    capital_ratios : sequence of str, optional
        Columns that selection keeps, by default ``camels_lev`` and ``camels_car``. The logit and
        LDA take only the one with the lower AIC.
    n_trees : int, optional
        For the forests: by default the paper's 650, and 500 for ``cforest``.
    settings : dict, optional
        Fixed settings, such as another fit's ``settings_``. Without them the learner's grid is
        searched: each is fitted on half of the rows, and the least squared error on the other half
        wins.
    search_rows : int, default=6000
        The most rows that the search draws.
    random_state : int or None, default=0
        Fixes what is drawn at random.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Attributes
    ----------
    selected_ : list of str
        The variables used.
    stages_ : dict
        Those left after each stage of selection.
    settings_, search_
        The chosen settings, and each candidate's with its ``mse``.
    survivor_share_ : float
        The share of survivors that was in fact kept.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.models import CamelsClassifier
    >>> X, y = generate_ratios()
    >>> model = CamelsClassifier("logit", n_variables=3, capital_ratios=[]).fit(X, y)
    >>> model.selected_
    ['equity_ratio', 'roa', 'texas_ratio']
    >>> model.contributions(X.nsmallest(1, "equity_ratio")).iloc[0].idxmax()  # its main driver
    'equity_ratio'
    >>> model.scaled(X).max(axis=0).tolist()
    [1.0, 1.0, 1.0]
    """

    def __init__(
        self,
        method: str = "forest",
        *,
        survivor_share: float = 0.1,
        n_variables: int | None = 23,
        capital_ratios: Sequence[str] = CAPITAL_RATIOS,
        n_trees: int | None = None,
        settings: Mapping[str, Any] | None = None,
        search_rows: int = 6000,
        random_state: int | None = 0,
        failure_label: Any = None,
    ) -> None:
        self.method = method
        self.survivor_share = survivor_share
        self.n_variables = n_variables
        self.capital_ratios = capital_ratios
        self.n_trees = n_trees
        self.settings = settings
        self.search_rows = search_rows
        self.random_state = random_state
        self.failure_label = failure_label

    @takes_no_weights
    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Sample, select, search and fit.

        Parameters
        ----------
        X : DataFrame or array
            A row for each report, and a column for each ratio. A missing value gets its column's
            median, with a warning.
        y : array-like
            Each row's outcome: 1 for a failure and 0 for a survivor, or any two labels.
        groups : array-like, optional
            Each row's bank, so that the searches keep a bank's rows together.

        Returns
        -------
        self
            The fitted model.
        """
        self._check_options()
        rows = self._training_rows(X, y)
        check_groups(groups, len(rows.y))
        capital = present("capital_ratios", self.capital_ratios, rows.names, CAPITAL_RATIOS)
        if len(self.capital_ratios):
            warn_if_unnamed(self, "none is taken as a capital ratio")
        short, self.survivor_share_ = undersample(rows.y, self.survivor_share, self.random_state)
        values, failed = rows.X[short], rows.y[short]
        banks = None if groups is None else np.asarray(groups)[short]
        # Selection must see the gaps, to drop a column that is seldom reported.
        as_given = check_array(X, dtype=np.float64, ensure_all_finite=False)[short]
        self._select(pd.DataFrame(as_given, columns=rows.names), failed, banks, capital)
        self.low_, self.high_ = caps(values[:, self.support_])
        scaled = self._scaled(values)
        method = METHODS[self.method]
        rivals = [at for at, name in enumerate(self.selected_) if name in capital]
        context = Context(self.n_trees or method.n_trees, self.random_state, rivals)
        self._search(scaled, failed, banks, context)
        self.learner_ = method.build(context, self.settings_).fit(scaled, failed)
        return self

    def _failure_log_odds(self, X: ArrayLike) -> np.ndarray:
        """The log-odds of failure, at the base rate of all the training rows."""
        scaled = self.scaled(X)
        return self.learner_.log_odds(scaled) + np.log(self.survivor_share_)

    @available_if(_is_additive)
    def contributions(self, X: ArrayLike) -> pd.DataFrame:
        """Each column's part in a row's log-odds. Not for ``svm`` and ``network``.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        DataFrame
            A term for each row and column of ``X``. A positive one raises the PD.
        """
        scaled = self.scaled(X)
        terms = np.zeros((len(scaled), self.n_features_in_))
        terms[:, self.support_] = self.learner_.terms(scaled)  # type: ignore[attr-defined]
        return self._frame(X, terms)

    def scaled(self, X: ArrayLike) -> np.ndarray:
        """The selected variables as the model sees them: 0 at the lower cap, 1 at the upper.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        ndarray
            A column for each of ``selected_``.
        """
        return self._scaled(self._scoring_rows(X, getattr(self, "support_", None)))

    def _scaled(self, X: np.ndarray) -> np.ndarray:
        width = np.where(self.high_ > self.low_, self.high_ - self.low_, 1.0)
        return (X[:, self.support_].clip(self.low_, self.high_) - self.low_) / width

    def _check_options(self) -> None:
        if self.method not in METHODS:
            raise ModelError(f"method is {self.method!r}. Give one of: {', '.join(METHODS)}.")
        check_shares(self, "survivor_share")
        check_counts(self, "search_rows")
        check_counts(self, "n_variables", "n_trees", optional=True)
        known = METHODS[self.method].grid(1)[0]
        if unknown := set(self.settings or ()) - set(known):
            raise ModelError(
                f"{self.method} has no setting {min(unknown)!r}. Its settings are: "
                f"{', '.join(known) or 'none'}."
            )

    def _select(
        self, rows: pd.DataFrame, failed: np.ndarray, banks: np.ndarray | None, keep: list[str]
    ) -> None:
        self.support_, self.stages_ = np.ones(rows.shape[1], bool), {}
        if self.n_variables is not None:
            selector = CamelsSelector(
                n_variables=self.n_variables,
                keep=keep,
                random_state=self.random_state,
            ).fit(rows, failed, banks)
            self.support_, self.stages_ = selector.support_, selector.stages_
        self.selected_ = rows.columns[self.support_].tolist()

    def _search(
        self, X: np.ndarray, failed: np.ndarray, banks: np.ndarray | None, context: Context
    ) -> None:
        method = METHODS[self.method]
        grid = method.grid(X.shape[1])
        self.settings_ = {**grid[len(grid) // 2], **(self.settings or {})}
        self.search_: list[dict[str, Any]] = []
        drawn = np.random.default_rng(self.random_state).permutation(len(X))[: self.search_rows]
        drawn.sort()
        halves = folds(failed[drawn], 2, None if banks is None else banks[drawn])
        if self.settings is not None or len(grid) == 1 or not halves:
            return
        train, test = (drawn[half] for half in halves[0])
        small = replace(context, n_trees=min(context.n_trees, _SEARCH_TREES))
        for settings in grid:
            chance = expit(
                method.build(small, settings).fit(X[train], failed[train]).log_odds(X[test])
            )
            self.search_.append({**settings, "mse": float(np.mean((chance - failed[test]) ** 2))})
        self.settings_ = grid[int(np.argmin([tried["mse"] for tried in self.search_]))]
