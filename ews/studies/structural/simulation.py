"""Simulated listed firms, whose true assets and true failure model are known."""

import numpy as np
import pandas as pd
from scipy.special import expit

from ews.indicators.frame import build_indicators
from ews.indicators.history import with_columns
from ews.models.merton import merton_equity
from ews.models.published import PublishedLogit
from ews.models.structural import structural_pds

TRUE_MODEL = "ohlson_lt"
_RETURNS = 30
_FIRST_YEAR = 2000


def simulate_firms(
    seed: int = 0, firms: int = 4000, years: int = 12
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """An indicator frame of generated firms, and their failures.

    Equity is Merton's call on assets of known value and volatility, which are kept as ``true_*``
    columns. Its volatility is then measured with the error of 30 daily returns. Failures are drawn
    from the published Ohlson model with Leland-Toft, so that model is right by construction.
    """
    random, shape = np.random.default_rng(seed), (firms, years + 1)

    def noise(spread: float) -> np.ndarray:
        return random.normal(0, spread, shape)

    def trait(mean: float, spread: float) -> np.ndarray:
        return random.normal(mean, spread, (firms, 1))

    health = noise(1)
    for step in range(1, years + 1):
        health[:, step] = 0.7 * health[:, step - 1] + 0.71 * health[:, step]
    assets = np.exp(trait(12.5, 1.8) + np.cumsum(0.04 * health + noise(0.1), axis=1))
    leverage = np.exp(trait(-0.7, 0.3) - 0.2 * health + noise(0.1))
    liabilities, roa = assets * leverage, 0.01 + 0.09 * health + noise(0.06)
    current_assets = assets * expit(trait(0, 0.6) + 0.2 * health + noise(0.3))
    current_liabilities = liabilities * expit(trait(-0.3, 0.5) + noise(0.4))
    short, long = 0.6 * current_liabilities, liabilities - current_liabilities
    debt, rate = short + long / 2, np.resize(np.linspace(0.05, -0.005, years + 1), shape)
    value = debt * (1 + np.exp(trait(0.3, 0.6) + 0.7 * health + noise(0.4)))
    sigma = np.exp(trait(-1.1, 0.35) + noise(0.15))
    equity, volatility = merton_equity(value, sigma, debt, rate)
    coupon = debt * (rate + 0.04)
    items = {
        "total_assets": assets,
        "total_liabilities": liabilities,
        "current_assets": current_assets,
        "current_liabilities": current_liabilities,
        "cash": current_assets * expit(noise(0.7) - 1 + 0.3 * health),
        "short_term_debt": short,
        "long_term_debt": long,
        "retained_earnings": assets * (0.6 - leverage + trait(0, 0.3)),
        "market_value": equity,
        "net_income": roa * assets,
        "ebit": (roa + noise(0.02)) * assets + coupon,
        "sales": assets * np.exp(trait(0, 0.4) + noise(0.1)),
        "interest_expense": coupon,
        "operating_cash_flow": assets * (0.05 + 0.6 * roa + noise(0.1)),
    }
    year = np.tile(np.arange(years + 1) + _FIRST_YEAR - 1, firms)
    ends = (year - 1969).astype("datetime64[Y]").astype("datetime64[D]") - 1
    keys = {
        "entity": np.repeat([f"simulated-{number:06}" for number in range(firms)], years + 1),
        "quarter": 4 * year + 3,
        "end_date": ends,
        "available": ends + 120,
        "flow_months": 12.0,
    }
    filings = pd.DataFrame(keys | {name: values.ravel() for name, values in items.items()})
    log_return = np.clip(0.05 + 0.25 * health + noise(0.3), -3, 3)
    measured = volatility * np.sqrt(random.chisquare(_RETURNS - 1, shape) / (_RETURNS - 1))
    observed = {"equity_volatility": measured, "debt": debt, "rate": rate, "drift": log_return}
    observed = {name: values.ravel() for name, values in (observed | {"coupon": coupon}).items()}
    solved = structural_pds(equity=equity.ravel(), **observed)
    market = {
        "dividends": np.zeros(shape),
        "equity_volatility_3m": volatility * np.exp(noise(0.09)),
        "excess_return": log_return - 0.06,
        "relative_size": np.log(equity / 1e10),
        "log_price": trait(2.5, 0.6) + 0.5 * np.log(equity / assets),
        "true_asset_value": value,
        "true_asset_volatility": sigma,
        "true_equity_volatility": volatility,
    }
    columns = {name: values.to_numpy() for name, values in solved.select_dtypes("float").items()}
    columns |= observed | {name: values.ravel() for name, values in market.items()}
    panel = with_columns(build_indicators(filings, "firm"), columns)
    return _with_failures(panel[year >= _FIRST_YEAR].copy(), random)


def _with_failures(
    panel: pd.DataFrame, random: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    fails = random.random(len(panel)) < PublishedLogit(TRUE_MODEL).predict_proba(panel)[:, 1]
    alive = pd.Series(fails).groupby(panel["entity"].to_numpy()).cumsum().to_numpy() == fails
    last = panel[alive & fails]
    dates = last["available"] + pd.to_timedelta(random.integers(1, 365, len(last)), "D")
    events = pd.DataFrame({"entity": last["entity"], "event": "failure", "date": dates})
    return panel[alive].reset_index(drop=True), events.reset_index(drop=True)
