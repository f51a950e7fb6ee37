"""A firm's ratios: those of Altman, Ohlson, Campbell-Hilscher-Szilagyi and Taoushianis (2025)."""

import numpy as np
import pandas as pd

from ews.indicators.catalogue import Indicator
from ews.indicators.flows import yearly
from ews.indicators.history import LOOKBACK_QUARTERS, History, first_known, ratio
from ews.items import RATIO_PREFIX

# Also the value once book equity is gone, as the ratio would otherwise change sign.
HIGHEST_MARKET_TO_BOOK = 100.0

_COMMON = ("equity_ratio", "roa", "size", "asset_growth")
_CAPITAL, _EARNINGS, _LIQUIDITY, _MARKET = "Capital", "Earnings", "Liquidity", "Market"

INDICATORS = [
    Indicator("liabilities_ratio", "Liabilities to assets", "Liabilities are {} of assets", "percent", 1),
    Indicator("insolvent", "Liabilities exceed assets", "Liabilities exceed assets: {}", "flag", 1),
    Indicator("short_debt_ratio", "Short-term debt to assets", "Short-term debt is {} of assets", "percent", 1, _CAPITAL, True),
    Indicator("long_debt_ratio", "Long-term debt to assets", "Long-term debt is {} of assets", "percent", 1, _CAPITAL, True),
    Indicator("retained_earnings_ratio", "Retained earnings to assets", "Retained earnings are {} of assets", "percent", -1, _CAPITAL, True),
    Indicator("current_liabilities_ratio", "Current liabilities to assets", "Current liabilities are {} of assets", "percent", 1),
    Indicator("working_capital_ratio", "Working capital to assets", "Working capital is {} of assets", "percent", -1, _LIQUIDITY, True),
    Indicator("current_ratio", "Current ratio", "Current assets cover {} of current liabilities", "percent", -1, _LIQUIDITY, True),
    Indicator("quick_ratio", "Quick ratio", "Current assets less inventory cover {} of current liabilities", "percent", -1),
    Indicator("current_burden", "Current liabilities to current assets", "Current liabilities are {} of current assets", "percent", 1),
    Indicator("cash_cover", "Cash to current liabilities", "Cash covers {} of current liabilities", "percent", -1, _LIQUIDITY, True),
    Indicator("near_cash_ratio", "Near-cash assets to assets", "Current assets other than inventory and receivables are {} of assets", "percent", -1),
    Indicator("near_cash_change", "Yearly change in near-cash assets", "Near-cash assets moved {} of assets in a year", "points", -1),
    Indicator("near_cash_cover", "Near-cash assets to current liabilities", "Near-cash assets cover {} of current liabilities", "percent", -1),
    Indicator("projected_cash_ratio", "Near-cash assets after another year of losses", "Another year of such results would leave near-cash assets at {} of assets", "percent", -1),
    Indicator("inventory_ratio", "Inventory to assets", "Inventory is {} of assets", "percent", 1),
    Indicator("receivables_ratio", "Receivables to assets", "Receivables are {} of assets", "percent", -1),
    Indicator("ebit_ratio", "EBIT to assets", "EBIT is {} of assets", "percent", -1, _EARNINGS, True),
    Indicator("ebitda_cover", "EBITDA to liabilities", "EBITDA is {} of liabilities", "percent", -1, _EARNINGS, True),
    Indicator("other_charges_ratio", "Charges below EBIT to assets", "Interest, tax and write-offs take {} of assets", "percent", 1),
    Indicator("sales_ratio", "Sales to assets", "Sales are {} of assets", "percent", -1),
    Indicator("sales_growth", "Sales growth", "Sales changed by {} in a year", "percent", -1, _EARNINGS, True),
    Indicator("cash_flow_ratio", "Operating cash flow to assets", "Operating cash flow is {} of assets", "percent", -1, _EARNINGS, True),
    Indicator("cash_flow_cover", "Operating cash flow to liabilities", "Operating cash flow is {} of liabilities", "percent", -1),
    Indicator("income_to_interest", "Net income to interest", "Net income is {} times interest expense", "number", -1),
    Indicator("interest_cover", "Interest cover", "EBIT is {} times interest expense", "number", -1, _EARNINGS, True),
    Indicator("two_year_loss", "Loss over two years", "The last two years add up to a loss: {}", "flag", 1),
    Indicator("income_change", "Change in net income", "Net income moved by {} of the two years' results", "percent", -1),
    Indicator("ready_ratios", "Ready-made ratios given", "{} of the ready-made ratios are given", "percent"),
    # From here on they need the market value of equity.
    Indicator("altman_z", "Altman's Z", "Altman's Z is {}", "number", -1, _MARKET, True),
    Indicator("market_leverage", "Market leverage", "Liabilities are {} of the market value of assets", "percent", 1, _MARKET, True),
    Indicator("market_value_growth", "Yearly change in market value", "Market value changed by {} in a year", "percent", -1, _MARKET, True),
    Indicator("market_value_growth_2y", "Two-year change in market value", "Market value changed by {} in two years", "percent", -1),
    Indicator("market_value_fall", "Market value below its three-year high", "Market value is {} below its three-year high", "percent", 1),
    Indicator("market_current_leverage", "Current liabilities to the market value of assets", "Current liabilities are {} of the market value of assets", "percent", 1),
    Indicator("market_to_assets", "Market value to assets", "Market value is {} of assets", "percent", -1),
    Indicator("market_to_liabilities", "Market value to liabilities", "Market value is {} of liabilities", "percent", -1),
    Indicator("market_to_book", "Market to book", "Market value is {} times book equity", "number", 0, ceiling=HIGHEST_MARKET_TO_BOOK),
    Indicator("market_income_ratio", "Net income to the market value of assets", "Net income is {} of the market value of assets", "percent", -1),
    Indicator("market_cash_ratio", "Cash to the market value of assets", "Cash is {} of the market value of assets", "percent", -1),
    Indicator("earnings_yield", "Net income to market value", "Net income is {} of market value", "percent", -1),
]  # fmt: skip

