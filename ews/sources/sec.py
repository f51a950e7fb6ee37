"""The SEC's company facts: what each filing said, as of the day on which it was filed.

A fact is placed by its own ``start`` and ``end`` and dated by ``filed``. Its ``fy``, ``fp`` and
``frame`` describe a filing or a later copy, and are not used.
"""

import itertools
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import Any, NamedTuple

import pandas as pd

from ews.errors import InputError
from ews.indicators.splits import nearest_factor
from ews.items import ITEMS
from ews.periods import quarter_of
from ews.sources.batch import Batch
from ews.sources.options import ReadOptions
from ews.sources.sec_tags import COVER_SHARES, STATEMENT_SHARES, TAXONOMIES, evaluate, tags_of

__all__ = ["is_company_facts", "read_company_facts"]

_DAYS_PER_QUARTER = 91.3


class _Fact(NamedTuple):
    filed: date
    taxonomy: str
    tag: str
    unit: str
    end: date
    quarters: int  # 0 for a balance
    value: float


# For each end date and length in quarters, the latest value of each tag.
_Known = dict[date, dict[int, dict[str, float]]]


def is_company_facts(document: Any) -> bool:
    return isinstance(document, Mapping) and "cik" in document and "facts" in document


def read_company_facts(
    file: str, document: Mapping[str, Any], options: ReadOptions | None = None
) -> list[Batch]:
    """The firm's filings, with a further row for each restatement, and its stock splits."""
    options = options or ReadOptions()
    cik = str(document["cik"]).strip().upper().removeprefix("CIK").lstrip("0")
    if not (cik.isascii() and cik.isdigit()):
        raise InputError(file, f"cik is {document['cik']!r}, which is not a number.")
    facts = sorted(_facts(file, document["facts"]), key=lambda fact: fact.filed)
    filings = [list(group) for _, group in itertools.groupby(facts, lambda fact: fact.filed)]
    rows = _rows(filings)
    if not rows:
        raise InputError(file, "holds no balance sheet (total assets in US GAAP or IFRS).")
    entity, population = options.entity or cik, options.population or "firms"
    frame = pd.DataFrame(rows).assign(entity=entity, name=str(document.get("entityName") or cik))
    frame = frame.astype(dict.fromkeys(("end_date", "filed"), "datetime64[s]"))
    frame = frame.astype({name: float for name in frame if name in ITEMS})
    batches = [Batch("filings", frame.dropna(axis=1, how="all"), "sec", population)]
    if splits := _splits(filings):
        table = pd.DataFrame(splits, columns=["date", "factor"]).astype({"date": "datetime64[s]"})
        batches.append(Batch("splits", table.assign(entity=entity), "sec", population))
    return batches


def _facts(file: str, content: Any) -> Iterator[_Fact]:
    wanted = {name: {*tags_of(items), *STATEMENT_SHARES} for name, items in TAXONOMIES.items()}
    for taxonomy, tags in {**wanted, "dei": {COVER_SHARES}}.items():
        for tag in sorted(tags):
            try:
                units = content.get(taxonomy, {}).get(tag, {}).get("units", {})
                found = [_fact(taxonomy, tag, unit, raw) for unit in units for raw in units[unit]]
            except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
                cause = "has a fact without a valid end, filed or val. Download the file again."
                raise InputError(file, cause, f"{taxonomy}:{tag}") from error
            yield from filter(None, found)


def _fact(taxonomy: str, tag: str, unit: str, raw: Mapping[str, Any]) -> _Fact | None:
    """None for a forecast, and for a flow over anything but one to four quarters."""
    end, filed = date.fromisoformat(raw["end"]), date.fromisoformat(raw["filed"])
    value, quarters = float(raw["val"]), 0
    if not math.isfinite(value):
        raise ValueError(value)
    if raw.get("start"):
        quarters = round((end - date.fromisoformat(raw["start"])).days / _DAYS_PER_QUARTER)
        if not 1 <= quarters <= 4:
            return None
    return _Fact(filed, taxonomy, tag, unit, end, quarters, value) if end <= filed else None


