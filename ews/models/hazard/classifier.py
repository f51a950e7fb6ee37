"""One model of failing in the k-th quarter from now, having survived until then."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ews.errors import ModelError
from ews.models.checks import FailureClassifier, UnitsWarning, listed, warn
from ews.models.forests.options import check_counts
from ews.models.hazard.formula import Hazard, cumulative
from ews.models.hazard.sampling import draw_exposures
from ews.models.hazard.smooth import Scale, fit_curves
from ews.models.hazard.trees import grow_trees
from ews.models.names import indicator_names, present
from ews.models.weights import takes_no_weights

LONGEST = 12
_TYPICAL_ROWS = 20_000


class HazardClassifier(FailureClassifier, Hazard):
    """The default model of banks: the chance of failing in each of the coming quarters.

    That chance is the hazard, and PD(h) = 1 - Π(1 - hazard k), for k up to h. Its log-odds are a
    smooth curve for each ratio, plus small boosted trees for what the curves miss. ``fit_term``
    learns all horizons at once, and ``predict_pd`` is then the PD at 4 quarters. After a plain
    ``fit`` it is the chance of y's failure. docs/methods/hazard.md has the method.

    Parameters
    ----------
    directions : dict, optional
        A column's name or position to 1 (the PD never falls as it rises) or -1 (never rises). Other
        columns are free.
    trees : int, default=100
        The number of trees, of 8 leaves each, from 0 to 5000.
    learning_rate : float, default=0.04
        The share of each tree that counts.
    penalty : float, default=25.0
        The ridge on the curves' slopes. A larger one keeps them nearer to ``prior_slope``.
    prior_slope : float, default=0.12
        The slope to which the ridge pulls a column that has a direction.
    survivors_per_failure : float, default=12.0
        How many quarters survived are drawn for each failure. The PDs allow for the draw.
    random_state : int or None, default=0
        Fixes what is drawn at random.
    label_quarters : int, optional
        For a plain ``fit``: the quarters within which y's failures fall. Without it,
        ``predict_term`` warns and takes 4.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Attributes
    ----------
    medians_ : ndarray
        The typical report.
    intercept_ : float
        The log-odds of its PD.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.evaluation import auroc
    >>> from ews.models import HazardClassifier
    >>> X, y = generate_ratios()
    >>> model = HazardClassifier({"equity_ratio": -1, "texas_ratio": 1}).fit(X, y)
    >>> round(auroc(y, model.predict_pd(X)), 1)
    0.9
    >>> model.contributions(X.nsmallest(1, "equity_ratio")).iloc[0].idxmax()  # its main driver
    'equity_ratio'
    """

    label_quarters: int | None = None  # for models that were stored without it
    _directs_absent_indicators = False

    def __init__(
        self,
        directions: Mapping[Any, int] | None = None,
        *,
        trees: int = 100,
        learning_rate: float = 0.04,
        penalty: float = 25.0,
        prior_slope: float = 0.12,
        survivors_per_failure: float = 12.0,
        random_state: int | None = 0,
        label_quarters: int | None = None,
        failure_label: Any = None,
    ) -> None:
        self.directions = directions
        self.trees = trees
        self.learning_rate = learning_rate
        self.penalty = penalty
        self.prior_slope = prior_slope
        self.survivors_per_failure = survivors_per_failure
        self.random_state = random_state
        self.label_quarters = label_quarters
        self.failure_label = failure_label

    @takes_no_weights
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn one horizon: that of the outcomes.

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
        rows = self._training_rows(X, y)
        self.horizon_ = 1
        return self._fit(rows.X, rows.y.astype(np.int64), 1 - rows.y.astype(np.int64))

    @takes_no_weights
    def fit_term(self, X: ArrayLike, failed_in: ArrayLike, observed: ArrayLike) -> Self:
        """Learn all horizons at once, from when each failure came.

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
        >>> from ews.models import HazardClassifier
        >>> X, y = generate_ratios()
        >>> failed_in = y * (1 + X.index % 8)  # the failures, spread over two years
        >>> model = HazardClassifier(trees=20).fit_term(X, failed_in, observed=[8] * len(X))
        >>> model.predict_term(X, [4, 8]).mean(axis=0).round(2).tolist()
        [0.03, 0.06]
        """
        if self.failure_label not in (None, 1):
            raise ModelError("fit_term takes quarters and no labels. Leave failure_label out.")
        failed_in, observed = np.asarray(failed_in), np.asarray(observed)
        for counts in (failed_in, observed):
            if counts.shape != failed_in.shape or not ((counts >= 0) & (counts % 1 == 0)).all():
                raise ModelError("failed_in and observed must each be a count of quarters a row.")
        observed = np.minimum(observed, LONGEST).astype(np.int64)
        failed_in = np.where(failed_in <= observed, failed_in, 0).astype(np.int64)
        rows = self._training_rows(X, (failed_in > 0).astype(np.int8))
        self.horizon_ = 4
        return self._fit(rows.X, failed_in, np.where(failed_in > 0, failed_in - 1, observed))

    def predict_term(self, X: ArrayLike, horizons: Sequence[int]) -> np.ndarray:
        """The PDs at several horizons.

        A plain ``fit`` knows one horizon, ``label_quarters``, and the hazard is then taken as
        constant.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.
        horizons : sequence of int
            Numbers of quarters, from 1.

        Returns
        -------
        ndarray
            A row for each of ``X``, and a column for each horizon.

        Examples
        --------
        >>> from ews.demo import generate_ratios
        >>> from ews.models import HazardClassifier
        >>> X, y = generate_ratios()
        >>> model = HazardClassifier(trees=20, label_quarters=4).fit(X, y)
        >>> model.predict_term(X, [1, 4]).mean(axis=0).round(2).tolist()
        [0.02, 0.06]
        """
        if not len(horizons) or not all(each >= 1 and each % 1 == 0 for each in horizons):
            raise ModelError("A horizon is at least 1 quarter, and a whole number of them.")
        rows, quarters = self._scoring_rows(X), np.asarray(horizons, dtype=np.int64)
        if self.horizon_ > 1:
            return self._term_pds(rows, quarters)
        if self.label_quarters is None:
            warn(
                UnitsWarning,
                "A plain fit does not know its labels' horizon, so they are taken as failure "
                "within 4 quarters. Say so with label_quarters=, or use fit_term.",
            )
        spans = quarters / (self.label_quarters or 4)
        return -np.expm1(-cumulative(self._log_odds(rows, 1)) * spans)

    def _failure_log_odds(self, X: ArrayLike) -> np.ndarray:
        return self._pd_log_odds(self._scoring_rows(X))

    def contributions(self, X: ArrayLike) -> pd.DataFrame:
        """Each column's part in the PD's log-odds. With ``intercept_`` they add up to them.

        In each quarter they are Shapley values against ``medians_``, the typical report. Each
        quarter then counts by the slope that carries its change into the PD's log-odds.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        DataFrame
            A term for each row and column of ``X``. A positive one raises the PD.
        """
        return self._frame(X, self._contributions(self._scoring_rows(X)))

    def _fit(self, X: np.ndarray, failed_in: np.ndarray, survived: np.ndarray) -> Self:
        directions = self._checked_settings()
        if not survived.any():
            raise ModelError("No report was seen to survive a quarter. Train on more periods.")
        rng = np.random.default_rng(self.random_state)
        # Sums split among threads round differently, and a fit must be the same on any machine.
        with threadpool_limits(1):
            drawn = draw_exposures(X, failed_in, survived, self.survivors_per_failure, rng)
            rows = X[drawn.report], drawn.quarter, drawn.failed, drawn.weight
            spread = Scale.of(X[:: 1 + len(X) // _TYPICAL_ROWS], rows[0])
            low, high = (
                np.minimum(spread.low, self.medians_),
                np.maximum(spread.high, self.medians_),
            )
            self.curves_ = fit_curves(
                *rows,
                scale=Scale(self.medians_, spread.spread, low, high),
                directions=directions,
                penalty=self.penalty,
                prior_slope=self.prior_slope,
            )
            self.trees_ = grow_trees(
                *rows,
                start=self.curves_.log_odds(rows[0], drawn.quarter[:, None])[:, 0],
                directions=directions,
                count=int(self.trees),
                learning_rate=float(self.learning_rate),
                seed=int(rng.integers(1 << 30)),
            )
        self.intercept_ = float(self._pd_log_odds(self.medians_[None])[0])
        return self

    def _checked_settings(self) -> np.ndarray:
        """Each column's direction."""
        positive = self.learning_rate, self.penalty, self.survivors_per_failure
        if not (isinstance(self.trees, Integral) and 0 <= int(self.trees) <= 5000):
            raise ModelError(f"trees is {self.trees!r}. Give a whole number from 0 to 5000.")
        if not (all(0 < each < np.inf for each in positive) and 0 <= self.prior_slope < np.inf):
            raise ModelError(
                "learning_rate, penalty and survivors_per_failure must be above 0, and prior_slope "
                "at least 0."
            )
        check_counts(self, "label_quarters", optional=True)
        names = self._names
        given = {
            names[int(key)] if isinstance(key, Integral) and key in range(len(names)) else key: sign
            for key, sign in ({} if self.directions is None else dict(self.directions)).items()
        }
        if wrong := [name for name, sign in given.items() if sign not in (-1, 0, 1)]:
            raise ModelError(f"The direction of {listed(wrong)} must be 1, -1 or 0.")
        named = self._directs_absent_indicators and hasattr(self, "feature_names_in_")
        present("directions", given, names, indicator_names() if named else ())
        return np.array([int(given.get(name, 0)) for name in names])