# In the paper's order: NI/TA, CH/CL, CA/CL, WC/TA, TL/TA, STD/TA, NI/IE, EQ/TA and SIZE.
MFP_RATIOS = (
    "roa",
    "cash_cover",
    "current_ratio",
    "working_capital_ratio",
    "liabilities_ratio",
    "short_debt_ratio",
    "income_to_interest",
    "equity_ratio",
    "size",
)

# Altman (1968), for ratios written as fractions.
ALTMAN_WEIGHTS = {
    "working_capital_ratio": 1.2,
    "retained_earnings_ratio": 1.4,
    "ebit_ratio": 3.3,
    "market_to_liabilities": 0.6,
    "sales_ratio": 0.999,
}


def compute(frame: pd.DataFrame, history: History) -> dict[str, np.ndarray]:
    columns = _accounting_ratios(frame, history)
    columns |= valuation_ratios(frame, history, frame["market_value"].to_numpy(float), columns)
    columns |= _ready_made(frame, columns)
    # A register of millions lacks whole items: its empty columns share one array.
    empty = np.full(len(frame), np.nan)
    return {name: empty if np.isnan(values).all() else values for name, values in columns.items()}


def valuation_ratios(
    frame: pd.DataFrame,
    history: History,
    market_value: np.ndarray,
    ratios: pd.DataFrame | dict[str, np.ndarray],
) -> dict[str, np.ndarray]:
    """The indicators that depend on the market value of equity, given the accounting ``ratios``."""
    value = np.where(market_value > 0, market_value, np.nan)
    if np.isnan(value).all():
        first = [indicator.name for indicator in INDICATORS].index("altman_z")
        return {indicator.name: value for indicator in INDICATORS[first:]}
    liabilities, equity = (frame[name].to_numpy(float) for name in ("total_liabilities", "equity"))
    income = yearly(frame, "net_income")
    market_assets = value + liabilities
    leverage = ratio(liabilities, market_assets)
    to_liabilities = ratio(value, liabilities)
    peak = np.fmax.reduce([history.lag(value, quarters) for quarters in (4, 8, 12)])
    terms = (
        weight * (to_liabilities if name == "market_to_liabilities" else np.asarray(ratios[name]))
        for name, weight in ALTMAN_WEIGHTS.items()
    )
    return {
        "altman_z": sum(terms, np.zeros(len(value))),
        "market_leverage": leverage,
        "market_value_growth": history.growth(value, 4),
        "market_value_growth_2y": history.growth(value, 8),
        "market_value_fall": 1 - value / np.where(np.isnan(peak), np.nan, np.maximum(peak, value)),
        "market_current_leverage": ratio(
            frame["current_liabilities"].to_numpy(float), market_assets
        ),
        "market_to_assets": ratio(value, frame["total_assets"].to_numpy(float)),
        "market_to_liabilities": to_liabilities,
        "market_to_book": value / np.maximum(equity, value / HIGHEST_MARKET_TO_BOOK),
        "market_income_ratio": ratio(income, market_assets),
        "market_cash_ratio": ratio(frame["cash"].to_numpy(float), market_assets),
        "earnings_yield": income / value,
    }


