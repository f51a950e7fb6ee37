"""A supervisor's own table of filings: banks' returns, firms' accounts or ready-made ratios."""

import re

import numpy as np
import pandas as pd

from ews.errors import InputError
from ews.items import ITEMS, items_of
from ews.periods import to_period
from ews.sources.batch import Batch
from ews.sources.columns import Columns, listed, require
from ews.sources.layout import TOTAL
from ews.sources.lists import attribute_rows
from ews.sources.options import ReadOptions
from ews.sources.timing import Timing, add_months, month_numbers
from ews.sources.vocabulary import ATTRIBUTES, is_ratio

LARGER_UNIT = re.compile(r"(?i)\b(millions?|billions?|mio|mrd|mn|bn|meur|musd)\b|[$€£] ?m\b")

# No capital ratio or insured share is typically above 150%.
_TYPICAL_FRACTION = 1.5
_FEW_DUPLICATES, _FEW_DUPLICATES_SHARE = 5, 0.02


def usual_population(columns: Columns) -> str:
    """Firms if the table has what only firms report, and banks otherwise."""
    banks_only = set(items_of("bank")) - set(items_of("firm"))
    if banks_only.isdisjoint(columns.figures) and set(columns.figures) - set(items_of("bank")):
        return "firms"
    return "banks"


def read_filings(columns: Columns, population: str, options: ReadOptions) -> list[Batch]:
    columns = _without_subtotals(columns)
    table, mapping = columns.table, columns.mapping
    entities = columns.entities()
    timing = Timing(columns, entities)
    words = {
        role: table.text(columns[role]) for role in ("name", "state", "charter") if role in columns
    }
    if "currency" in columns:
        words["currency"] = table.text(columns["currency"]).str.upper()
    elif mapping.currency:
        words["currency"] = mapping.currency.strip().upper()
    filed = {"filed": _filing_dates(columns, timing.ends)} if "filed" in columns else {}
    figures = {role: _figure(columns, role) for role in columns.figures}
    flow = next(
        (figures[f] for f in ("interest_income", "sales", "net_income") if f in figures), None
    )
    months, assumed = timing.flow_months(flow, 12 if population == "firms" else 3)
    _say_what_was_assumed(columns, assumed)
    keys = {"entity": entities, "end_date": timing.ends, "flow_months": months}
    frame = pd.DataFrame({**keys, **filed, **words, **figures}, copy=False)
    others = _events(columns, frame, options.reporting_lag(population)) + _attributes(
        columns, frame
    )
    frame, findings = _one_for_each_period(columns, frame, timing.keys)
    filings = Batch("filings", frame, findings=findings, flows_guessed=timing.guessed)
    return [filings, *others]


def _without_subtotals(columns: Columns) -> Columns:
    """Rows called Total whose assets are the sum of their period's, wherever they stand."""
    table = columns.table
    called_total = table.text(columns["entity"]).str.fullmatch(TOTAL).to_numpy()
    if not called_total.any() or not {"period", "total_assets"} <= set(columns.roles):
        return columns
    periods, assets = table.text(columns["period"]), table.numbers(columns["total_assets"])
    sums = pd.Series(np.where(called_total, 0, assets)).groupby(periods).transform("sum")
    totals = called_total & (periods.isna().to_numpy() | np.isclose(assets, sums, rtol=0.005))
    if totals.any():
        table.warnings.append(f"Left out {totals.sum():,} rows of totals.")
    return columns.where(~totals)


def _figure(columns: Columns, role: str) -> np.ndarray:
    table, mapping = columns.table, columns.mapping
    nature = "ratio" if is_ratio(role) else ITEMS[role].nature
    if nature == "flag":
        return columns.flags(columns[role])
    if nature == "ratio":
        return _fractions(columns, role)
    terms = []
    for name in mapping.columns.get(role) or [columns[role]]:
        column = name if name in table.columns else require(table, name)
        values = table.numbers(column)
        terms.append(-values if name.startswith("-") and not column.startswith("-") else values)
    total = sum(terms[1:], terms[0])
    if nature == "count" or mapping.unit in (None, 1000):
        return total
    return total * (mapping.unit / 1000) if mapping.unit > 1000 else total / (1000 / mapping.unit)


def _fractions(columns: Columns, role: str) -> np.ndarray:
    table, column, written = columns.table, columns[role], columns.mapping.ratios
    values, signed = table.numbers_or_percentages(column)
    bare = values[~signed & ~np.isnan(values)]
    if is_ratio(role):  # these can be anything, such as days or multiples
        in_percent = written == "percent"
    elif written is None and len(bare):
        in_percent = np.median(np.abs(bare)) > _TYPICAL_FRACTION
        if in_percent:
            table.warnings.append(
                f"{listed([column])} is read as percent, being too large for a fraction. "
                'Set ratios = "percent" or "fraction" in the mapping to settle it.'
            )
    else:
        in_percent = written == "percent"
    return np.where(signed, values, values / 100) if in_percent else values


def _filing_dates(columns: Columns, ends: np.ndarray) -> np.ndarray:
    filed = columns.table.dates(columns["filed"], required=False)
    columns.table.check(filed < ends, columns["filed"], "That is before its period ends.")
    return filed


