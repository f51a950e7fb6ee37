"""Checks on filings: identities, impossible values, changes of unit, and too few filers.

A finding uses nothing later than its own period. One that is ``doubtful`` is flagged on the
filing's score, and a ``note`` is only listed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Literal

import numpy as np
import pandas as pd

from ews.indicators.history import History, ratio, take
from ews.indicators.market import OUT_OF_SCALE
from ews.indicators.mergers import bought_in_quarter
from ews.items import ITEMS
from ews.periods import to_period

__all__ = ["check_filings"]

Doubt = Literal["doubtful", "note"]
_COLUMNS = ["entity", "period", "check", "severity", "message"]

# A part may pass its whole by this share, and by this many thousands, through rounding and netting.
_SLACK, _ROUNDING = 0.02, 2.0
_UNIT_JUMP = 300
_DEAREST_SHARE = 1e6
_FEWEST_SHARE, _FEWEST_DUE = 0.75, 8

_BETWEEN = ("minority_interest", "temporary_equity")
_PARTS: dict[str, tuple[str, ...]] = {
    "total_assets": ("equity", "cash", "securities", "intangibles", "current_assets"),
    "total_liabilities": ("deposits", "current_liabilities", "long_term_debt"),
    "loans": ("noncurrent_loans", "allowance", "construction_loans", "nonresidential_loans"),
    "deposits": ("core_deposits", "brokered_deposits"),
    "current_assets": ("inventory", "receivables"),
}
_NEVER_NEGATIVE: dict[Doubt, tuple[str, ...]] = {
    "doubtful": (
        *("total_liabilities", "loans", "deposits", "securities", "noncurrent_loans"),
        *("past_due_30_89", "past_due_90", "construction_loans", "brokered_deposits"),
        *("risk_weighted_assets", "current_assets", "current_liabilities", "market_value"),
    ),
    # Overdrafts, write-downs and returns can take these a little below zero.
    "note": (
        *("cash", "allowance", "foreclosed_property", "intangibles", "interest_income"),
        *("sales", "inventory", "receivables", "short_term_debt", "long_term_debt"),
    ),
}


@dataclass(frozen=True)
class _Found:
    rows: np.ndarray
    check: str
    severity: Doubt
    message: Callable[[int], str]


def check_filings(filings: pd.DataFrame) -> pd.DataFrame:
    """The findings on panel rows: entity, period, check, severity, message.

    A filing has one finding at most from each check. One about a whole period has no entity.
    """
    return _in_order(pd.concat([check_each_filing(filings), check_periods(filings)]))


def check_each_filing(filings: pd.DataFrame) -> pd.DataFrame:
    """The findings that rest on an entity's own filings."""
    if filings.empty:
        return pd.DataFrame(columns=_COLUMNS, dtype="str")
    history = History(filings)
    records: list[tuple[str | None, str, str, str, str]] = []
    checks = _impossible(filings), _identities(filings), _jumps(filings, history), _shares(filings)
    for found in chain(*checks):
        rows = np.flatnonzero(found.rows)
        keys = zip(filings["entity"].iloc[rows], history.quarter[rows], rows, strict=True)
        records += [
            (entity, to_period(quarter), found.check, found.severity, found.message(int(row)))
            for entity, quarter, row in keys
        ]
    return _in_order(pd.DataFrame(records, columns=_COLUMNS, dtype="str"))


def check_periods(filings: pd.DataFrame) -> pd.DataFrame:
    """The findings on whole periods, which need every entity's filings."""
    records = _too_few_filers(filings, History(filings)) if len(filings) else []
    return pd.DataFrame(records, columns=_COLUMNS, dtype="str")


def _in_order(findings: pd.DataFrame) -> pd.DataFrame:
    findings = findings.sort_values(["period", "entity", "check", "severity"], kind="stable")
    return findings.drop_duplicates(["period", "entity", "check"], ignore_index=True)


def _item(filings: pd.DataFrame, name: str) -> np.ndarray:
    return filings[name].to_numpy(float) if name in filings else np.full(len(filings), np.nan)


def _says(filings: pd.DataFrame, text: str, *items: str) -> Callable[[int], str]:
    """A message in which each ``{}`` is an item's label and its value in the row."""

    def message(row: int) -> str:
        sentence = text.format(*(_stated(item, filings[item].iat[row]) for item in items))
        return sentence[0].upper() + sentence[1:]

    return message


