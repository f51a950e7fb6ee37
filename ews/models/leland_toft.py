"""Leland and Toft (1996): shareholders give up when the assets first fall to a barrier.

Equation numbers are those of Charalambous, Martzoukos and Taoushianis (2019). Arguments broadcast
against each other. Rates, drifts and volatilities are yearly fractions, and times are years.
"""

import itertools

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf, erfcx, ndtr

from ews.models.merton import as_floats, normal_density
from ews.models.units import check_units

__all__ = ["SCENARIOS", "first_passage_pd", "leland_toft_barrier"]

_SHARES = (0.15, 0.20, 0.25, 0.30, 0.35, 0.40)
SCENARIOS: list[dict[str, float]] = [
    {"tax_rate": tax_rate, "debt_maturity": float(years), "bankruptcy_cost": cost}
    for tax_rate, years, cost in itertools.product(_SHARES, range(8, 21, 2), _SHARES)
]
"""The 252 settings of the paper's sensitivity analysis (its appendix A)."""

_LOWEST_VOLATILITY = 1e-12  # stands in for zero, which gives its limit
_SMALL_RATE = 0.01  # of |r| T. Equation 5 divides by r twice, and loses digits below this.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_ROOT_TWO = np.sqrt(2)


def leland_toft_barrier(
    coupon: ArrayLike,
    principal: ArrayLike,
    rate: ArrayLike,
    asset_volatility: ArrayLike,
    payout: ArrayLike,
    *,
    tax_rate: ArrayLike = 0.15,
    bankruptcy_cost: ArrayLike = 0.30,
    debt_maturity: ArrayLike = 10.0,
) -> np.ndarray:
    """The asset value at which shareholders choose bankruptcy (Leland and Toft, 1996).

    Parameters
    ----------
    coupon : float or array-like
        The interest paid in a year, as an amount.
    principal : float or array-like
        The debt, in the same unit.
    rate : float or array-like
        The riskless yearly rate, as a fraction. It may be zero.
    asset_volatility : float or array-like
        The assets' yearly standard deviation, as a fraction.
    payout : float or array-like
        A year's interest and dividends over the assets.
    tax_rate : float or array-like, default=0.15
        The corporate tax rate.
    bankruptcy_cost : float or array-like, default=0.3
        The share of the assets that is lost in bankruptcy.
    debt_maturity : float or array-like, default=10.0
        The maturity of new debt, in years.

    Returns
    -------
    ndarray
        The barrier, in the unit of ``principal``. It is 0, so that the firm never fails, without
        debt or where the tax saved on interest outweighs the cost of serving it.

    Examples
    --------
    >>> from ews.models import leland_toft_barrier
    >>> print(leland_toft_barrier(6, 100, rate=0.05, asset_volatility=0.2, payout=0.04).round(1))
    78.7
    """
    check_units(asset_volatility=asset_volatility, rate=rate)
    coupon, principal, tax_rate, cost = as_floats(coupon, principal, tax_rate, bankruptcy_cost)
    r, sigma, payout, years = np.broadcast_arrays(
        *as_floats(rate, asset_volatility, payout, debt_maturity)
    )
    sigma = np.maximum(sigma, _LOWEST_VOLATILITY)
    with np.errstate(all="ignore"):  # each branch is also worked out where it is not used
        a = (r - payout) / sigma**2 - 0.5
        z = np.sqrt(np.maximum(a * a + 2 * r / sigma**2, 0))
        x_over_r = np.where(a < 0, 2 / (sigma**2 * (z - a)), (a + z) / r)
        x = x_over_r * r
        per_principal, per_coupon = _debt_terms(a, z, x, r, sigma, years)
        small = np.abs(r) * years < _SMALL_RATE
        if small.any():
            terms = _integrated_debt_terms(a[small], r[small], sigma[small], years[small])
            per_principal[small], per_coupon[small] = terms
        burden = coupon * (per_coupon - tax_rate * x_over_r) + principal * per_principal
        minus_b = per_principal + r * per_coupon
        return np.maximum(burden / (1 + cost * x + (1 - cost) * minus_b), 0)


