"""The paper's caps, and its four stages from hundreds of candidate variables down to 23."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectorMixin
from sklearn.linear_model import ElasticNetCV
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ews.errors import ModelError
from ews.models.checks import FailureLabelWarning, warn
from ews.models.forests.learners import RandomForest
from ews.models.forests.options import check_counts, check_shares
from ews.models.forests.sampling import folds
from ews.models.labels import failure_column
from ews.models.names import present, warn_if_unnamed
from ews.models.weights import takes_no_weights

__all__ = ["CAPITAL_RATIOS", "STAGES", "CamelsSelector"]

CAPITAL_RATIOS = ("camels_lev", "camels_car")
STAGES = ("reported", "correlation", "pairwise correlation", "elastic net", "forest importance")

_CAPS = (0.01, 0.99)
_FEWEST = 5  # variables that go on, if too few reach the least correlation
_RANKING_TREES = 60


class CamelsSelector(SelectorMixin, BaseEstimator):
    """Choose a few variables from hundreds, as Petropoulos and others (2017) do.

    It is a scikit-learn selector, with ``transform`` and ``get_feature_names_out``, and learns from
    the rows that it is fitted on and no others. Variables are capped at their 1st and 99th
    percentiles. Those go on that

    1. vary, and are reported in at least half of the rows;
    2. are correlated with failure, either way, or are among the five most correlated;
    3. are not too like a variable that is more correlated with failure;
    4. get a coefficient in an elastic net (half lasso, penalty by ten-fold squared error);
    5. last until ``n_variables`` are left, as a forest's least important fifth is dropped.

    Parameters
    ----------
    n_variables : int, default=23
        The most variables to leave.
    least_correlation : float, default=0.1
        The correlation with failure that stage 2 asks for.
    most_pairwise : float, default=0.6
        The highest correlation between two variables that stage 3 allows.
    keep : sequence of str, optional
        Columns that pass stages 2 to 5 regardless, by default ``camels_lev`` and ``camels_car``.
    random_state : int or None, default=0
        Fixes what is drawn at random.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Attributes
    ----------
    stages_ : dict
        The names that are left after each stage.
    correlations_ : ndarray
        Every column's correlation with failure.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.models import CamelsSelector
    >>> X, y = generate_ratios()
    >>> CamelsSelector(n_variables=3, keep=[]).fit(X, y).get_feature_names_out().tolist()
    ['equity_ratio', 'roa', 'texas_ratio']
    """

    failure_label: Any = None  # for selectors that were stored without it

    def __init__(
        self,
        *,
        n_variables: int = 23,
        least_correlation: float = 0.1,
        most_pairwise: float = 0.6,
        keep: Sequence[str] = CAPITAL_RATIOS,
        random_state: int | None = 0,
        failure_label: Any = None,
    ) -> None:
        self.n_variables = n_variables
        self.least_correlation = least_correlation
        self.most_pairwise = most_pairwise
        self.keep = keep
        self.random_state = random_state
        self.failure_label = failure_label

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.required = True
        return tags

    @takes_no_weights
    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Choose the variables.

        Parameters
        ----------
        X : DataFrame or array
            A row for each report, and a column for each candidate. Values may be missing.
        y : array-like
            Each row's outcome: 1 for a failure and 0 for a survivor, or any two labels.
        groups : array-like, optional
            Each row's bank, so that the cross-validation keeps a bank's rows together.

        Returns
        -------
        self
            The fitted selector.
        """
        check_counts(self, "n_variables")
        check_shares(self, "least_correlation", "most_pairwise")
        values, target = validate_data(self, X, y, dtype=np.float64, ensure_all_finite="allow-nan")
        check_groups(groups, len(target))
        classes, counts = np.unique(target, return_counts=True)
        if len(classes) < 2:
            raise ModelError(
                "The rows hold one class only. Selection needs failures and survivors."
            )
        place, question = failure_column(classes, counts, self.failure_label)
        if question:
            warn(FailureLabelWarning, question)
        self.failure_label_ = classes[place]
        failed = (target == classes[place]).astype(float)
        names = np.array(
            getattr(self, "feature_names_in_", [f"x{i}" for i in range(len(values.T))])
        )
        scores, left = _standardised(values)
        kept = np.isin(names, present("keep", self.keep, names.tolist(), CAPITAL_RATIOS))
        if len(self.keep):
            warn_if_unnamed(self, "none is kept as a capital ratio")
        self.correlations_ = (failed - failed.mean()) @ scores / (len(failed) * failed.std())
        stages = [left := left[np.argsort(-np.abs(self.correlations_[left]), kind="stable")]]
        strong = np.abs(self.correlations_[left]) >= self.least_correlation
        stages.append(left := left[strong | kept[left] | (np.arange(len(left)) < _FEWEST)])
        stages.append(left := left[_distinct(scores[:, left], kept[left], self.most_pairwise)])
        stages.append(left := left[_elastic_net(scores[:, left], failed, groups) | kept[left]])
        stages.append(left := left[self._important(scores[:, left], failed, kept[left])])
        self.stages_ = {name: names[at].tolist() for name, at in zip(STAGES, stages, strict=True)}
        self.support_ = np.isin(np.arange(len(names)), left)
        return self

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.support_

    def _important(self, scores: np.ndarray, failed: np.ndarray, kept: np.ndarray) -> np.ndarray:
        left = np.arange(len(kept))
        while len(left) > (wanted := max(self.n_variables, int(kept.sum()))):
            forest = RandomForest(_RANKING_TREES, self.random_state, math.isqrt(len(left)))
            purity = forest.fit(scores[:, left], failed).purity + kept[left]
            left = np.sort(left[np.argsort(-purity)[: max(wanted, 4 * len(left) // 5)]])
        return left


def check_groups(groups: ArrayLike | None, rows: int) -> None:
    if groups is None:
        return
    banks = np.asarray(groups)
    if banks.shape != (rows,):
        raise ModelError(f"groups must name the bank of each of the {rows:,} rows.")
    # Most of scikit-learn takes weights in this place.
    if banks.dtype.kind == "f" and (banks % 1 > 0).any():
        raise ModelError("groups must name each row's bank. This model takes no sample_weight.")


def caps(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's 1st and 99th percentiles, or its range if it is all but constant."""
    low, high = np.nanquantile(X, _CAPS, axis=0)
    flat = low == high
    return np.where(flat, np.nanmin(X, axis=0), low), np.where(flat, np.nanmax(X, axis=0), high)


def _standardised(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Capped columns with mean 0 and variance 1, and which are usable. The others are all 0."""
    scores = np.zeros(X.shape, order="F")
    usable = []
    for at in np.flatnonzero(np.isnan(X).mean(axis=0) <= 0.5):
        column = np.clip(X[:, at], *caps(X[:, [at]]))
        column[np.isnan(column)] = np.nanmedian(column)
        if column.max() > column.min():
            scores[:, at] = (column - column.mean()) / column.std()
            usable.append(at)
    if not usable:
        raise ModelError("No column varies and has a value in half of the rows. Check the source.")
    return scores, np.array(usable)


def _distinct(scores: np.ndarray, kept: np.ndarray, limit: float) -> np.ndarray:
    """Of columns in order of merit, those not too like one that is taken already."""
    alike = np.abs(scores.T @ scores) > limit * len(scores)
    taken = kept.copy()
    for column in range(len(taken)):
        taken[column] |= not alike[column, taken].any()
    return taken


def _elastic_net(scores: np.ndarray, failed: np.ndarray, groups: ArrayLike | None) -> np.ndarray:
    splits = folds(failed, 10, groups)
    if splits:
        with warnings.catch_warnings():
            # The path's weakest penalties need not settle: only the best one's zeros are used.
            warnings.simplefilter("ignore", ConvergenceWarning)
            used = ElasticNetCV(l1_ratio=0.5, cv=splits).fit(scores, failed).coef_ != 0
        if used.any():
            return used
    return np.ones(scores.shape[1], bool)