def _stated(item: str, value: float) -> str:
    shown = f"{value:.1%}" if ITEMS[item].nature == "ratio" else f"{value:,.0f}k"
    return f"{ITEMS[item].label.lower()} of {shown}"


def _impossible(filings: pd.DataFrame) -> Iterator[_Found]:
    def found(rows: np.ndarray, severity: Doubt, text: str, *items: str) -> _Found:
        return _Found(rows, "impossible_value", severity, _says(filings, text, *items))

    assets = _item(filings, "total_assets")
    yield found(assets <= 0, "doubtful", "{} cannot be right.", "total_assets")
    for severity, items in _NEVER_NEGATIVE.items():
        for item in filings.columns.intersection(items):
            values = _item(filings, item)
            material = values < -_SLACK * assets
            yield found(material, "doubtful", "{} cannot be negative.", item)
            yield found((values < 0) & ~material, severity, "{} cannot be negative.", item)
    insured = _item(filings, "insured_share")
    yield found((insured < -_SLACK) | (insured > 1.5), "note", "{} is no share.", "insured_share")
    in_percent = _item(filings, "leverage_ratio") > 3 * np.fmax(
        1, ratio(_item(filings, "tier1_capital"), assets)
    )
    yield found(in_percent, "doubtful", "{} looks like a percentage.", "leverage_ratio")
    if "loans" in filings:  # a failing firm can lose many times its assets, and a bank cannot
        vast = np.abs(_item(filings, "net_income")) > 5 * np.where(assets > 0, assets, np.nan)
        yield found(
            vast, "doubtful", "{} is out of all scale with {}.", "net_income", "total_assets"
        )


def _balance(filings: pd.DataFrame) -> Iterator[_Found]:
    sheet = ("total_liabilities", "equity", "total_assets")
    liabilities, equity, assets = (_item(filings, name) for name in sheet)
    minority, temporary = (np.nan_to_num(_item(filings, name)) for name in _BETWEEN)
    gap = assets - liabilities - equity
    # A source may already count either of the two within its equity or its liabilities.
    rests = [gap, gap - minority, gap - temporary, gap - minority - temporary]
    off = np.min(np.abs(rests), axis=0) > _SLACK * np.abs(assets) + _ROUNDING
    rest = rests[-1]
    unstated = np.isnan(_item(filings, _BETWEEN[0])) | np.isnan(_item(filings, _BETWEEN[1]))
    most = np.where(np.isnan(_item(filings, "loans")), 0.3, 0.1) * assets
    explicable = unstated & (rest > 0) & (rest < most)

    def says(row: int, ending: str) -> str:
        given = [name for name in _BETWEEN if name in filings and abs(filings[name].iat[row]) > 0]
        text = f"{{}}{', {}' * len(given)} and {{}} {ending}"
        return _says(filings, text, sheet[0], *given, *sheet[1:])(row)

    def leaves(row: int) -> str:
        cause = "That may be minority interests or redeemable stock that the source leaves out."
        return says(row, f"leave {rest[row]:,.0f}k of {{}}. {cause}")

    yield _Found(
        off & ~explicable, "identity", "doubtful", lambda row: says(row, "do not add up to {}.")
    )
    yield _Found(off & explicable, "identity", "note", leaves)


def _identities(filings: pd.DataFrame) -> Iterator[_Found]:
    yield from _balance(filings)
    assets = _item(filings, "total_assets")
    for whole, parts in _PARTS.items():
        for part in filings.columns.intersection(parts):
            rows = _exceeds(_item(filings, part), _item(filings, whole), assets)
            yield _Found(
                rows,
                "identity",
                "doubtful",
                _says(filings, "{} cannot be part of {}.", part, whole),
            )
    net_loans = _item(filings, "loans") - np.nan_to_num(_item(filings, "allowance"))
    says = _says(filings, "{} cannot be part of {}.", "loans", "total_assets")
    yield _Found(_exceeds(net_loans, assets, assets), "identity", "doubtful", says)


def _exceeds(part: np.ndarray, whole: np.ndarray, assets: np.ndarray) -> np.ndarray:
    return (assets > 0) & (part > whole + _SLACK * assets + _ROUNDING)


