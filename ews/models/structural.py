"""Both structural models at once, from what can be observed, with a reason for each odd row."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ews.errors import ModelError
from ews.models.leland_toft import first_passage_pd, leland_toft_barrier
from ews.models.merton import as_floats, solve_assets
from ews.settings.files import check
from ews.settings.market import MarketSettings

__all__ = ["structural_pds"]


def structural_pds(
    *,
    equity: ArrayLike,
    equity_volatility: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    drift: ArrayLike,
    coupon: ArrayLike = 0.0,
    dividends: ArrayLike = 0.0,
    horizon: float = 1.0,
    settings: MarketSettings | Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Merton's and Leland-Toft's PDs of listed firms, from their shares and their debt.

    Each argument is one number, or one for each firm and date. docs/methods/structural.md has the
    method.

    Parameters
    ----------
    equity : float or array-like
        The market value of all shares, in the unit of ``debt``.
    equity_volatility : float or array-like
        The yearly standard deviation of their return, as a fraction.
    debt : float or array-like
        The default point: what must be repaid.
    rate : float or array-like
        The riskless yearly rate, as a fraction.
    drift : float or array-like
        The assets' expected yearly return, as a fraction.
    coupon : float or array-like, default=0.0
        The interest paid in a year, in the unit of ``debt``.
    dividends : float or array-like, default=0.0
        The dividends paid in a year, in the same unit.
    horizon : float, default=1.0
        The years within which the PDs count a default.
    settings : dict, optional
        Leland-Toft's ``tax_rate`` (0.15), ``bankruptcy_cost`` (0.3) and ``debt_maturity`` (10
        years), where they are to differ.

    Returns
    -------
    DataFrame
        ``asset_value``, ``asset_volatility``, ``distance_to_default``, ``merton_pd``, ``payout``,
        ``barrier``, ``leland_toft_pd``, ``converged`` and ``note``, in the order of the input and
        indexed from 0. The note is empty for an ordinary row. It names the limit that was taken, or
        says why figures are missing.

    Examples
    --------
    >>> from ews.models import structural_pds
    >>> found = structural_pds(
    ...     equity=[3, 30], equity_volatility=0.8, debt=10, rate=0.05, drift=0.05, coupon=0.6
    ... )
    >>> found[["asset_value", "merton_pd", "leland_toft_pd"]].round(3)
       asset_value  merton_pd  leland_toft_pd
    0       12.395      0.127           0.027
    1       39.474      0.021           0.000
    """
    if not 0 < horizon < np.inf:
        raise ModelError(f"The horizon is {horizon}. It must be a positive number of years.")
    if not isinstance(settings, MarketSettings):
        settings = check("The market settings", dict(settings or {}), MarketSettings)
    given = as_floats(equity, equity_volatility, debt, rate, drift, coupon, dividends)
    equity, volatility, debt, rate, drift, coupon, dividends = np.broadcast_arrays(
        *map(np.atleast_1d, given)
    )
    assets = solve_assets(equity, volatility, debt, rate)
    usable = assets.converged & np.isfinite(drift)
    has_payments = np.isfinite(coupon + dividends) & (coupon >= 0) & (dividends >= 0)
    value, sigma = (np.where(usable, each, np.nan) for each in (assets.value, assets.volatility))
    with np.errstate(all="ignore"):
        # From d2, since ln(V/D) has no digits left when equity is near nothing.
        rest = ((drift - sigma**2 / 2) * horizon - (rate - sigma**2 / 2)) / sigma
        distance = (assets.d2 + rest) / np.sqrt(horizon)
        payout = np.where(has_payments, (coupon + dividends) / np.maximum(value, 1e-100), np.nan)
    barrier = leland_toft_barrier(
        coupon,
        debt,
        rate,
        sigma,
        payout,
        tax_rate=settings.tax_rate,
        bankruptcy_cost=settings.bankruptcy_cost,
        debt_maturity=settings.debt_maturity,
    )
    notes = {
        "the value of equity is missing or negative": ~_amount(equity),
        "the volatility of equity is missing or negative": ~_amount(volatility),
        "the debt is missing or negative": ~_amount(debt),
        "the rate or the drift is missing": ~np.isfinite(rate + drift),
        "the asset value did not converge": ~assets.converged,
        "no Leland-Toft PD: interest or dividends are missing or negative": ~has_payments,
        "no debt": debt == 0,
        "assets are at or below the barrier": value <= barrier,
        "equity is worth next to nothing": equity < 1e-6 * debt,
        "no barrier: the tax saved outweighs the debt service": barrier == 0,
        "no coupon": coupon == 0,
    }
    codes = np.select(list(notes.values()), list(range(1, len(notes) + 1)), 0)
    return pd.DataFrame(
        {
            "asset_value": value,
            "asset_volatility": sigma,
            "distance_to_default": distance,
            "merton_pd": ndtr(-distance),
            "payout": payout,
            "barrier": barrier,
            "leland_toft_pd": first_passage_pd(value, barrier, sigma, drift, payout, horizon),
            "converged": assets.converged,
            "note": pd.Categorical.from_codes(codes, ["", *notes]),
        }
    )


def _amount(values: np.ndarray) -> np.ndarray:
    return np.isfinite(values) & (values >= 0)
