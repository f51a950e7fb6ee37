"""What our classifiers share: named warnings for awkward data, and the handling of their input."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn import exceptions
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ews.errors import ModelError, ModelWarning
from ews.models.labels import failure_column
from ews.models.weights import checked_weights, weighted_median

__all__ = [
    "ColumnNameWarning",
    "ConstantColumnWarning",
    "ConvergenceWarning",
    "DuplicateColumnWarning",
    "FailureClassifier",
    "FailureLabelWarning",
    "FewFailuresWarning",
    "LargeCoefficientWarning",
    "MissingValuesWarning",
    "ModelWarning",
    "MostlyOneValueWarning",
    "OutsideRangeWarning",
    "SeparationWarning",
    "UnitsWarning",
]

FEW_FAILURES = 10  # and fewer than two a column is few as well
MOSTLY = 0.9  # the share of rows at one value from which a column cannot carry a curve
_HEAVY = 100  # the mean weight from which whole numbers look like amounts, not counts
FAR = 1.0  # how many training ranges beyond the range count as far outside it


class SeparationWarning(ModelWarning):
    """Some rows are told apart perfectly, so the plain estimates would be infinite.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import LogitClassifier, SeparationWarning
    >>> X, y = generate_ratios()
    >>> with warnings.catch_warnings(action="error", category=SeparationWarning):
    ...     LogitClassifier().fit(X.assign(closed=y), y)
    Traceback (most recent call last):
    ews.models.checks.SeparationWarning: The columns tell some failures or survivors apart ...
    """


class ConstantColumnWarning(ModelWarning):
    """A column has one value, or none, in the training rows. It is left out.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import ConstantColumnWarning, LogitClassifier
    >>> X, y = generate_ratios()
    >>> with warnings.catch_warnings(action="error", category=ConstantColumnWarning):
    ...     LogitClassifier().fit(X.assign(flag=0), y)
    Traceback (most recent call last):
    ews.models.checks.ConstantColumnWarning: Left out, for having one value or none in the ...
    """


class DuplicateColumnWarning(ModelWarning):
    """A column is a copy or a linear combination of earlier ones. It is left out.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import DuplicateColumnWarning, LogitClassifier
    >>> X, y = generate_ratios()
    >>> with warnings.catch_warnings(action="error", category=DuplicateColumnWarning):
    ...     LogitClassifier().fit(X.assign(roa_percent=100 * X["roa"]), y)
    Traceback (most recent call last):
    ews.models.checks.DuplicateColumnWarning: Left out, for being a copy or a linear ...
    """


class MostlyOneValueWarning(ModelWarning):
    """A column has one value in nearly all rows, so few rows decide its shape.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import LogitClassifier, MostlyOneValueWarning
    >>> X, y = generate_ratios()
    >>> with warnings.catch_warnings(action="error", category=MostlyOneValueWarning):
    ...     LogitClassifier().fit(X.assign(noise=X["noise"].clip(lower=1.4)), y)
    Traceback (most recent call last):
    ews.models.checks.MostlyOneValueWarning: Nine rows in ten or more have the same value of ...
    """


class LargeCoefficientWarning(ModelWarning):
    """A column moves the log-odds implausibly far: it nearly separates, or nearly repeats.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import LargeCoefficientWarning, LogitClassifier
    >>> X, y = generate_ratios()
    >>> with warnings.catch_warnings(action="error", category=LargeCoefficientWarning):
    ...     LogitClassifier(winsorize=None).fit(X.assign(noise=X["roa"] + X["noise"] / 1e6), y)
    Traceback (most recent call last):
    ews.models.checks.LargeCoefficientWarning: The effect of 'roa', 'noise' on the log-odds is ...
    """


class FewFailuresWarning(ModelWarning):
    """There are too few failures for the estimates and tests to be relied on.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import FewFailuresWarning, PenalisedLogit
    >>> X, y = generate_ratios(40)
    >>> with warnings.catch_warnings(action="error", category=FewFailuresWarning):
    ...     PenalisedLogit().fit(X, y)
    Traceback (most recent call last):
    ews.models.checks.FewFailuresWarning: There are only 5 failures in 40 rows, for 4 columns, ...
    """


class MissingValuesWarning(ModelWarning):
    """Missing values were replaced by the medians of the training rows.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import MissingValuesWarning, PenalisedLogit
    >>> X, y = generate_ratios()
    >>> X.loc[0, "roa"] = None
    >>> with warnings.catch_warnings(action="error", category=MissingValuesWarning):
    ...     PenalisedLogit().fit(X, y)
    Traceback (most recent call last):
    ews.models.checks.MissingValuesWarning: 1 of 2,000 rows lack a value of 'roa', and get the ...
    """


class OutsideRangeWarning(ModelWarning):
    """Rows being scored lie far outside the range that the model was trained on.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import OutsideRangeWarning, PenalisedLogit
    >>> X, y = generate_ratios()
    >>> with warnings.catch_warnings(action="error", category=OutsideRangeWarning):
    ...     PenalisedLogit().fit(X, y).predict_pd(X.assign(equity_ratio=9.0))
    Traceback (most recent call last):
    ews.models.checks.OutsideRangeWarning: 2,000 of 2,000 rows lie far outside the training ...
    """


class ConvergenceWarning(ModelWarning, exceptions.ConvergenceWarning):
    """A fit stopped before it had settled. It is also scikit-learn's warning of this name.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import ConvergenceWarning, MFPClassifier
    >>> X, y = generate_ratios()
    >>> with warnings.catch_warnings(action="error", category=ConvergenceWarning):
    ...     MFPClassifier(max_cycles=1).fit(X, y)
    Traceback (most recent call last):
    ews.models.checks.ConvergenceWarning: The powers still changed in cycle 1, and the last ...
    """


class FailureLabelWarning(ModelWarning):
    """The labels do not say which of them means failure, so it is a guess.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import FailureLabelWarning, PenalisedLogit
    >>> X, y = generate_ratios()
    >>> with warnings.catch_warnings(action="error", category=FailureLabelWarning):
    ...     PenalisedLogit().fit(X, y.map({0: "A", 1: "B"}))
    Traceback (most recent call last):
    ews.models.checks.FailureLabelWarning: Which of the labels 'A' and 'B' means failure? Name ...
    """


class ColumnNameWarning(ModelWarning):
    """A column that the model looks for by name is not there.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import ColumnNameWarning, HazardClassifier
    >>> X, y = generate_ratios()
    >>> with warnings.catch_warnings(action="error", category=ColumnNameWarning):
    ...     HazardClassifier({"roa": -1, "liquidity": -1}).fit(X, y)
    Traceback (most recent call last):
    ews.models.checks.ColumnNameWarning: directions names 'liquidity', but the columns are ...
    """


class UnitsWarning(ModelWarning):
    """Values seem to be in other units than the model's, such as percents for fractions.

    Examples
    --------
    >>> import warnings
    >>> from ews.models import UnitsWarning, merton_pd
    >>> with warnings.catch_warnings(action="error", category=UnitsWarning):
    ...     merton_pd(120, asset_volatility=25, debt=100, drift=0.05)
    Traceback (most recent call last):
    ews.models.checks.UnitsWarning: 'asset_volatility' is typically 25 in size, and must be a ...
    """


def warn(category: type[ModelWarning], message: str) -> None:
    warnings.warn(message, category, stacklevel=4)


def listed(names: Iterable[str], most: int = 6) -> str:
    """Column names for a message: ``'a', 'b' and 3 more``."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


