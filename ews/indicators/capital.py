"""Regulatory capital ratios, and the category of Prompt Corrective Action (12 CFR 208.43)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ews.indicators.catalogue import Indicator
from ews.indicators.history import History, first_known, ratio, take
from ews.periods import to_quarter

CATEGORIES = (
    "well capitalised",
    "adequately capitalised",
    "undercapitalised",
    "significantly undercapitalised",
    "critically undercapitalised",
)

INDICATORS = [
    Indicator("capital_category", "Capital category", "The bank is {}", "category", 1, "Capital", True, words=CATEGORIES),
    Indicator("leverage", "Tier 1 leverage", "Tier 1 leverage is {}", "percent", -1, "Capital", True),
    Indicator("tier1_risk_ratio", "Tier 1 risk-based ratio", "The tier 1 risk-based ratio is {}", "percent", -1, "Capital", True),
    Indicator("total_capital_ratio", "Total capital ratio", "The total capital ratio is {}", "percent", -1, "Capital", True),
    Indicator("cet1_ratio", "Common equity tier 1 ratio", "The common equity tier 1 ratio is {}", "percent", -1, "Capital", True),
    Indicator("tangible_equity_ratio", "Tangible equity to assets", "Tangible equity is {} of assets", "percent", -1),
    Indicator("capital_unreported", "Regulatory capital is not reported", "Regulatory capital is not reported: {}", "flag"),
    Indicator("capital_approximate", "Capital ratios are approximate", "Capital ratios are approximate: {}", "flag", shown=True),
]  # fmt: skip


@dataclass(frozen=True)
class _Test:
    """The least a ratio may be for well, adequately and (not significantly) undercapitalised."""

    ratio: str
    floors: tuple[float, float, float]
    floors_before_2015: tuple[float, float, float] | None


_TESTS = (
    _Test("leverage", (0.05, 0.04, 0.03), (0.05, 0.04, 0.03)),
    _Test("total_capital_ratio", (0.10, 0.08, 0.06), (0.10, 0.08, 0.06)),
    _Test("tier1_risk_ratio", (0.08, 0.06, 0.04), (0.06, 0.04, 0.03)),
    _Test("cet1_ratio", (0.065, 0.045, 0.03), None),
)
_BASEL_III = to_quarter("2015Q1")
CRITICAL_LEVEL = 0.02
_ROUNDING = 1e-12  # a ratio reported as exactly 10% must not fail the 10% test

# The community bank leverage ratio: first quarter, requirement, quarters of grace within a point.
_CBLR = (
    (0, 0.09, 2),
    (to_quarter("2020Q2"), 0.08, 2),
    (to_quarter("2021Q1"), 0.085, 2),
    (to_quarter("2022Q1"), 0.09, 2),
    (to_quarter("2026Q3"), 0.08, 4),
)


def total_capital(frame: pd.DataFrame) -> np.ndarray:
    tiers = frame["tier1_capital"] + frame["tier2_capital"]
    return first_known(frame["total_capital"].to_numpy(float), tiers.to_numpy(float))


def total_capital_ratio(frame: pd.DataFrame) -> np.ndarray:
    computed = ratio(total_capital(frame), frame["risk_weighted_assets"].to_numpy(float))
    return first_known(frame["total_capital_ratio"].to_numpy(float), computed)


def capital_indicators(frame: pd.DataFrame, history: History) -> dict[str, np.ndarray]:
    """The ratios as reported, or stand-ins from the amounts, and the category that they give."""

    def item(name: str) -> np.ndarray:
        return frame[name].to_numpy(float)

    assets, tier1, capital = item("total_assets"), item("tier1_capital"), total_capital(frame)
    total = total_capital_ratio(frame)
    implied = capital / np.where(total == 0, np.nan, total)
    weighted = first_known(item("risk_weighted_assets"), implied)
    tier1_to_assets = ratio(tier1, assets)
    ratios = {
        "leverage": first_known(item("leverage_ratio"), tier1_to_assets),
        "total_capital_ratio": total,
        "tier1_risk_ratio": first_known(item("tier1_ratio"), ratio(tier1, weighted)),
        "cet1_ratio": first_known(item("cet1_ratio"), ratio(item("cet1_capital"), weighted)),
        # The rule's tangible equity is tier 1 plus preferred stock, not book equity.
        "tangible_equity_ratio": first_known(
            tier1_to_assets, ratio(item("equity") - item("intangibles"), assets)
        ),
    }
    approximate = np.isnan(item("leverage_ratio")).astype(float)
    return {
        **ratios,
        "capital_unreported": np.isnan(ratios["leverage"]).astype(float),
        "capital_approximate": np.where(np.isnan(ratios["leverage"]), np.nan, approximate),
        "capital_category": _category(ratios, item("cblr") == 1, history),
    }


def _category(ratios: dict[str, np.ndarray], cblr: np.ndarray, history: History) -> np.ndarray:
    category = np.ones(len(cblr))
    old_rules = history.quarter < _BASEL_III
    for test in _TESTS:
        for level, floor in enumerate(test.floors):
            old_floor = test.floors_before_2015[level] if test.floors_before_2015 else -np.inf
            below = ratios[test.ratio] < np.where(old_rules, old_floor, floor) - _ROUNDING
            category[below] = np.maximum(category[below], level + 2)
    tested = ~np.isnan(ratios["leverage"] + ratios["total_capital_ratio"])
    # Passing the tests that we can run does not show that a bank passes those that we cannot.
    category[(category == 1) & ~tested] = np.nan
    # Nor does a ratio that has gone missing lift a bank out of the category that it put it in.
    last_tested, rows = np.full(len(cblr), np.nan), history.previous
    for _ in range(4):
        last_tested = first_known(last_tested, take(np.where(tested, category, np.nan), rows))
        rows = np.append(history.previous, -1)[rows]
    category[~tested & ~cblr & (category < last_tested)] = np.nan
    category[cblr & _meets_cblr(ratios["leverage"], history)] = 1
    category[ratios["tangible_equity_ratio"] <= CRITICAL_LEVEL + _ROUNDING] = 5
    return category


def _meets_cblr(leverage: np.ndarray, history: History) -> np.ndarray:
    starts, requirements, graces = (np.array(column) for column in zip(*_CBLR, strict=True))
    era = np.searchsorted(starts, history.quarter, side="right") - 1
    headroom = leverage - requirements[era]
    short = headroom <= _ROUNDING
    out_of_grace = short.copy()
    for back in range(1, graces.max() + 1):
        out_of_grace &= (back > graces[era]) | (history.lag(short, back) == 1)
    return (headroom > _ROUNDING - 0.01) & ~out_of_grace


def binding_test(row: Mapping[str, float]) -> tuple[str, float, str] | None:
    """The ratio that puts a bank in its category, the floor that it is under, and its name."""
    category = row["capital_category"]
    if not category > 1:
        return None
    if category == 5:
        return "tangible_equity_ratio", CRITICAL_LEVEL, "critical level"
    level = int(category) - 2
    for test in _TESTS:
        floors = test.floors_before_2015 if row["quarter"] < _BASEL_III else test.floors
        if floors and row[test.ratio] < floors[level] - _ROUNDING:
            name = ("needed to be well capitalised", "minimum", "significant-shortfall level")
            return test.ratio, floors[level], name[level]
    return None
