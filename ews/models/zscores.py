"""From a Z-score to a PD, after Bouvatier, Lepetit, Rehault and Strobel (2018).

These estimators take a DataFrame with a Z-score and, as controls, ``listed`` (1 or 0), ``size``
(ln of total assets in thousands) and ``vix`` (the year's mean).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit
from sklearn.utils import Tags

from ews.errors import ModelError
from ews.models.checks import FailureClassifier, MissingValuesWarning, warn
from ews.models.collinear import independent_columns
from ews.models.fixed import FixedClassifier
from ews.models.logit import fit_sound_logit, inverse
from ews.models.names import KEEP_NAMES, no_such_column, warn_if_unnamed
from ews.models.odds import LEAST_Z, bound_log_odds
from ews.models.units import check_units

__all__ = ["AugmentedZScore", "ZScoreBound", "ZScoreLogit", "log_modulus", "rescale_negative"]

CONTROLS = ("listed", "size", "vix")


@dataclass(frozen=True)
class Published:
    """A logit's coefficients. Its size is ln of total assets in units of so many thousands."""

    intercept: float
    coefficients: Mapping[str, float]
    size_unit: float


# The paper states no unit of size. docs/methods/zscores.md derives these from its tables.
PUBLISHED = {
    "us": Published(
        -11.1360,
        {"z": -1.6181, "listed": 0.4014, "size": 1.1543, "size_squared": -0.0432, "vix": 0.1178},
        size_unit=1,
    ),
    "europe": Published(
        -4.7536, {"z": -1.1306, "listed": 0.6654, "size": 0.2603, "vix": 0.0585}, size_unit=1000
    ),
}


def log_modulus(z: ArrayLike) -> np.ndarray:
    """sign(Z) ln(|Z| + 1): a logarithm that also takes negative scores."""
    z = np.asarray(z, dtype=float)
    return np.copysign(np.log1p(np.abs(z)), z)


def rescale_negative(z: ArrayLike) -> np.ndarray:
    """The paper's treatment: scores of 0 or less go, in order, under the least positive one."""
    z = np.asarray(z, dtype=float)
    low = z <= 0
    if not low.any():
        return z
    ceiling, floor = z[z > 0].min() if (z > 0).any() else LEAST_Z, z[low].min()
    return np.where(low, ceiling * (z - floor) / (ceiling - floor), z)


