"""The tables of an entity's profile: its drivers, its ratios among its peers, its amendments."""

import math
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from ews.indicators.catalogue import Indicator
from ews.indicators.frame import describe, indicators_of
from ews.indicators.runs import GROUP as RUN_GROUP
from ews.indicators.zscores import Z_SCORES
from ews.items import ITEMS, Kind, items_of
from ews.periods import to_period

Z_GROUP = "Z-scores"

_GROUPS = ("Capital", "Asset quality", "Management", "Earnings", "Liquidity", "Sensitivity")
_ESTIMATE = " (est.)"
_OUTLYING, _FEWEST_PEERS = 0.9, 9
_NOTABLE_MOVE = math.log(1.2)
_CHANGES_SHOWN = 4
_FIRST_ITEMS = ("total_assets", "equity", "net_income", "tier1_capital", "noncurrent_loans")


@dataclass(frozen=True)
class DriverLine:
    """``effect`` and ``effect_before`` are log-odds, and NaN where it was not among the largest."""

    label: str
    value: str
    before: str
    peers: str
    effect: float
    effect_before: float
    no_worse_than_peers: bool = False

    @property
    def remark(self) -> str:
        """The odds are against a typical entity of all years, so they can differ from peers'."""
        return "no worse than peers" if self.effect > 0 and self.no_worse_than_peers else ""

    @property
    def odds(self) -> str:
        return _times(self.effect) or "not among the largest"

    @property
    def move(self) -> str:
        """What became of its effect since the filing before."""
        if math.isnan(self.effect_before):
            return "was not among the largest"
        if math.isnan(self.effect):
            return f"was {_times(self.effect_before)}"
        if abs(change := self.effect - self.effect_before) < _NOTABLE_MOVE:
            return "steady"
        return f"{'worse' if change > 0 else 'better'}, was {_times(self.effect_before)}"


@dataclass(frozen=True)
class RatioLine:
    """``rank`` is the share of peers with a lower value."""

    label: str
    value: str
    before: str
    year_before: str
    median: str
    band: str
    rank: float
    place: str
    outlying: bool


@dataclass(frozen=True)
class Amendment:
    period: str
    version: int
    known_from: date
    source: str
    changes: str


def driver_lines(drivers: pd.DataFrame, indicators: pd.DataFrame, kind: Kind) -> list[DriverLine]:
    """The drivers of the last filing, and after them those that only the one before had."""
    if drivers.empty or indicators.empty:
        return []
    figures = indicators.set_index("quarter").sort_index()
    quarters = figures.index[-1], figures.index[-2] if len(figures) > 1 else None
    now, before = (
        drivers[drivers["quarter"] == each]
        .sort_values("contribution", ascending=False)
        .set_index("feature")
        for each in quarters
    )
    lines = []
    for name in dict.fromkeys([*now.index, *before.index]) if len(now) else ():
        words, values = describe(name, kind), []
        for listed, quarter in zip((now, before), quarters, strict=True):
            if name in listed.index:
                values.append(words.show(listed.at[name, "value"]).replace("n/a", "not reported"))
            else:
                known = quarter is not None and name in figures
                values.append(words.show(figures.at[quarter, name]) if known else "")
        peers = words.show(now.at[name, "peers"]) if name in now.index else ""
        effect, earlier = (each["contribution"].get(name, math.nan) for each in (now, before))
        level = name in now.index and words.no_worse_than(
            now.at[name, "value"], now.at[name, "peers"]
        )
        lines.append(DriverLine(words.label, values[0], values[1], peers, effect, earlier, level))
    return lines


def ratio_groups(
    indicators: pd.DataFrame, peers: pd.DataFrame, kind: Kind
) -> dict[str, list[RatioLine]]:
    """The reported indicators of the last filing by group, against those of its size peers."""
    if indicators.empty:
        return {}
    figures = indicators.set_index("quarter").sort_index()
    last = figures.index[-1]
    rows = figures.reindex([last, figures.index[-2] if len(figures) > 1 else -1, last - 4])
    groups: dict[str, list[RatioLine]] = {name: [] for name in (*_GROUPS, RUN_GROUP)}
    for words in indicators_of(kind):
        is_z = words.name in (*Z_SCORES, "insolvency_bound")
        group = Z_GROUP if is_z else words.group if words.shown else ""
        if group and words.name in rows and pd.notna(rows[words.name].iloc[0]):
            others = np.asarray(peers.get(words.name, []), float)
            line = _ratio_line(words, rows[words.name].to_numpy(float), others[np.isfinite(others)])
            if words.estimated in rows:
                line = _with_estimates_marked(line, rows[words.estimated].to_numpy(float) == 1)
            groups.setdefault(group, []).append(line)
    return {name: lines for name, lines in groups.items() if lines}


