"""Firm models with fixed coefficients. They give one-year PDs, and need no failures to learn from.

Each takes a DataFrame with the indicator frame's column names, and ignores further columns.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from ews.errors import ModelError
from ews.indicators.firm import ALTMAN_WEIGHTS
from ews.models.checks import listed
from ews.models.fixed import FixedClassifier
from ews.models.names import KEEP_NAMES
from ews.models.specifications import SPECIFICATIONS, SURVIVOR_MEANS
from ews.models.units import check_units

__all__ = ["AltmanZ", "PublishedLogit", "StructuralPD"]


class PublishedLogit(FixedClassifier):
    """A firm's one-year PD by a logit with published coefficients. It needs no fit.

    The models are those of table 5 in Charalambous, Martzoukos and Taoushianis (2019). Each takes a
    DataFrame with its ratios as fractions, under the names in docs/indicators.md, and none missing.
    The error for a lacking column lists those needed.

    Parameters
    ----------
    name : {"aan", "ohlson", "chs", "altman_lt", "ohlson_lt", "chs_lt"}, default="ohlson_lt"
        Almamy-Aston-Ngwa, Ohlson, Campbell-Hilscher-Szilagyi or Altman. Those that end in ``_lt``
        also read ``leland_toft_pd``.
    price_level : float, default=100.0
        The price index by which Ohlson deflates assets. Give ``size`` undeflated, as ln of total
        assets in thousands.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Attributes
    ----------
    intercept_ : float
        The log-odds of the paper's average survivor.

    Examples
    --------
    >>> import pandas as pd
    >>> from ews.models import PublishedLogit
    >>> firm = pd.DataFrame({"working_capital_ratio": [0.2], "retained_earnings_ratio": 0.1})
    >>> firm = firm.assign(ebit_ratio=0.1, market_to_liabilities=1.5, sales_ratio=1.0)
    >>> firm["cash_flow_ratio"] = 0.08
    >>> model = PublishedLogit("aan")
    >>> model.predict_pd(firm).round(4).tolist()
    [0.0048]
    >>> model.contributions(firm)["ebit_ratio"].round(3).tolist()
    [-0.101]
    """

    def __init__(
        self, name: str = "ohlson_lt", *, price_level: float = 100.0, failure_label: Any = None
    ) -> None:
        self.name = name
        self.price_level = price_level
        self.failure_label = failure_label

    @property
    def intercept_(self) -> float:
        """The log-odds of the paper's average survivor."""
        constant, slopes = self._coefficients()
        return constant + sum(slope * SURVIVOR_MEANS[name] for name, slope in slopes.items())

    def _failure_log_odds(self, X: pd.DataFrame) -> np.ndarray:
        return self.intercept_ + self.contributions(X).to_numpy().sum(axis=1)

    def contributions(self, X: pd.DataFrame) -> pd.DataFrame:
        """Each ratio's part in the log-odds. With ``intercept_`` they add up to them.

        Parameters
        ----------
        X : DataFrame
            The rows to score, with the columns that the model needs.

        Returns
        -------
        DataFrame
            A term for each row, and each ratio that the model reads.
        """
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


class AltmanZ(FixedClassifier):
    """Altman's (1968) Z of a firm, and a one-year PD that ranks as Z does. It needs no fit.

    Altman gives no PD, so the log-odds are ``constant + slope * asinh(Z)``. The defaults are our
    fit to US listed firms of 1999-2011.

    Parameters
    ----------
    constant : float, default=-4.83
        The log-odds of failure at a Z of 0.
    slope : float, default=-0.28
        Their change for each unit of asinh(Z).
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Examples
    --------
    >>> import pandas as pd
    >>> from ews.models import AltmanZ
    >>> firm = pd.DataFrame({"working_capital_ratio": [0.2], "retained_earnings_ratio": 0.1})
    >>> firm = firm.assign(ebit_ratio=0.1, market_to_liabilities=1.5, sales_ratio=1.0)
    >>> AltmanZ().z_score(firm).round(2).tolist(), AltmanZ().predict_pd(firm).round(4).tolist()
    ([2.61], [0.005])
    """

    def __init__(
        self, *, constant: float = -4.83, slope: float = -0.28, failure_label: Any = None
    ) -> None:
        self.constant = constant
        self.slope = slope
        self.failure_label = failure_label

    def z_score(self, X: pd.DataFrame) -> np.ndarray:
        """Altman's Z. Higher is safer.

        Parameters
        ----------
        X : DataFrame
            With ``working_capital_ratio``, ``retained_earnings_ratio``, ``ebit_ratio``,
            ``market_to_liabilities`` and ``sales_ratio``, as fractions and none missing.

        Returns
        -------
        ndarray
            Their sum with the weights 1.2, 1.4, 3.3, 0.6 and 0.999.
        """
        return _complete(X, list(ALTMAN_WEIGHTS)).to_numpy() @ list(ALTMAN_WEIGHTS.values())

    def _failure_log_odds(self, X: pd.DataFrame) -> np.ndarray:
        return self.constant + self.slope * np.arcsinh(self.z_score(X))


class StructuralPD(FixedClassifier):
    """The column ``merton_pd`` or ``leland_toft_pd``, taken as the PD without calibration."""

    def __init__(self, column: str = "leland_toft_pd", *, failure_label: Any = None) -> None:
        self.column = column
        self.failure_label = failure_label

    def _failure_log_odds(self, X: pd.DataFrame) -> np.ndarray:
        pds = _complete(X, [self.column])[self.column].to_numpy()
        if (np.abs(pds - 0.5) > 0.5 + 1e-9).any():
            raise ModelError(f"{self.column!r} must lie from 0 to 1. Divide a percent by 100.")
        return logit(pds.clip(1e-300, 1 - 1e-15))


def _complete(X: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    if lacking := [name for name in names if name not in getattr(X, "columns", ())]:
        hint = "" if hasattr(X, "columns") else f" {KEEP_NAMES}"
        raise ModelError(f"This model needs a DataFrame with {listed(lacking, most=12)}.{hint}")
    values = X[list(names)].astype(float)
    if gaps := [name for name in names if not np.isfinite(values[name]).all()]:
        raise ModelError(
            f"{listed(gaps)} must have a finite value in every row, since a published model has "
            "nothing to fill a gap with. Leave those rows to another model."
        )
    check_units(**{name: values[name] for name in names})
    return values