def _ready_made(frame: pd.DataFrame, computed: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A column such as ``ratio_roa`` stands in for our own ratio of that name, where it is empty."""
    given = {name: frame[name].to_numpy(float) for name in frame if name.startswith(RATIO_PREFIX)}
    known = {**{name: frame[name].to_numpy(float) for name in _COMMON if name in frame}, **computed}
    filled = {
        name: first_known(values, given[RATIO_PREFIX + name])
        for name, values in known.items()
        if RATIO_PREFIX + name in given
    }
    return {**filled, "ready_ratios": ready_ratios(frame)}


def ready_ratios(frame: pd.DataFrame, given: pd.DataFrame | None = None) -> np.ndarray:
    """The share that each filing gives of the ready-made ratios in use, if it is half or more.

    In use are those that anybody gave in its period or the four years before. ``given`` counts
    each one's values by quarter, for a frame that holds only some of the firms.
    """
    names, quarter = [n for n in frame if n.startswith(RATIO_PREFIX)], frame["quarter"].to_numpy()
    if not names or frame.empty:
        return np.full(len(frame), np.nan)
    if given is None:
        given = frame[names].groupby(quarter).count()
    first = quarter.min() - LOOKBACK_QUARTERS
    given = given.reindex(range(first, quarter.max() + 1), fill_value=0)
    in_use = (given.rolling(LOOKBACK_QUARTERS + 1, min_periods=1).max() > 0).sum(axis=1)
    own = sum((frame[name].notna().to_numpy() for name in names), np.zeros(len(frame)))
    share = ratio(own, np.maximum(own, in_use.to_numpy()[quarter - first]))
    return np.where(share >= 0.5, share, np.nan)


def _accounting_ratios(frame: pd.DataFrame, history: History) -> dict[str, np.ndarray]:
    def item(name: str) -> np.ndarray:
        return frame[name].to_numpy(float)

    assets, liabilities = item("total_assets"), item("total_liabilities")
    current_assets, current_liabilities = item("current_assets"), item("current_liabilities")
    income, sales = yearly(frame, "net_income"), yearly(frame, "sales")
    interest, cash_flow = yearly(frame, "interest_expense"), yearly(frame, "operating_cash_flow")
    depreciation = yearly(frame, "depreciation")
    ebit = first_known(yearly(frame, "ebit"), yearly(frame, "ebitda") - depreciation)
    ebitda = first_known(yearly(frame, "ebitda"), ebit + depreciation)
    quick_assets = current_assets - item("inventory")
    over_assets = {
        "liabilities_ratio": liabilities,
        "short_debt_ratio": item("short_term_debt"),
        "long_debt_ratio": item("long_term_debt"),
        "retained_earnings_ratio": item("retained_earnings"),
        "current_liabilities_ratio": current_liabilities,
        "working_capital_ratio": current_assets - current_liabilities,
        "near_cash_ratio": first_known(quick_assets - item("receivables"), item("cash")),
        "inventory_ratio": item("inventory"),
        "receivables_ratio": item("receivables"),
        "ebit_ratio": ebit,
        "other_charges_ratio": ebit - income,
        "sales_ratio": sales,
        "cash_flow_ratio": cash_flow,
    }
    positive_assets = np.where(assets > 0, assets, np.nan)
    ratios = {name: amount / positive_assets for name, amount in over_assets.items()}
    income_before = history.lag(income, 4)
    both_years = np.abs(income) + np.abs(income_before)
    return {
        **ratios,
        "insolvent": np.heaviside(liabilities - assets, 0),
        "current_ratio": ratio(current_assets, current_liabilities),
        "quick_ratio": ratio(quick_assets, current_liabilities),
        "current_burden": ratio(current_liabilities, current_assets),
        "cash_cover": ratio(item("cash"), current_liabilities),
        "near_cash_change": history.change(ratios["near_cash_ratio"], 4),
        "near_cash_cover": ratio(ratios["near_cash_ratio"], ratios["current_liabilities_ratio"]),
        "projected_cash_ratio": ratios["near_cash_ratio"] + np.minimum(income / positive_assets, 0),
        "ebitda_cover": ratio(ebitda, liabilities),
        "sales_growth": history.growth(sales, 4),
        "cash_flow_cover": ratio(cash_flow, liabilities),
        "income_to_interest": ratio(income, interest),
        "interest_cover": ratio(ebit, interest),
        "two_year_loss": np.heaviside(-income - income_before, 0),
        "income_change": np.where(both_years == 0, 0, ratio(income - income_before, both_years)),
    }