def first_passage_pd(
    asset_value: ArrayLike,
    barrier: ArrayLike,
    asset_volatility: ArrayLike,
    drift: ArrayLike,
    payout: ArrayLike,
    horizon: ArrayLike = 1.0,
) -> np.ndarray:
    """The chance that the assets touch a barrier at any time within the horizon.

    Parameters
    ----------
    asset_value : float or array-like
        The market value of the assets.
    barrier : float or array-like
        In the same unit, such as the `leland_toft_barrier`.
    asset_volatility : float or array-like
        The assets' yearly standard deviation, as a fraction.
    drift : float or array-like
        Their expected yearly return before payouts, as a fraction.
    payout : float or array-like
        A year's interest and dividends over the assets.
    horizon : float or array-like, default=1.0
        In years.

    Returns
    -------
    ndarray
        The PD. It is 1 for assets at or below the barrier, and 0 for a barrier of 0.

    Examples
    --------
    >>> from ews.models import first_passage_pd
    >>> first_passage_pd([120, 90], 100, 0.2, drift=0.06, payout=0.04).round(3).tolist()
    [0.362, 1.0]
    """
    value, barrier, sigma, drift, payout, horizon = as_floats(
        asset_value, barrier, asset_volatility, drift, payout, horizon
    )
    check_units(asset_volatility=sigma)
    sigma = np.maximum(sigma, _LOWEST_VOLATILITY)
    with np.errstate(all="ignore"):
        room, trend = np.log(value / barrier), drift - payout - sigma**2 / 2
        spread = sigma * np.sqrt(horizon)
        x, z = (-room - trend * horizon) / spread, (-room + trend * horizon) / spread
        # For z < 0, exp(Y) can overflow while N(Z) underflows. Their product is tame.
        reflected = np.where(
            z < 0,
            erfcx(-z / _ROOT_TWO) * np.exp(-x * x / 2) / 2,
            np.exp(-2 * room * trend / sigma**2) * ndtr(z),
        )
        pd = np.minimum(ndtr(x) + reflected, 1)
    return np.where((barrier == 0) & (value >= 0), 0.0, np.where(value <= barrier, 1.0, pd))


def _debt_terms(
    a: np.ndarray, z: np.ndarray, x: np.ndarray, r: np.ndarray, sigma: np.ndarray, years: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """-A / (rT) and (A / (rT) - B) / r. The two densities in the paper's A cancel exactly."""
    s = sigma * np.sqrt(years)
    zs = np.maximum(z * s, _LOWEST_VOLATILITY)
    tail = 2 * z * ndtr(-zs) - x
    big_a = tail + 2 * a * np.exp(-r * years) * ndtr(a * s)
    big_b = tail - (erf(zs / _ROOT_TWO) / zs + 2 * normal_density(zs)) / s
    return np.array(-big_a / (r * years)), np.array((big_a / (r * years) - big_b) / r)


def _integrated_debt_terms(
    a: np.ndarray, r: np.ndarray, sigma: np.ndarray, years: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same terms as means over t in [0, T] of exp(-rt) φ(t) and exp(-rt) φ(t) (T - t).

    φ(t) = 2 a N(aσ√t) + 2 n(aσ√t) / (σ√t) is the slope, at the barrier, of the chance of surviving
    until t. It is a constant plus a part that is smooth in √t and gone once |a| σ √t reaches 9.
    """
    per_principal, per_coupon = np.zeros(len(a)), np.zeros(len(a))
    size, constant = np.abs(a), np.maximum(a, 0)
    reach = np.minimum(np.sqrt(years), 9 / (size * sigma))
    for node, weight in zip((_NODES + 1) / 2, _WEIGHTS, strict=True):
        root_t = node * reach
        y = size * sigma * root_t
        fading = 2 * reach * (normal_density(y) - y * ndtr(-y)) / (sigma * years)
        for t, height in ((root_t**2, fading), (node * years, constant)):
            piece = weight * height * np.exp(-r * t)
            per_principal += piece
            per_coupon += piece * (years - t)
    return per_principal, per_coupon
