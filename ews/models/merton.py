"""Merton (1974): equity as a call on the firm's assets.

Equation numbers are those of Charalambous, Martzoukos and Taoushianis (2019). Arguments broadcast
against each other. Rates, drifts and volatilities are yearly fractions, and times are years.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ews.models.units import check_units

__all__ = ["Assets", "distance_to_default", "merton_equity", "merton_pd", "solve_assets"]

_BLOCK = 16_384  # rows whose temporaries stay in the processor's cache
_CERTAIN = 8.5  # the normal distribution function is exactly 1 from here on
_STEP_TOLERANCE = 1e-6  # Newton's error after such a step is about its square
_PATIENCE = 8  # steps, after which every third halves the bracket
_SMALLEST = 1e-100  # stands in for zero equity or volatility, which gives their limit
_NARROW = 1e-5  # below this volatility, differences of N are taken from its slope
_ROOT_TWO_PI = np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class Assets:
    """The value and volatility of assets that explain those of equity.

    ``valid`` is false where an input is missing, infinite or negative, and the figures there are
    NaN. ``converged`` is false there too, and where the search gave up: the figures are then its
    last guess. ``d2`` is the distance to default at the riskless drift.
    """

    value: np.ndarray
    volatility: np.ndarray
    d2: np.ndarray
    valid: np.ndarray
    converged: np.ndarray


def solve_assets(
    equity: ArrayLike,
    equity_volatility: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    maturity: ArrayLike = 1.0,
    *,
    max_steps: int = 80,
) -> Assets:
    """The value and the volatility of a firm's assets, from those of its shares (Merton).

    It solves E = V N(d1) - D exp(-rT) N(d2) and E σE = V σV N(d1) for V and σV. Without debt the
    assets are the equity. As equity vanishes they tend to the discounted debt.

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
    maturity : float or array-like, default=1.0
        The years until the debt is due.
    max_steps : int, default=80
        The search gives up on a row after so many steps.

    Returns
    -------
    object
        With the arrays ``value``, ``volatility`` and ``d2``, the distance to default at the
        riskless drift. They are NaN where ``valid`` is false, for a missing or impossible input.
        ``converged`` is false there, and where the search gave up.

    Examples
    --------
    >>> from ews.models import solve_assets
    >>> assets = solve_assets(equity=3, equity_volatility=0.8, debt=10, rate=0.05)
    >>> print(assets.value.round(2), assets.volatility.round(4))
    12.4 0.2123
    """
    check_units(equity_volatility=equity_volatility, rate=rate)
    inputs = np.broadcast_arrays(*as_floats(equity, equity_volatility, debt, rate, maturity))
    shape = inputs[0].shape
    flat = [each.reshape(-1) for each in inputs]
    figures, flags = np.empty((3, inputs[0].size)), np.empty((2, inputs[0].size), bool)
    with np.errstate(all="ignore"):  # an overflow ends as a flagged row
        for start in range(0, inputs[0].size, _BLOCK):
            rows = slice(start, start + _BLOCK)
            figures[:, rows], flags[:, rows] = _solve_block([f[rows] for f in flat], max_steps)
    return Assets(*(each.reshape(shape) for each in (*figures, *flags)))


def merton_equity(
    asset_value: ArrayLike,
    asset_volatility: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    maturity: ArrayLike = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The value and the volatility of equity (equations 1 and 8): `solve_assets` in reverse."""
    value, volatility, debt, rate, maturity = as_floats(
        asset_value, asset_volatility, debt, rate, maturity
    )
    d2 = distance_to_default(value, volatility, debt, rate, maturity)
    exposure = value * ndtr(d2 + volatility * np.sqrt(maturity))
    equity = exposure - debt * np.exp(-rate * maturity) * ndtr(d2)
    with np.errstate(divide="ignore", invalid="ignore"):
        return equity, np.where(equity <= 0, np.inf, volatility * exposure / equity)


def distance_to_default(
    asset_value: ArrayLike,
    asset_volatility: ArrayLike,
    debt: ArrayLike,
    drift: ArrayLike,
    horizon: ArrayLike = 1.0,
) -> np.ndarray:
    """By how many standard deviations the assets are expected to exceed the debt.

    Parameters
    ----------
    asset_value : float or array-like
        The market value of the assets, in the unit of ``debt``.
    asset_volatility : float or array-like
        Their yearly standard deviation, as a fraction.
    debt : float or array-like
        What must be repaid at the horizon.
    drift : float or array-like
        The assets' expected yearly return, as a fraction.
    horizon : float or array-like, default=1.0
        In years.

    Returns
    -------
    ndarray
        (ln(V/D) + (μ - σ²/2) T) / (σ √T). It is infinite without debt.

    Examples
    --------
    >>> from ews.models import distance_to_default
    >>> distance_to_default([120, 200], 0.2, debt=100, drift=0.02).round(2).tolist()
    [0.91, 3.47]
    """
    value, volatility, debt, drift, horizon = as_floats(
        asset_value, asset_volatility, debt, drift, horizon
    )
    check_units(asset_volatility=volatility)
    with np.errstate(all="ignore"):
        cover = np.where((debt == 0) & (value == 0), np.inf, np.log(value / debt))
        spread = np.maximum(volatility * np.sqrt(horizon), _SMALLEST)
        return (cover + (drift - volatility**2 / 2) * horizon) / spread