def _with_estimates_marked(line: RatioLine, estimated: np.ndarray) -> RatioLine:
    texts = zip((line.value, line.before, line.year_before), estimated, strict=True)
    now, before, year_before = (text + _ESTIMATE * bool(flag) for text, flag in texts)
    return replace(line, value=now, before=before, year_before=year_before)


def _ratio_line(words: Indicator, values: np.ndarray, peers: np.ndarray) -> RatioLine:
    now, before, year_before = map(words.show, values)
    if words.words or words.unit == "flag" or len(peers) < 2:
        return RatioLine(words.label, now, before, year_before, "", "", math.nan, "", False)
    low, median, high = map(words.show, np.quantile(peers, [0.25, 0.5, 0.75]))
    others = len(peers) - (values[0] in peers)
    below, above = (peers < values[0]).sum() / others, (peers > values[0]).sum() / others
    higher, share = below > above, max(below, above)
    is_worse = words.risk == (1 if higher else -1)
    word = (
        ("higher" if higher else "lower") if not words.risk else "worse" if is_worse else "better"
    )
    beaten = "all" if share == 1 else f"{math.floor(100 * share)}%"
    place = f"{word} than {beaten}" if share > 0.5 else "typical"
    return RatioLine(
        *(words.label, now, before, year_before, median, f"{low} to {high}"),
        rank=(1 + below - above) / 2,
        place=place,
        outlying=is_worse and share >= _OUTLYING and others >= _FEWEST_PEERS,
    )


def amendments(versions: pd.DataFrame, kind: Kind) -> list[Amendment]:
    """Each version that changed a figure of the one before, the newest first."""
    # Where two origins report a filing, it is the merged version that took effect.
    merged = versions["origin"] == "merged"
    versions = versions[~merged.shift(-1, fill_value=False)]
    items = list(dict.fromkeys(n for n in (*_FIRST_ITEMS, *items_of(kind)) if n in versions))
    found = []
    for quarter, rows in versions.groupby("quarter"):
        figures = rows[items].to_numpy(float)
        for new, after, before in zip(rows[1:].itertuples(), figures[1:], figures, strict=False):
            changed = np.flatnonzero(~np.isclose(before, after, rtol=1e-9, equal_nan=True))
            months = new.flow_months
            texts = [
                _change(describe(items[i], kind), before[i], after[i], months) for i in changed
            ]
            if more := texts[_CHANGES_SHOWN:]:
                texts[_CHANGES_SHOWN:] = [f"and {len(more)} more"]
            if new.origin == "sec" and texts:
                texts.append("restated in a later filing, so the scores keep the first figures")
            if texts:
                day, changes = new.known_from.date(), "; ".join(texts)
                found.append(
                    Amendment(to_period(quarter), new.version, day, new.source_file, changes)
                )
    return sorted(
        found, key=lambda each: (each.known_from, each.period, each.version), reverse=True
    )


def months_covered(months: float) -> str:
    """What follows a flow, which is often of the year to date: `` (9 months)``."""
    return "" if pd.isna(months) else f" ({months:.0f} months)"


def _change(words: Indicator, before: float, after: float, months: float) -> str:
    is_flow = words.name in ITEMS and ITEMS[words.name].nature == "flow"
    label = words.label + months_covered(months) * is_flow
    digits = next((d for d in (1, 2, 3) if words.show(before, d) != words.show(after, d)), 6)
    return f"{label} from {words.show(before, digits)} to {words.show(after, digits)}"


def _times(log_odds: float) -> str:
    if math.isnan(log_odds):
        return ""
    factor = math.exp(min(abs(log_odds), 20))
    return f"{'×' if log_odds >= 0 else '÷'}{factor:,.{int(factor < 10)}f}"
