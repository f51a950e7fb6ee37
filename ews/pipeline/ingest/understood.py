"""Say in a few lines what was understood of the filings in some files, however many they are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from ews.items import ITEMS
from ews.periods import quarter_of, to_period
from ews.sources.batch import Batch, Reading
from ews.sources.tables.columns import listed
from ews.words import counted

_UNITS = {1: "ones", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}
_PUBLISHERS_UNITS = {"fdic": "thousands", "ffiec": "thousands", "sec": "ones"}
_SPANS = {3: "single quarters", 6: "half-years", 12: "whole years"}
_MOST_NAMED = 10
_EQUITY = ("equity", "total_liabilities", "ratio_equity_ratio")


@dataclass(frozen=True)
class Understood:
    """One batch of filings, without its figures."""

    population: str
    entities: pd.Series
    filings: int
    quarters: frozenset[int]
    unit: str | None
    """None without amounts."""
    currencies: frozenset[str]
    flow_months: frozenset[float]
    used: Sequence[str]
    unread: Sequence[str]
    has_equity: bool
    """Or a figure that can stand in for it."""


def understand(batches: Iterable[Batch]) -> list[Understood]:
    return [_of(batch) for batch in batches if batch.kind == "filings" and len(batch.frame)]


def in_lines(understood: Iterable[Understood]) -> list[str]:
    """Up to four lines for each population."""
    by_population: dict[str, list[Understood]] = {}
    for each in understood:
        by_population.setdefault(each.population, []).append(each)
    return [line for name, parts in by_population.items() for line in _lines(name, parts)]


def _of(batch: Batch) -> Understood:
    frame = batch.frame
    reading = batch.reading or Reading([name for name in frame if name in ITEMS], [])
    natures = {ITEMS[name].nature for name in frame if name in ITEMS}
    unit: str | None = None
    if natures & {"stock", "flow"}:
        unit = (
            "thousands (assumed)"
            if reading.own
            else _PUBLISHERS_UNITS.get(batch.origin, "the publisher's unit")
        )
        if reading.unit:
            unit = _UNITS.get(reading.unit, f"units of {reading.unit:,g}")
    return Understood(
        batch.population,
        frame["entity"],
        len(frame),
        frozenset(map(quarter_of, frame["end_date"].unique())),
        unit,
        frozenset(frame["currency"].dropna().unique() if "currency" in frame else ()),
        frozenset(frame["flow_months"].dropna().unique() if "flow" in natures else ()),
        reading.used,
        reading.unread,
        any(name in frame for name in _EQUITY),
    )


def _lines(population: str, parts: list[Understood]) -> list[str]:
    entities = pd.concat([each.entities for each in parts]).nunique()
    quarters = sorted({quarter for each in parts for quarter in each.quarters})
    span = " to ".join(dict.fromkeys(map(to_period, (quarters[0], quarters[-1]))))
    lines = [
        f"Understood as {population}: {entities:,} {'entity' if entities == 1 else 'entities'}, "
        f"{counted(sum(each.filings for each in parts), 'filings')}, "
        f"{counted(len(quarters), 'periods')} ({span})."
    ]
    basis = []
    if units := dict.fromkeys(each.unit for each in parts if each.unit):
        currencies = listed(sorted({code for each in parts for code in each.currencies}), 4)
        basis.append(
            f"Amounts are in {' or '.join(list(units)[:4])}, "
            + (f"in {currencies}." if currencies else "with no currency stated.")
        )
    if months := sorted({months for each in parts for months in each.flow_months}):
        basis.append(f"Flows cover {_flows_in_words(months)}.")
    used = dict.fromkeys(name for each in parts for name in each.used)
    unread = dict.fromkeys(name for each in parts for name in each.unread)
    left = f"Not used: {listed(list(unread), _MOST_NAMED)}."
    if units and not any(each.has_equity for each in parts):
        left += " No column was read as equity, which a PD needs: if one holds it, map it."
    return [
        *lines,
        *([" ".join(basis)] if basis else []),
        f"Used: {listed(list(used), _MOST_NAMED)}.",
        left if unread else "No column is left out.",
    ]


def _flows_in_words(months: list[float]) -> str:
    if len(months) == 1:
        return _SPANS.get(int(months[0]), f"{months[0]:g} months")
    lengths = ", ".join(f"{each:g}" for each in months[:-1]) + f" or {months[-1]:g} months"
    return f"the year to date ({lengths})" if 9 in months else lengths
