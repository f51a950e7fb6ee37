"""The forward hazard, guarded against three habits of firm data."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import _safe_indexing
from sklearn.utils.validation import check_is_fitted

from ews.items import RATIO_PREFIX
from ews.models.checks import Training
from ews.models.hazard import HazardClassifier
from ews.models.names import warn_if_unnamed
from ews.models.weights import takes_no_weights

__all__ = ["FirmHazardClassifier"]

_ONE_QUARTER_SHARE = 0.98
_ENOUGH_ROWS, _ENOUGH_FAILURES = 500_000, 10_000


class FirmHazardClassifier(HazardClassifier):
    """A `HazardClassifier` for firms, which learns nothing from how its data was collected.

    A bureau's ratios are often blank just for the firms that failed, and trees would find those
    rows at the median. In training, each blank ``ratio_*`` takes another row's value instead.

    Failure records are often thinner for early years. With a ``quarter`` column the model allows
    for that drift, and scores every row as if it were of the last quarter that it was trained on.

    Parameters
    ----------
    directions : dict, optional
        A column's name or position to 1 (the PD never falls as it rises) or -1 (never rises). It
        may name any indicator, present or not.
    trees : int, default=100
        The number of trees, of 8 leaves each, from 0 to 5000.
    learning_rate : float, default=0.04
        The share of each tree that counts.
    penalty : float, default=25.0
        The ridge on the curves' slopes.
    prior_slope : float, default=0.12
        The slope to which the ridge pulls a column that has a direction.
    survivors_per_failure : float, default=12.0
        How many quarters survived are drawn for each failure.
    random_state : int or None, default=0
        Fixes what is drawn at random.
    label_quarters : int, optional
        For a plain ``fit``: the quarters within which y's failures fall.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.evaluation import auroc
    >>> from ews.models import FirmHazardClassifier
    >>> X, y = generate_ratios()
    >>> model = FirmHazardClassifier({"roa": -1}, trees=20).fit(X, y)
    >>> round(auroc(y, model.predict_pd(X)), 1)
    0.9
    """

    _directs_absent_indicators = True

    @takes_no_weights
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn one horizon: that of the outcomes.

        Parameters
        ----------
        X : DataFrame or array
            A row for each report, and a column for each ratio.
        y : array-like
            Each row's outcome: 1 for a failure and 0 for a survivor, or any two labels.

        Returns
        -------
        self
            The fitted model.
        """
        return super().fit(self._without_telltale_gaps(X), y)

    @takes_no_weights
    def fit_term(self, X: ArrayLike, failed_in: ArrayLike, observed: ArrayLike) -> Self:
        """Learn all horizons at once, from when each failure came.

        Where a source gives only the year of failure, all failures fall in one quarter of the year
        after a report. They are then spread over its four quarters, so that the PD at one quarter
        is not zero.

        Parameters
        ----------
        X : DataFrame or array
            A row for each report, and a column for each ratio.
        failed_in : array-like of int
            The quarter after the report in which it failed, from 1, or 0 if it did not.
        observed : array-like of int
            For how many quarters after the report its fate is known. Up to 12 are used.

        Returns
        -------
        self
            The fitted model.

        Examples
        --------
        >>> from ews.demo import generate_ratios
        >>> from ews.models import FirmHazardClassifier
        >>> X, y = generate_ratios()
        >>> model = FirmHazardClassifier(trees=20).fit_term(X, 4 * y, observed=[4] * len(X))
        >>> model.predict_term(X, [1, 4]).mean(axis=0).round(2).tolist()
        [0.02, 0.06]
        """
        failed_in, observed = np.array(failed_in), np.asarray(observed)
        failures = np.flatnonzero((failed_in > 0) & (failed_in <= observed))
        years, quarters = np.divmod(failed_in[failures].astype(np.int64) - 1, 4)
        by_year = np.bincount(quarters, minlength=4).max() > _ONE_QUARTER_SHARE * len(failures)
        if by_year and observed.max() >= 4:
            failed_in[failures] = 4 * years + 1 + np.arange(len(failures)) % 4
            observed = observed - observed % 4
        # A register of millions: a random part teaches as much, in a fraction of the memory.
        share = max(_ENOUGH_ROWS / max(len(observed), 1), _ENOUGH_FAILURES / max(len(failures), 1))
        if share < 1:
            kept = np.random.default_rng(self.random_state).random(len(observed)) < share
            X, failed_in, observed = _safe_indexing(X, kept), failed_in[kept], observed[kept]
        return super().fit_term(self._without_telltale_gaps(X), failed_in, observed)

    def _training_rows(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Training:
        rows = super()._training_rows(X, y, sample_weight)
        warn_if_unnamed(self, "none is taken as the quarter or as a ready-made ratio")
        # The typical report is of the last quarter too, so that the quarter is never a driver.
        self.medians_ = np.where(self._is_quarter, self.maxima_, self.medians_)
        return rows

    def _scoring_rows(self, X: Any, used: np.ndarray | None = None) -> np.ndarray:
        check_is_fitted(self)
        return np.where(self._is_quarter, self.maxima_, super()._scoring_rows(X, ~self._is_quarter))

    @property
    def _is_quarter(self) -> np.ndarray:
        return np.array(self._names) == "quarter"

    def _without_telltale_gaps(self, X: ArrayLike) -> ArrayLike:
        if not isinstance(X, pd.DataFrame):
            return X
        rng, filled = np.random.default_rng(self.random_state), {}
        for name in (name for name in X if str(name).startswith(RATIO_PREFIX)):
            values = X[name].to_numpy(float, copy=True)
            gaps = np.isnan(values)
            if gaps.any() and not gaps.all():
                values[gaps] = rng.choice(values[~gaps], gaps.sum())
                filled[name] = values
        return X.assign(**filled)
