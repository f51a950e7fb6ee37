"""From filings to the indicator frame, which models, rules and reports read."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ews.indicators import (
    bank,
    bank_risk,
    camels_variants,
    capital,
    common,
    firm,
    market,
    portable,
    runs,
    zscores,
)
from ews.indicators.catalogue import Indicator
from ews.indicators.flows import Flows
from ews.indicators.history import History, first_known, split_lag, with_columns, with_lags
from ews.items import ITEMS, RATIO_PREFIX, Kind, items_of
from ews.settings.zscores import ZScoreSettings

# All that the Z-scores need, and so all that is read of the distant past.
Z_ITEMS = (
    *("total_assets", "total_liabilities", "equity", "net_income", "interest_income"),
    *("total_capital_ratio", "total_capital", "tier1_capital", "tier2_capital"),
    "risk_weighted_assets",
)
ON_DEMAND = (bank_risk, portable, camels_variants)


def build_indicators(
    filings: pd.DataFrame,
    kind: Kind,
    settings: ZScoreSettings | None = None,
    *,
    past: zscores.ZPast | None = None,
) -> pd.DataFrame:
    """Add flows, ratios and Z-scores to filings with ``entity``, ``quarter`` and ``flow_months``.

    ``past`` stands in for the filings before these, in the Z-scores of the quarters after it.
    """
    settings = settings or ZScoreSettings()
    frame, history, flows = _with_flows(filings, items_of(kind))
    z_columns = _z_columns(frame, history, settings, past)
    frame = with_columns(frame, {**z_columns, **common.common_indicators(frame, history)})
    if kind == "firm":
        return with_columns(frame, firm.compute(frame, history))
    frame = _with_ready_made(frame, common.INDICATORS)
    frame = with_columns(frame, capital.capital_indicators(frame, history))
    frame = with_columns(frame, bank.bank_indicators(frame, history, flows.restarted))
    frame = _with_ready_made(frame, bank.INDICATORS)
    against_others = {
        "funding_cost_premium": bank.funding_cost_premium(frame),
        "relative_size": bank.relative_size(frame),
    }
    return with_columns(frame, against_others)


def z_past_of(filings: pd.DataFrame, settings: ZScoreSettings, quarter: int) -> zscores.ZPast:
    """From the `Z_ITEMS` of all the filings up to the quarter."""
    frame, history, _ = _with_flows(filings, Z_ITEMS)
    return zscores.z_past(_z_inputs(frame, settings), history, settings, quarter)


def with_extras(frame: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    """Add the named columns that are computed only on demand, and ``<column>_lag<k>`` ones."""
    columns = list(columns)
    for module in ON_DEMAND:
        lacking = {n for name in columns for n in (name, split_lag(name)[0]) if n not in frame}
        if any(indicator.name in lacking for indicator in module.INDICATORS):
            frame = with_columns(frame, module.compute(frame, History(frame)))
    return with_lags(frame, columns)


def indicators_of(kind: Kind) -> list[Indicator]:
    """The indicators that are stored with each filing of this kind, and that rules can test."""
    own = (capital, bank, runs) if kind == "bank" else (firm,)
    found = [each for module in (common, *own, zscores, market) for each in module.INDICATORS]
    return list({indicator.name: indicator for indicator in found}.values())


@functools.cache
def describe(name: str, kind: Kind = "bank") -> Indicator:
    """The words for any column of the frame."""
    others = indicators_of("firm" if kind == "bank" else "bank")
    on_demand = [each for module in ON_DEMAND for each in module.INDICATORS]
    for indicator in (*indicators_of(kind), *on_demand, *others):
        if indicator.name == name:
            return indicator
    if name in ITEMS:
        item = ITEMS[name]
        unit = {"ratio": "percent", "flag": "flag", "count": "number"}.get(item.nature, "amount")
        return Indicator(name, item.label, item.label + ": {}", unit)  # type: ignore[arg-type]
    column, lag = split_lag(name)
    if lag:
        now = describe(column, kind)
        label = f"{now.label} {lag} quarter{'s' * (lag > 1)} earlier"
        return Indicator(name, label, label + ": {}", now.unit, now.risk, ceiling=now.ceiling)
    label = name.removeprefix(RATIO_PREFIX).replace("_", " ").capitalize()
    return Indicator(name, label, label.replace("{", "{{").replace("}", "}}") + " is {}", "number")


def _with_ready_made(frame: pd.DataFrame, indicators: Sequence[Indicator]) -> pd.DataFrame:
    """A column such as ``ratio_roa`` stands in for our own ratio of that name, where it is empty."""
    filled = {
        each.name: first_known(frame[each.name].to_numpy(float), frame[given].to_numpy(float))
        for each in indicators
        if (given := RATIO_PREFIX + each.name) in frame and each.name in frame
    }
    return with_columns(frame, filled) if filled else frame


def _with_flows(filings: pd.DataFrame, items: Sequence[str]) -> tuple[pd.DataFrame, History, Flows]:
    nothing = np.full(len(filings), np.nan)  # one array for all the absent items
    frame = with_columns(filings, {name: nothing for name in items if name not in filings})
    frame = with_columns(frame, common.balance_sheet(frame))
    history = History(frame)
    flows = Flows(frame, history)
    reported = [name for name in items if ITEMS[name].nature == "flow"]
    return with_columns(frame, flows.columns(frame, reported)), history, flows


def _z_inputs(frame: pd.DataFrame, settings: ZScoreSettings) -> zscores.ZInputs:
    if "tier1_capital" in frame:
        frame = with_columns(frame, {"total_capital_ratio": capital.total_capital_ratio(frame)})
    return zscores.z_inputs(frame, settings)


def _z_columns(
    frame: pd.DataFrame, history: History, settings: ZScoreSettings, past: zscores.ZPast | None
) -> dict:
    inputs = _z_inputs(frame, settings)
    scores = zscores.z_scores(inputs, history, settings, past)
    return {
        **scores,
        "insolvency_bound": zscores.insolvency_bound(scores["z_expc"]),
        "z_missing": zscores.missing_z_reasons(inputs, history, scores, settings, past),
    }
