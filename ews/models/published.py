"""Firm models with fixed coefficients. They give one-year PDs, and need no failures to learn from.

Each takes a DataFrame with the indicator frame's column names, and ignores further columns.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit
from sklearn.base import BaseEstimator, ClassifierMixin

from ews.errors import ModelError
from ews.indicators.firm import ALTMAN_WEIGHTS
from ews.models.checks import listed
from ews.models.specifications import SPECIFICATIONS, SURVIVOR_MEANS

__all__ = ["AltmanZ", "PublishedLogit", "StructuralPD"]


class _Fixed(ClassifierMixin, BaseEstimator):
    classes_ = np.array([0, 1])

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def fit(self, X: pd.DataFrame, y: ArrayLike | None = None) -> Self:
        """There is nothing to learn."""
        return self

    def decision_function(self, X: pd.DataFrame) -> np.ndarray:
        raise NotImplementedError

    def predict_proba(self, X: pd.DataFrame) -> np.ndarray:
        log_odds = self.decision_function(X)
        return np.column_stack([expit(-log_odds), expit(log_odds)])

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        return (self.decision_function(X) > 0).astype(int)


class PublishedLogit(_Fixed):
    """A model of table 5 in Charalambous, Martzoukos and Taoushianis (2019).

    ``name`` is ``aan``, ``ohlson``, ``chs``, ``altman_lt``, ``ohlson_lt`` or ``chs_lt``. Ohlson's
    SIZE is the log of assets in millions over a price index, here the constant ``price_level``.
    """

    def __init__(self, name: str = "ohlson_lt", *, price_level: float = 100.0) -> None:
        self.name = name
        self.price_level = price_level

    @property
    def intercept_(self) -> float:
        """The log-odds of the paper's average survivor."""
        constant, slopes = self._coefficients()
        return constant + sum(slope * SURVIVOR_MEANS[name] for name, slope in slopes.items())

    def decision_function(self, X: pd.DataFrame) -> np.ndarray:
        return self.intercept_ + self.contributions(X).to_numpy().sum(axis=1)

    def contributions(self, X: pd.DataFrame) -> pd.DataFrame:
        """Terms that sum to the log-odds less ``intercept_``."""
        slopes = pd.Series(self._coefficients()[1])
        typical = {
            **SURVIVOR_MEANS,
            "size": SURVIVOR_MEANS["size"] + np.log(1000 * self.price_level),
        }
        return (_complete(X, list(slopes.index)) - pd.Series(typical)[slopes.index]) * slopes

    def _coefficients(self) -> tuple[float, dict[str, float]]:
        known = {name: each for name, each in SPECIFICATIONS.items() if each.published}
        if self.name not in known or not self.price_level > 0:
            raise ModelError(f"name must be one of {listed(known)}, and price_level above 0.")
        constant, *slopes = known[self.name].published
        return constant, dict(zip(known[self.name].features, slopes, strict=True))


class AltmanZ(_Fixed):
    """Altman's (1968) Z. He gives no PD, so the log-odds are ``constant + slope * asinh(Z)``.

    The defaults are our fit to US listed firms of 1999-2011. The ranking is that of Z itself.
    """

    def __init__(self, *, constant: float = -4.83, slope: float = -0.28) -> None:
        self.constant = constant
        self.slope = slope

    def z_score(self, X: pd.DataFrame) -> np.ndarray:
        return _complete(X, list(ALTMAN_WEIGHTS)).to_numpy() @ list(ALTMAN_WEIGHTS.values())

    def decision_function(self, X: pd.DataFrame) -> np.ndarray:
        return self.constant + self.slope * np.arcsinh(self.z_score(X))


class StructuralPD(_Fixed):
    """The column ``merton_pd`` or ``leland_toft_pd``, taken as the PD without calibration."""

    def __init__(self, column: str = "leland_toft_pd") -> None:
        self.column = column

    def decision_function(self, X: pd.DataFrame) -> np.ndarray:
        return logit(_complete(X, [self.column])[self.column].to_numpy().clip(1e-300, 1 - 1e-15))


def _complete(X: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    if lacking := [name for name in names if name not in getattr(X, "columns", ())]:
        raise ModelError(f"This model needs a DataFrame with {listed(lacking, most=12)}.")
    values = X[list(names)].astype(float)
    if gaps := [name for name in names if not np.isfinite(values[name]).all()]:
        raise ModelError(
            f"{listed(gaps)} must have a finite value in every row, since a published model has "
            "nothing to fill a gap with. Leave those rows to another model."
        )
    return values