def _rows(filings: list[list[_Fact]]) -> list[dict[str, Any]]:
    knowledge: dict[tuple[str, str], _Known] = defaultdict(lambda: defaultdict(dict))
    latest: dict[date, dict[str, Any]] = {}
    rows: dict[tuple[int, date], dict[str, Any]] = {}
    basis = None
    for facts in filings:
        for fact in facts:
            at_end = knowledge[fact.taxonomy, fact.unit][fact.end]
            at_end.setdefault(fact.quarters, {})[fact.tag] = fact.value
        # A foreign filer may add a translation of its newest figures: the fuller currency wins.
        bases = Counter((fact.taxonomy, fact.unit) for fact in facts if fact.tag == "Assets")
        basis = max(bases, key=lambda b: (bases[b], b[1] != "USD"), default=basis)
        if basis is None:
            continue
        ends = {fact.end for fact in facts if (fact.taxonomy, fact.unit) == basis}
        found = {end: _items(basis[0], knowledge[basis][end]) for end in sorted(ends)}
        sheets = [end for end, items in found.items() if items["total_assets"] is not None]
        # A balance on a day that ends no income statement is a note, such as on an acquisition.
        reports = [end for end in sheets if found[end]["net_income"] is not None] or sheets[-1:]
        newest = max(latest, default=date.min)
        for end in (end for end in sheets if end in latest or (end in reports and end > newest)):
            shares = latest[end]["shares"] if end in latest else None
            shares = shares or _shares(facts, end, on_cover=end == reports[-1] and end >= newest)
            row = {**found[end], "shares": shares, "currency": basis[1]}
            if row != latest.get(end):
                latest[end], closing = row, _closing_day(end)
                dates = {"end_date": closing, "filed": facts[0].filed}
                rows[quarter_of(closing), facts[0].filed] = dates | row
    return [rows[key] for key in sorted(rows)]


def _items(taxonomy: str, known: dict[int, dict[str, float]]) -> dict[str, Any]:
    """The items at one end date. Flows cover the span with the most of them: the year to date."""

    def amounts(nature: str, quarters: int) -> dict[str, float | None]:
        found = {
            item: evaluate(item, formulas, known.get(quarters, {}))
            for item, formulas in TAXONOMIES[taxonomy].items()
            if ITEMS[item].nature == nature
        }
        return {item: None if value is None else value / 1000 for item, value in found.items()}

    spans = {quarters: amounts("flow", quarters) for quarters in (4, 3, 2, 1)}
    span = max(spans, key=lambda each: sum(value is not None for value in spans[each].values()))
    return {"flow_months": 3.0 * span, **amounts("stock", 0), **spans[span]}


def _closing_day(end: date) -> date:
    """A 52-week year may end a few days into a month. Two reports would then share a quarter."""
    return end - timedelta(days=end.day) if end.day <= 7 and end.month % 3 == 1 else end


def _shares(facts: list[_Fact], end: date, *, on_cover: bool) -> float | None:
    cover = [fact for fact in facts if fact.tag == COVER_SHARES and fact.value > 0]
    if cover and on_cover:
        day = max(fact.end for fact in cover)
        return sum({fact.value for fact in cover if fact.end == day})  # one for each class
    counts = [f for f in facts if f.tag in STATEMENT_SHARES and f.end == end and f.value > 0]
    best = min(counts, key=lambda f: (STATEMENT_SHARES.index(f.tag), f.quarters), default=None)
    return best.value if best else None


def _splits(filings: list[list[_Fact]]) -> list[tuple[date, float]]:
    """A split shows as old share counts restated by one factor. It is dated by that filing."""
    splits: list[tuple[date, float]] = []
    seen: dict[tuple[str, date, int], _Fact] = {}
    for facts in filings:
        changes = []
        for fact in (each for each in facts if each.tag in STATEMENT_SHARES and each.value > 0):
            old = seen.get((fact.tag, fact.end, fact.quarters))
            if old is not None and old.filed < fact.filed:
                explained = math.prod(factor for day, factor in splits if day > old.filed)
                changes.append(fact.value / old.value / explained)
            seen[fact.tag, fact.end, fact.quarters] = fact
        if changes and (factor := nearest_factor(statistics.median(changes), tolerance=0.01)):
            splits.append((facts[0].filed, factor))
    return splits