@dataclass(frozen=True)
class Training:
    """Checked training rows. ``kept`` marks the caller's rows that have weight and so are here."""

    X: np.ndarray
    y: np.ndarray  # 1.0 for a failure, whatever its label
    weight: np.ndarray
    names: list[str]
    kept: np.ndarray


class LabelledClassifier(ClassifierMixin, BaseEstimator):
    """Turns a subclass's log-odds of failure into scikit-learn's outputs, in ``classes_`` order."""

    classes_: np.ndarray
    # On the class, for estimators that were stored without them.
    failure_label: Any = None
    _failure_column = 1

    @property
    def failure_label_(self) -> Any:
        """The class that PDs, directions, contributions and summaries speak of."""
        return self.classes_[self._failure_column]

    def predict_pd(self, X: ArrayLike) -> np.ndarray:
        """Each row's PD: its chance of failure, whatever the labels.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        ndarray
            A number from 0 to 1 for each row.

        Examples
        --------
        >>> from ews.demo import generate_ratios
        >>> from ews.models import PenalisedLogit
        >>> X, y = generate_ratios()
        >>> PenalisedLogit().fit(X, y).predict_pd(X[:3]).round(3).tolist()
        [0.016, 0.245, 0.01]
        """
        return self.predict_proba(X)[:, self._failure_column]

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """The log-odds of ``classes_[1]``, which with labels 0 and 1 is failure.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        ndarray
            ln(p / (1 - p)) for each row.

        Examples
        --------
        >>> from ews.demo import generate_ratios
        >>> from ews.models import PenalisedLogit
        >>> X, y = generate_ratios()
        >>> PenalisedLogit().fit(X, y).decision_function(X[:3]).round(2).tolist()
        [-4.15, -1.13, -4.58]
        """
        log_odds = self._failure_log_odds(X)
        return log_odds if self._failure_column else -log_odds

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """The chance of each of ``classes_``, which are sorted.

        With the labels "failed" and "survived", column 1 is survival. ``predict_pd`` is always
        failure.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        ndarray
            A row for each of ``X``, and a column for each class.

        Examples
        --------
        >>> from ews.demo import generate_ratios
        >>> from ews.models import PenalisedLogit
        >>> X, y = generate_ratios()
        >>> PenalisedLogit().fit(X, y).predict_proba(X[:1]).round(3).tolist()
        [[0.984, 0.016]]
        """
        log_odds = self.decision_function(X)
        return np.column_stack([expit(-log_odds), expit(log_odds)])

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Each row's likelier label. Few PDs pass 50%, so rank by ``predict_pd`` to find risk.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        ndarray
            One of ``classes_`` for each row.

        Examples
        --------
        >>> from ews.demo import generate_ratios
        >>> from ews.models import PenalisedLogit
        >>> X, y = generate_ratios()
        >>> int(PenalisedLogit().fit(X, y).predict(X).sum()), int(y.sum())
        (14, 119)
        """
        log_odds = self.decision_function(X)
        if unscored := int(np.isnan(log_odds).sum()):
            raise ModelError(f"{unscored:,} rows lack an input. predict_proba gives them NaN.")
        return self.classes_[(log_odds > 0).astype(int)]

    def _failure_log_odds(self, X: Any) -> np.ndarray:
        raise NotImplementedError

    def _find_failure(self, counts: np.ndarray) -> None:
        self._failure_column, question = failure_column(self.classes_, counts, self.failure_label)
        if question:
            warn(FailureLabelWarning, question)


class FailureClassifier(LabelledClassifier):
    """The base of our binary classifiers that learn.

    A subclass's ``fit`` starts with `_training_rows`, and its `_failure_log_odds` with
    `_scoring_rows`. Weights are as `checked_weights` reads them. A missing value becomes the
    column's training median, and the model never sees that it was missing.
    """

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        tags.input_tags.allow_nan = True
        return tags

    @property
    def _names(self) -> list[str]:
        default = (f"x{column}" for column in range(self.n_features_in_))
        return [str(name) for name in getattr(self, "feature_names_in_", default)]

    def _training_rows(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Training:
        """Check the input, and learn ``classes_``, ``medians_``, ``minima_`` and ``maxima_``."""
        _refuse_text(X)
        if isinstance(y, pd.Series) and y.isna().any():
            raise ModelError("The target y has NaN. Drop the rows whose outcome is not known.")
        X, y = validate_data(self, X, y, dtype=np.float64, ensure_all_finite=False, order="F")
        self._refuse_infinity(X)
        check_classification_targets(y)
        weight = checked_weights(sample_weight, len(y))
        kept = weight > 0
        if not kept.all():
            X, y, weight = np.asfortranarray(X[kept]), y[kept], weight[kept]
        if weight.mean() >= _HEAVY:
            warn(
                UnitsWarning,
                f"sample_weight counts as {weight.sum():,.0f} rows in tests and penalties. If it "
                "holds amounts and not counts, divide it by its mean.",
            )
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) > 2:
            raise ModelError(
                f"Only binary classification is supported. The target has {len(self.classes_)} "
                "classes: give 1 for a failure and 0 for a survivor."
            )
        if len(self.classes_) < 2:
            raise ModelError(
                "The training rows hold one class only, and a model needs both failures and "
                "survivors. Train on more years or a longer horizon."
            )
        self._find_failure(np.bincount(codes, weight))
        failed = (codes == self._failure_column).astype(np.float64)
        _warn_of_few_failures(failed, X.shape[1])
        self.medians_ = np.array([weighted_median(column, weight) for column in X.T])
        X = self._filled(X)
        self.minima_, self.maxima_ = X.min(axis=0), X.max(axis=0)
        return Training(X, failed, weight, self._names, kept)

    def _scoring_rows(self, X: Any, used: np.ndarray | None = None) -> np.ndarray:
        """Checked rows with no missing value. Only the ``used`` columns (a mask) are warned of."""
        check_is_fitted(self)
        _refuse_text(X)
        X = validate_data(self, X, dtype=np.float64, ensure_all_finite=False, reset=False)
        self._refuse_infinity(X)
        X = self._filled(X, used)
        margin = FAR * (self.maxima_ - self.minima_)
        far = (self.minima_ - margin > X) | (self.maxima_ + margin < X)
        far &= (margin > 0) if used is None else (margin > 0) & used
        if far.any():
            warn(
                OutsideRangeWarning,
                f"{far.any(axis=1).sum():,} of {len(X):,} rows lie far outside the training range "
                f"of {self._listed(far.any(axis=0))}, where the model has no evidence. Check the "
                "units, or train on rows like these.",
            )
        return X

    def _frame(self, X: Any, values: np.ndarray) -> pd.DataFrame:
        """A value for each row and column of X, under its labels."""
        index = X.index if isinstance(X, pd.DataFrame) else None
        return pd.DataFrame(values, index=index, columns=self._names)

    def _listed(self, mask: np.ndarray) -> str:
        return listed(name for name, chosen in zip(self._names, mask, strict=True) if chosen)

    def _filled(self, X: np.ndarray, used: np.ndarray | None = None) -> np.ndarray:
        missing = np.isnan(X)
        if not missing.any():
            return X
        matters = missing if used is None else missing & used
        if matters.any():
            warn(
                MissingValuesWarning,
                f"{matters.any(axis=1).sum():,} of {len(X):,} rows lack a value of "
                f"{self._listed(matters.any(axis=0))}, and get the training median. Fill or drop "
                "them first if a missing value is not a typical one.",
            )
        return np.where(missing, self.medians_, X)

    def _refuse_infinity(self, X: np.ndarray) -> None:
        endless = np.abs(X) > 1e150  # a square of more than this overflows
        if endless.any():
            raise ModelError(
                f"There is infinity, or a value too large to work with, in "
                f"{self._listed(endless.any(axis=0))}, first at row {endless.any(axis=1).argmax()}."
                " Cap the ratio, or set it to NaN where its denominator is zero."
            )


def _refuse_text(X: Any) -> None:
    if not isinstance(X, pd.DataFrame):
        return
    for name, column in X.select_dtypes(exclude=["number", "bool"]).items():
        try:
            column.astype(np.float64)
        except (TypeError, ValueError):
            raise ModelError(
                f"The column {name!r} is not numeric. Drop it, or turn it into columns of 0 and 1 "
                "with pandas.get_dummies."
            ) from None


def _warn_of_few_failures(failed: np.ndarray, columns: int) -> None:
    failures = int(failed.sum())
    fewer = min(failures, len(failed) - failures)
    if fewer < max(FEW_FAILURES, 2 * columns):
        what = "failures" if fewer == failures else "survivors"
        warn(
            FewFailuresWarning,
            f"There are only {fewer} {what} in {len(failed):,} rows, for {columns} columns, so the "
            "estimates and their tests are rough. Use more years, a longer horizon or fewer "
            "columns.",
        )