def _say_what_was_assumed(columns: Columns, flows: str | None) -> None:
    table, natures = columns.table, {ITEMS[r].nature for r in columns.figures if r in ITEMS}
    if columns.mapping.unit is None and natures & {"stock", "flow"}:
        title = next((title for title in table.titles if LARGER_UNIT.search(title)), None)
        though = f', though the file says "{listed([title])}"' if title else ""
        table.warnings.append(
            f"Amounts are taken as thousands{though}. If not, set unit in a mapping."
        )
    if flows and "flow" in natures:
        table.warnings.append(f"Flows are taken to cover {flows}. If not, set flows in a mapping.")
    if columns.unread and not columns.mapping.columns:
        table.warnings.append(f"Not read, unless a mapping names them: {listed(columns.unread)}.")


def _events(columns: Columns, frame: pd.DataFrame, lag_days: int) -> list[Batch]:
    table, outcome, found = columns.table, columns.mapping.outcome, []
    events = frame[["entity", *(["name"] if "name" in frame else [])]]
    if "failure_date" in columns:
        days = table.dates(columns["failure_date"], required=False)
        found.append(events.assign(event="failure", date=days).dropna(subset="date"))
    if outcome:
        column = require(table, outcome.column)
        if outcome.values:
            wanted = [value.strip().casefold() for value in outcome.values]
            flagged = table.text(column).str.casefold().isin(wanted).to_numpy()
        else:
            flagged = columns.flags(column) == 1
        rows = frame.loc[flagged, frame.columns.intersection(["end_date", "filed"])]
        available = rows["end_date"] + pd.Timedelta(days=lag_days)
        available = rows["filed"].fillna(available) if "filed" in rows else available
        days = add_months(available.to_numpy(), outcome.months_after_available)
        dated = events[flagged].assign(event=outcome.event, date=days).sort_values("date")
        last = dated.drop_duplicates("entity", keep="last")
        if len(last) < len(dated):
            table.warnings.append(
                f"{listed([column])} flags several filings of one entity. "
                "Each event is dated from the last of them."
            )
        found.append(last.sort_index())
    if not any(map(len, found)):
        return []
    every = pd.concat(found).drop_duplicates(["entity", "event", "date"], ignore_index=True)
    return [Batch("events", every)]


def _attributes(columns: Columns, frame: pd.DataFrame) -> list[Batch]:
    """Attributes have no dates, so each entity keeps those of its newest filing."""
    named = {role: columns[role] for role in ATTRIBUTES if role in columns}
    if not named:
        return []
    newest = frame[["entity", "end_date"]].sort_values("end_date", kind="stable")
    keep = frame.index.isin(newest.drop_duplicates("entity", keep="last").index)
    rows = attribute_rows(columns.where(keep), named)
    return [Batch("attributes", rows.reset_index(drop=True))] if len(rows) else []


def _one_for_each_period(
    columns: Columns, frame: pd.DataFrame, keys: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Drop repeats. Of duplicates that disagree, keep the last and flag it; refuse many."""
    table, ordered = columns.table, np.sort(keys)
    repeated = np.isin(keys, ordered[1:][ordered[1:] == ordered[:-1]])
    if not repeated.any():
        return frame, None
    same = ["key", "filed"] if "filed" in frame else ["key"]
    rows = frame[repeated].assign(key=keys[repeated]).sort_values("end_date", kind="stable")
    rows = rows.drop_duplicates(keep="last")
    clashing = rows[rows.duplicated(same, keep=False)]
    kept = clashing.drop_duplicates(same, keep="last")
    repeated[rows.drop_duplicates(same, keep="last").index] = False
    frame = frame[~repeated].reset_index(drop=True)
    if kept.empty:
        return frame, None
    periods = [to_period(month // 3) for month in month_numbers(kept["end_date"].to_numpy())]
    others = clashing.drop(kept.index).reset_index().drop_duplicates("key").set_index("key")
    pairs = list(zip(table.rows[others["index"][kept["key"]]], table.rows[kept.index], strict=True))
    example = f"{listed([kept['entity'].iloc[0]])} in {periods[0]}"
    policy, few = (
        columns.mapping.duplicates,
        max(_FEW_DUPLICATES, _FEW_DUPLICATES_SHARE * len(frame)),
    )
    if policy == "refuse" or (policy is None and len(kept) > few):
        cause = (
            f"is a duplicate of row {pairs[0][0]} ({example}) that disagrees with it, one of "
            f"{len(kept):,}. Give one row for each entity and quarter, or set "
            'duplicates = "last" in the mapping.'
        )
        raise InputError(table.file, cause, f"row {pairs[0][1]}")
    table.warnings.append(
        f"Duplicates disagree for {len(kept):,} of the filings, such as {example} (rows "
        f"{pairs[0][0]} and {pairs[0][1]}). The later row is kept, and flagged as doubtful."
    )
    findings = {
        "entity": kept["entity"].to_numpy(),
        "period": periods,
        "check": "duplicate",
        "severity": "doubtful",
        "message": [
            f"Rows {other} and {row} of {table.file} are duplicates that disagree; row {row} is used."
            for other, row in pairs
        ],
    }
    return frame, pd.DataFrame(findings).drop_duplicates(["entity", "period"])