def design_terms(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The controls as they enter the logit: size is followed by its square."""
    terms = {}
    for name, values in columns.items():
        terms[name] = values
        if name == "size":
            terms["size_squared"] = values**2
    return terms


class ZScoreLogit(FailureClassifier):
    """A logit on a bank's Z-score, with all other columns as controls.

    The score enters as sign(Z) ln(|Z| + 1), and a column called ``size`` with its square too. A
    control that is empty or constant is left out, with a warning that names it.

    Parameters
    ----------
    z : str, optional
        The Z-score's column, by default the first.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Attributes
    ----------
    terms_, coef_, intercept_
        The terms' names, their coefficients, and the constant.
    covariance_ : ndarray
        Of the estimates, the intercept first.
    deviance_ : float
        Minus twice the log-likelihood of the training rows.

    Examples
    --------
    >>> import pandas as pd
    >>> from ews.models import ZScoreLogit
    >>> banks = pd.DataFrame({"z": [2] * 100 + [30] * 100})
    >>> failed = [1] * 20 + [0] * 80 + [1] * 2 + [0] * 98
    >>> model = ZScoreLogit().fit(banks, failed)
    >>> model.predict_pd(pd.DataFrame({"z": [2, 30]})).round(3).tolist()
    [0.2, 0.02]
    >>> model.summary().round(2)
               coefficient  standard_error
    term
    intercept        -0.21            0.50
    z                -1.07            0.32
    >>> model.augmented_z(banks[:1]).round(2).tolist()
    [1.18]
    >>> model.contributions(banks[:1]).round(2)
          z
    0  1.86
    """

    def __init__(self, z: str | None = None, *, failure_label: Any = None) -> None:
        self.z = z
        self.failure_label = failure_label

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Estimate the coefficients.

        Parameters
        ----------
        X : DataFrame or array
            The Z-score and any controls, such as ``listed``, ``size`` and ``vix``.
        y : array-like
            Each row's outcome: 1 for a failure and 0 for a survivor, or any two labels.
        sample_weight : array-like, optional
            Each row's weight. Whole numbers count as so many rows: see docs/python.md.
        groups : array-like, optional
            Each row's bank or firm, to cluster the standard errors.

        Returns
        -------
        self
            The fitted model.
        """
        rows = self._training_rows(X, y, sample_weight)
        if self.z is not None and self.z not in rows.names:
            raise no_such_column("z", [self.z], rows.names)
        warn_if_unnamed(self, "the first is taken as the Z-score, and size gets no square")
        terms = self._terms(rows.X)
        design = np.column_stack(list(terms.values()))
        usable = independent_columns(design, rows.weight, list(terms))
        self.terms_ = [name for name, kept in zip(terms, usable, strict=True) if kept]
        design = np.asfortranarray(np.column_stack([np.ones(len(design)), design[:, usable]]))
        fit = fit_sound_logit(design, rows.y, rows.weight)
        self.intercept_, self.coef_, self.deviance_ = fit.coef[0], fit.coef[1:], fit.deviance
        self.covariance_ = inverse(fit.information)
        if groups is not None:
            entity = pd.Series(groups).to_numpy()
            if len(entity) != len(rows.kept) or pd.isna(entity).any():
                raise ModelError("groups must name the entity of every row.")
            scores = pd.DataFrame(design * (rows.weight * (rows.y - expit(fit.eta)))[:, None])
            spread = scores.groupby(entity[rows.kept], sort=False).sum().to_numpy()
            self.covariance_ = self.covariance_ @ (spread.T @ spread) @ self.covariance_
        return self

    def _failure_log_odds(self, X: ArrayLike) -> np.ndarray:
        return self._log_odds_terms(self._scoring_rows(X)).sum(axis=1) + self.intercept_

    def augmented_z(self, X: ArrayLike) -> np.ndarray:
        """The Z-score with its controls: the log-odds of survival without the intercept.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        ndarray
            A score for each row. Higher is safer.
        """
        return -(self._failure_log_odds(X) - self.intercept_)

    def contributions(self, X: ArrayLike) -> pd.DataFrame:
        """Each column's exact part of the log-odds, measured from its training median.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        DataFrame
            A term for each row and column of ``X``. A positive one raises the PD.
        """
        terms = self._log_odds_terms(self._scoring_rows(X))
        return self._frame(X, terms - self._log_odds_terms(self.medians_[None]))

    def summary(self) -> pd.DataFrame:
        """The estimates.

        Returns
        -------
        DataFrame
            ``coefficient`` and ``standard_error``, by term.
        """
        return pd.DataFrame(
            {
                "coefficient": [self.intercept_, *self.coef_],
                "standard_error": np.sqrt(self.covariance_.diagonal()),
            },
            index=pd.Index(["intercept", *self.terms_], name="term"),
        )

    def _terms(self, X: np.ndarray) -> dict[str, np.ndarray]:
        columns = dict(zip(self._names, X.T, strict=True))
        score = self.z or self._names[0]
        return design_terms({**columns, score: log_modulus(columns[score])})

    def _log_odds_terms(self, X: np.ndarray) -> np.ndarray:
        terms, parts = self._terms(X), np.zeros(X.shape)
        for name, coefficient in zip(self.terms_, self.coef_, strict=True):
            column = name if name in self._names else "size"
            parts[:, self._names.index(column)] += coefficient * terms[name]
        return parts


class _Formula(FixedClassifier):
    """A model with nothing to learn. A row without its inputs gets NaN."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _columns(X: Any, names: Sequence[str]) -> list[np.ndarray]:
    if not isinstance(X, pd.DataFrame) or not set(names) <= set(X):
        hint = "" if isinstance(X, pd.DataFrame) else f" {KEEP_NAMES}"
        raise ModelError(f"This model needs a DataFrame with the columns {', '.join(names)}.{hint}")
    try:
        return [X[name].to_numpy(float) for name in names]
    except (TypeError, ValueError):
        raise ModelError(f"The columns {', '.join(names)} must hold numbers.") from None


class ZScoreBound(_Formula):
    """The bound 1 / (1 + Z²) on a bank's insolvency. It ranks well, and overstates the PD.

    It needs no fit, and gives NaN for a missing score. Negative scores keep their order, as in the
    paper, but by a fixed curve and not by the sample's range, so that one bank's PD never depends
    on another's.

    Parameters
    ----------
    z : str, default="z_expc"
        The Z-score's column.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Examples
    --------
    >>> import pandas as pd
    >>> from ews.models import ZScoreBound
    >>> banks = pd.DataFrame({"z_expc": [3, 7]})
    >>> ZScoreBound().predict_pd(banks).round(3).tolist()
    [0.1, 0.02]
    >>> ZScoreBound().contributions(banks)["z_expc"].round(2).tolist()
    [2.4, 0.7]
    """

    def __init__(self, z: str = "z_expc", *, failure_label: Any = None) -> None:
        self.z = z
        self.failure_label = failure_label

    def _failure_log_odds(self, X: pd.DataFrame) -> np.ndarray:
        (z,) = _columns(X, [self.z])
        return bound_log_odds(z)

    def contributions(self, X: pd.DataFrame) -> pd.DataFrame:
        """The log-odds, measured from a bound of 1%.

        Parameters
        ----------
        X : DataFrame
            The rows to score, with the columns that the model needs.

        Returns
        -------
        DataFrame
            The columns of ``X``, all 0 but the Z-score's.
        """
        parts = pd.DataFrame(0.0, index=X.index, columns=X.columns)
        return parts.assign(**{self.z: self._failure_log_odds(X) - logit(0.01)})


class AugmentedZScore(_Formula):
    """A bank's one-year PD by the published formula of Bouvatier and others (2018).

    It needs no fit, and the columns ``z_r3c``, ``size`` (ln of total assets in thousands) and
    ``vix`` (the year's mean). Where ``listed`` (1 or 0) is unknown its term is left out, with a
    warning: that gives an unlisted bank's PD. `ZScoreLogit` refits the coefficients.

    Parameters
    ----------
    region : {"us", "europe"}, default="us"
        Whose coefficients to use.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from ews.models import AugmentedZScore
    >>> banks = pd.DataFrame({"z_r3c": [40, 1.5], "listed": 0, "size": np.log(3e5), "vix": 30})
    >>> model = AugmentedZScore("us")
    >>> model.predict_pd(banks).round(4).tolist(), model.augmented_z(banks).round(2).tolist()
    ([0.0027, 0.1981], [-5.21, -9.74])
    >>> model.contributions(banks)["z_r3c"].round(2).tolist()
    [0.5, 5.03]
    """

    def __init__(self, region: str = "us", *, failure_label: Any = None) -> None:
        self.region = region
        self.failure_label = failure_label

    def augmented_z(self, X: pd.DataFrame) -> np.ndarray:
        """The augmented Z-score: the log-odds of survival without the intercept.

        Parameters
        ----------
        X : DataFrame
            The rows to score, with the columns that the model needs.

        Returns
        -------
        ndarray
            A score for each row, or NaN if it lacks an input. Higher is safer.
        """
        return -self._parts(X).sum(axis=1, skipna=False).to_numpy()

    def _failure_log_odds(self, X: pd.DataFrame) -> np.ndarray:
        return self._published.intercept - self.augmented_z(X)

    def contributions(self, X: pd.DataFrame) -> pd.DataFrame:
        """Each column's exact part of the log-odds, measured from an ordinary unlisted bank.

        That bank has a Z-score of 55 and assets of 200 million, at a VIX of 20.

        Parameters
        ----------
        X : DataFrame
            The rows to score, with the columns that the model needs.

        Returns
        -------
        DataFrame
            A term for each row and column of ``X``. A positive one raises the PD.
        """
        ordinary = {"z_r3c": [55.0], "listed": [0.0], "size": [math.log(200_000)], "vix": [20.0]}
        parts = self._parts(X) - self._parts(pd.DataFrame(ordinary)).iloc[0]
        return parts.reindex(columns=X.columns, fill_value=0.0)

    @property
    def _published(self) -> Published:
        if self.region not in PUBLISHED:
            raise ModelError(f"region must be 'us' or 'europe', not {self.region!r}.")
        return PUBLISHED[self.region]

    def _parts(self, X: pd.DataFrame) -> pd.DataFrame:
        weights = self._published.coefficients
        z, size, vix = _columns(X, ["z_r3c", "size", "vix"])
        check_units(size=size, vix=vix)
        listed = _columns(X, ["listed"])[0] if "listed" in X else np.full(len(X), np.nan)
        if unknown := int(np.isnan(listed).sum()):
            warn(
                MissingValuesWarning,
                f"Whether the bank is listed is unknown in {unknown:,} of {len(X):,} rows, so "
                f"that term is left out. A listed bank's odds are {math.exp(weights['listed']):.1f}"
                " times as high. Give a column 'listed' of 1 and 0.",
            )
        size = size - math.log(self._published.size_unit)
        parts = {
            "z_r3c": weights["z"] * log_modulus(z),
            "listed": weights["listed"] * np.nan_to_num(listed),
            "size": weights["size"] * size + weights.get("size_squared", 0) * size**2,
            "vix": weights["vix"] * vix,
        }
        return pd.DataFrame(parts, index=X.index)