def _jumps(filings: pd.DataFrame, history: History) -> Iterator[_Found]:
    assets, previous = _item(filings, "total_assets"), history.previous
    factor = ratio(assets, take(assets, previous))
    together = take(assets, previous) + bought_in_quarter(filings, "bought_assets")
    jumped = _leaps(factor) & _leaps(ratio(assets, together))
    # After one filing in the wrong unit, the return to the right one is not a second fault.
    returned = (take(jumped, previous) == 1) & ~_leaps(factor * take(factor, previous))
    # A bank that buys a large one, or is wound down, changes its shape as well as its size.
    equity = _item(filings, "equity")
    reshaped = ratio(equity, take(equity, previous)) / np.where(factor > 0, factor, np.nan)
    same_shape = ~((reshaped > 3) | (reshaped < 1 / 3))

    def message(row: int) -> str:
        return (
            f"Total assets went from {assets[previous[row]]:,.0f}k in "
            f"{to_period(history.quarter[previous[row]])} to {assets[row]:,.0f}k, a jump of "
            f"{max(factor[row], 1 / factor[row]):,.0f} times. Has the unit changed?"
        )

    near_a_unit = np.abs(np.log10(np.where(jumped, factor, 1)) % 3 - 1.5) > 1.35
    doubtful = same_shape | near_a_unit
    yield _Found(jumped & ~returned & doubtful, "unit_jump", "doubtful", message)
    yield _Found(jumped & ~returned & ~doubtful, "unit_jump", "note", message)
    for item in filings.columns.intersection(("equity", "loans", "deposits", "tier1_capital")):
        values = _item(filings, item)
        before = take(values, previous)
        alone = (np.abs(1000 * ratio(values, before) - 1) < 0.15) & (np.abs(factor - 1) < 0.15)
        says = _says(
            filings, "{} is a thousandth of the filing before. Has its unit changed?", item
        )
        yield _Found(alone & (before <= take(assets, previous)), "unit_jump", "doubtful", says)


def _shares(filings: pd.DataFrame) -> Iterator[_Found]:
    """A count in thousands or millions shows against the price, and one in millions without."""
    shares, price = _item(filings, "shares"), _item(filings, "price")
    each = 1000 * ratio(_item(filings, "equity"), shares)

    def message(row: int) -> str:
        if np.isnan(each[row]):
            return (
                "The market value is a sliver of the book value, so there is no market PD. Is it, "
                "or the share count, in another unit? Set that under [units] in a mapping."
            )
        beside = f", beside a price of {price[row]:,.2f}, so there is no market PD"
        return (
            f"{shares[row]:,.6g} shares would have a book value of {each[row]:,.0f} each"
            f"{beside * bool(price[row] > 0)}. If they are thousands or millions, set shares "
            "under [units] in a mapping."
        )

    if "market_note" in filings:
        off = (filings["market_note"] == OUT_OF_SCALE).to_numpy(bool)
        yield _Found(off, "share_unit", "doubtful", message)
    yield _Found((each > _DEAREST_SHARE) & np.isnan(price), "share_unit", "note", message)


def _leaps(factor: np.ndarray) -> np.ndarray:
    return (factor > _UNIT_JUMP) | ((factor > 0) & (factor < 1 / _UNIT_JUMP))


def _too_few_filers(
    filings: pd.DataFrame, history: History
) -> list[tuple[None, str, str, str, str]]:
    """Periods with far fewer filings than were due, each entity at its own rhythm."""
    quarter = history.quarter
    gap = quarter - take(quarter, history.previous)
    covered = _item(filings, "flow_months") / 3
    # A bank's flows are most often year to date, so they say nothing of how often it files.
    at_first = np.where(np.isin(covered, (2, 4)) & ("loans" not in filings), covered, 1)
    next_due = quarter + np.where(np.isin(gap, (1, 2, 4)), gap, at_first).astype(np.int64)
    first = quarter.min()
    filed = np.bincount(quarter - first)
    due = np.bincount(next_due - first, minlength=len(filed))[: len(filed)]
    short = (filed > 0) & (due >= _FEWEST_DUE) & (filed < _FEWEST_SHARE * due)
    return [
        (
            None,
            to_period(first + at),
            "few_filers",
            "note",
            f"Only {filed[at]:,} entities filed where {due[at]:,} were due. Is a file missing or "
            "cut short?",
        )
        for at in np.flatnonzero(short)
    ]