def merton_pd(
    asset_value: ArrayLike,
    asset_volatility: ArrayLike,
    debt: ArrayLike,
    drift: ArrayLike,
    horizon: ArrayLike = 1.0,
) -> np.ndarray:
    """Merton's PD: the chance that the assets are worth less than the debt at the horizon.

    Parameters
    ----------
    asset_value : float or array-like
        The market value of the assets, in the unit of ``debt``.
    asset_volatility : float or array-like
        Their yearly standard deviation, as a fraction.
    debt : float or array-like
        What must be repaid at the horizon.
    drift : float or array-like
        The assets' expected yearly return, as a fraction.
    horizon : float or array-like, default=1.0
        In years.

    Returns
    -------
    ndarray
        The normal tail beyond the `distance_to_default`.

    Examples
    --------
    >>> from ews.models import merton_pd
    >>> merton_pd([120, 200], 0.2, debt=100, drift=0.02).round(4).tolist()
    [0.181, 0.0003]
    """
    return ndtr(-distance_to_default(asset_value, asset_volatility, debt, drift, horizon))


def as_floats(*values: ArrayLike) -> list[np.ndarray]:
    return [np.asarray(value, dtype=float) for value in values]


def normal_density(x: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * x * x) / _ROOT_TWO_PI


def _solve_block(
    inputs: list[np.ndarray], max_steps: int
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    equity, equity_volatility, debt, rate, maturity = inputs
    valid = np.isfinite(equity + equity_volatility + debt + rate + maturity)
    valid &= (equity >= 0) & (equity_volatility >= 0) & (debt >= 0) & (maturity > 0)
    strike, root_time = debt * np.exp(-rate * maturity), np.sqrt(maturity)
    cushion = np.where(debt == 0, np.inf, np.maximum(equity / strike, _SMALLEST))
    spread = np.maximum(equity_volatility * root_time, _SMALLEST)
    # The answer if default were impossible. It is exact for most firms, and bounds d2 for the rest.
    value, v = equity + strike, spread / (1 + 1 / cushion)
    d2 = np.log1p(cushion) / v - v / 2
    converged = valid.copy()
    risky = np.flatnonzero(valid & (d2 < _CERTAIN))
    e, s = cushion[risky], spread[risky]
    found, converged[risky] = _find_d2(e, s, d2[risky], max_steps)
    v_found = s * e / (e + ndtr(found))
    d2[risky], v[risky] = found, v_found
    value[risky] = strike[risky] * np.exp(v_found * (found + v_found / 2))
    figures = [np.where(valid, each, np.nan) for each in (value, v / root_time, d2)]
    return figures, [valid, converged & np.isfinite(value)]


def _find_d2(
    e: np.ndarray, s: np.ndarray, high: np.ndarray, max_steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method on d2 alone, kept inside a bracket. Finished rows leave the arrays.

    With e = E / (D exp(-rT)) and s = σE √T, the two equations give σV √T = s e / (e + N(d2)).
    """
    result, converged = high.copy(), np.zeros(len(e), bool)
    # N(d1) is at least e / (1 + e), which exceeds N(-22) for any e that is let in.
    rows, d2, low = np.arange(len(e)), high, ndtri(_SMALLEST / 2) - s
    for count in range(max_steps):
        if not len(rows):
            break
        gap, slope = _mismatch(d2, e, s)
        step = gap / slope
        result[rows] = d2 - step
        converged[rows] = done = np.abs(step) < _STEP_TOLERANCE
        left = np.flatnonzero(~done)
        rows, d2, e, s, step, gap = (each[left] for each in (rows, d2, e, s, step, gap))
        low, high = np.where(gap > 0, low[left], d2), np.where(gap > 0, d2, high[left])
        d2 = d2 - step
        crawling = count > _PATIENCE and count % 3 == 0
        d2 = np.where((d2 > low) & (d2 < high) & (not crawling), d2, (low + high) / 2)
    result[rows] = d2
    return result, converged


def _mismatch(d2: np.ndarray, e: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ln(V N(d1)) - ln(E + D exp(-rT) N(d2)) and its derivative, free of cancellation."""
    n2 = ndtr(d2)
    share = e / (e + n2)
    v = s * share
    d1 = d2 + v
    n1 = ndtr(d1)
    mills1, mills2 = normal_density(d1) / n1, normal_density(d2) / n2
    log_rise, mills_rise = np.log(n1 / n2), mills1 - mills2
    if v.min() < _NARROW:
        narrow, mills = v < _NARROW, (mills1 + mills2) / 2
        log_rise = np.where(narrow, v * mills, log_rise)
        mills_rise = np.where(narrow, -v * mills * (d2 + mills), mills_rise)
    gap = v * (d2 + v / 2) + log_rise - np.log1p(e / n2)
    v_slope = -v * mills2 * (1 - share)
    return gap, v + v_slope * (d1 + mills1) + mills_rise + mills2 * share
