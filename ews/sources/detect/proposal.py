"""A mapping proposed for a table whose columns are unknown. The user confirms it by saving it."""

import json
import re
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

import tomlkit

from ews.errors import InputError
from ews.sources.archives import printable
from ews.sources.contents.entity_facts import lists_mergers, speaks_of_failures
from ews.sources.contents.timing import Timing
from ews.sources.detect.guesses import MOST_COLUMNS, Guess, guess, is_compustat, ratio_name
from ews.sources.detect.trial import try_mapping
from ews.sources.options import ReadOptions
from ews.sources.sense.accounts import WHOLE_UNITS, share_count_unit, unit_notes
from ews.sources.sense.ratios import typical
from ews.sources.tables.columns import Columns, listed, resolve
from ews.sources.tables.mapping import Mapping, TableKind
from ews.sources.tables.table import Table
from ews.sources.tables.vocabulary import ROLES

_UNITS = {
    "crores": r"\bcrores?\b",
    "lakhs": r"\blakhs?\b",
    "billions": r"\b(billions?|bn|mrd)\b",
    "millions": r"\b(millions?|mio|mn|m ?(eur|usd|gbp)|(eur|usd|gbp) ?m)\b|[$€£] ?m\b",
    "thousands": r"\b(thousands?|tsd|th|[kt] ?(eur|usd|gbp))\b|000",
    "ones": r"[(\[](eur|usd|gbp|[$€£])[)\]]|" + WHOLE_UNITS,
}
_BUYER = re.compile(r"(?i)acquir|buyer|bidder|purchaser|surviv|success|merge")
_LIKELY: tuple[TableKind, ...] = ("filings", "ratings", "prices", "events")
_MOST_TRIALS = 4
_TRILLION_IN_THOUSANDS = 1e9


class UnknownColumnsError(InputError):
    """A table that needs a mapping. ``proposal`` is the text of one, ready to save."""

    def __init__(self, file: str, cause: str, proposal: str | None = None) -> None:
        super().__init__(file, cause)
        self.proposal = proposal

    def __str__(self) -> str:
        return "\n\n".join(filter(None, [super().__str__(), self.proposal]))


def unknown_columns(table: Table, mapping: Mapping, options: ReadOptions) -> UnknownColumnsError:
    """The refusal of a table, with a proposal if it could be an input at all."""
    if what := _other_thing(table):
        return UnknownColumnsError(table.file, what)
    stated = options.kind if options.kind in ROLES else mapping.kind
    kinds: list[TableKind] = [stated] if stated else list(_LIKELY)  # type: ignore[list-item]
    guesses = [guess(resolve(table, kind, mapping, options)) for kind in kinds]
    found = next((each for each in guesses if _convincing(each.columns)), guesses[0])
    best = found.columns
    if len(table.columns) < 2 or not (
        best.roles or any(map(table.looks_numeric, table.columns[:9]))
    ):
        cause = (
            f"is not a table that ews knows. Its columns are: {listed(table.columns)}. Filings "
            "need entity, period, total_assets, equity and net_income, or a mapping to them."
        )
        return UnknownColumnsError(table.file, cause)
    sidecar = PurePosixPath(table.file.split(', sheet "')[0]).name + ".mapping.toml"
    lacking = ", ".join(resolve(table, best.kind, mapping, options).lacking)
    why = f"no column is known as {lacking}" if lacking else "some columns are not known by name"
    cause = (
        f"needs a {'fuller ' if mapping.columns else ''}mapping, since {why}. Check this proposal, "
        f"and save it as {sidecar} beside the file, or in the workspace's jobs/mappings/ for all "
        "such files."
    )
    return UnknownColumnsError(table.file, cause, _checked_proposal(found, options))


def _other_thing(table: Table) -> str | None:
    if sum(name in table.columns for name in ("AAA", "AA", "A", "BBB", "Aaa", "Aa", "Baa")) >= 3:
        what = "a matrix of rating transitions"
    elif len(table.columns) == 2 and table.find("rating") and not table.find("entity"):
        what = "a table of figures by rating"
    elif table.find("IDRSSD") and any(re.match("RCON|RCFD|RIAD", name) for name in table.columns):
        return (
            "looks like a schedule of the call reports. Ingest the FFIEC's whole "
            '"All Schedules" zip, or its folder with the files under their own names.'
        )
    else:
        return None
    return (
        f"is {what}, which is not an input: it names no entity. To load ratings, give a row for "
        "each, with the columns entity, date and rating."
    )


def _convincing(columns: Columns) -> bool:
    if columns.kind == "events":  # an id and a date alone fit nearly any table
        numeric = sum(map(columns.table.looks_numeric, columns.unread[:MOST_COLUMNS]))
        return not columns.lacking and ("event" in columns or numeric == 0)
    if columns.kind == "filings":
        whole = set(columns.lacking) <= {"entity"}  # without an id, it is no list of events either
        return whole and (
            "total_assets" in columns or len(columns.figures) > 2 or "ratio_equity_ratio" in columns
        )
    return not columns.lacking


def _checked_proposal(found: Guess, options: ReadOptions) -> str:
    """The proposal, mended by what trial readings with it show."""
    said = found.columns.mapping.model_dump(exclude_defaults=True)
    mended: dict[str, Any] = {}
    for _ in range(_MOST_TRIALS):
        text = _proposal(found, mended)
        trial = try_mapping(found.columns.table, text, options)
        tried = said.keys() | mended.keys()
        keys = {k: v for doubt in trial.doubts for k, v in doubt.settings.items() if k not in tried}
        if trial.rows is not None and "units" not in tried and "shares" in trial.rows:
            unit = share_count_unit(found.columns, trial.rows)
            keys |= {"units": keys.get("units", {}) | {"shares": unit}} if unit else {}
        wrong = {doubt.role for doubt in trial.doubts} & found.grounds.keys()
        if not keys and not wrong:
            break
        mended, found = mended | keys, found.without({str(role) for role in wrong})
    return "\n\n".join(filter(None, [text, "\n".join(trial.comments())])) + "\n"


def _proposal(found: Guess, mended: dict[str, Any]) -> str:
    columns = found.columns
    lines = [f'kind = "{columns.kind}"']
    if columns.kind == "filings":
        lines += _figures_settings(columns, found.population)
    elif columns.kind not in ("market", "prices"):
        lines.append('population = "banks"  # guess: or "firms"')
    if "entity" in columns.lacking:
        lines.append("# row_ids = true  # if each row is another entity. If all are one: --entity")
    # What the user's own mapping says already is kept.
    said = columns.mapping.model_dump(
        mode="json", exclude_defaults=True, exclude={"kind", "columns"}
    )
    headings = {key: said.pop(key) for key in list(said) if isinstance(said[key], dict)}
    lines = [line for line in lines if line.lstrip("# ").split()[0] not in said | mended]
    lines += [_from_figures(key, value) for key, value in mended.items() if key != "units"]
    lines += [*tomlkit.dumps(said).splitlines(), "", "[columns]  # our name = the table's name"]
    named = {role: (name,) for role, name in columns.roles.items() if name in columns.table.headers}
    for role, names in (named | columns.mapping.columns).items():
        quoted = ", ".join(map(_quoted, names))
        lines.append(
            f"{tomlkit.key(role).as_string()} = {quoted if len(names) == 1 else f'[{quoted}]'}"
            + (f"  # guess: {found.grounds[role]}" if role in found.grounds else "")
        )
    of_amounts = columns.kind == "filings" and not {"ratio_equity_ratio", "ratio_roa"} <= {*named}
    core = ["total_assets", "equity", "net_income"] if of_amounts else []
    for role in dict.fromkeys([*columns.lacking, *(role for role in core if role not in columns)]):
        lines.append(f'# {role} = ""  # not found: fill it in')
    if columns.unread:
        lines.append("# Not recognised. To read one, remove its # and put our name before the =.")
        if columns.kind == "filings":
            lines.append("# docs/indicators.md lists the items. A ratio_ name is for ratios only.")
    for column in columns.unread[:MOST_COLUMNS]:
        is_figure = columns.kind == "filings" and columns.table.looks_numeric(column)
        lines.append(f"# {(is_figure and ratio_name(column)) or '?'} = {_quoted(column)}")
    if _event_is_unclear(columns) and "constants" not in headings:
        lines += ["", "[constants]", 'event = "?"  # fill it in: "failure", "merger" or another']
    if "units" in mended:
        lines += ["", "[units]", *(_from_figures(*each) for each in mended["units"].items())]
    return "\n".join([*lines, "", tomlkit.dumps(headings)]).rstrip()


def _event_is_unclear(columns: Columns) -> bool:
    """Events without a word for them are stored as failures, so something must show that."""
    roles = set(columns.roles)
    if columns.kind != "events" or roles & {"event", "failure_date"}:
        return False
    has_buyer = roles & {"acquirer", "acquirer_id"} or any(map(_BUYER.search, columns.unread))
    closed = re.search("(?i)clos", columns.roles.get("date", "")) and not has_buyer  # deals close
    return not (closed or lists_mergers(columns) or speaks_of_failures(columns))


def _from_figures(key: str, value: object) -> str:
    return f"{key} = {json.dumps(value)}  # guess: from the figures"


def _figures_settings(columns: Columns, population: str) -> list[str]:
    said = " | ".join([*unit_notes(columns), *map(columns.roles.__getitem__, columns.figures)])
    said = said.replace("_", " ")
    unit = next((u for u, sign in _UNITS.items() if re.search(sign, said, re.I)), None)
    currency = re.search(r"(?i)\b[kmt]?(EUR|USD|GBP|CHF|JPY|PLN|SEK|DKK|NOK|CAD|AUD)\b", said)
    # The FDIC's income is of the year to date, however few quarters there are to show it.
    to_date = re.search(r"(?i)\bytd\b", said) or (
        columns.table.find("REPDTE") and columns.table.find("NETINC", "INTINC")
    )
    flows = "year_to_date" if to_date else _likely_flows(columns, population)
    return [
        f'population = "{population}"  # guess: "banks" or "firms"',
        f'unit = "{unit or _likely_unit(columns)}"  # guess: "ones", "thousands", "millions" or '
        '"billions"',
        f'currency = "{currency[1].upper()}"  # guess' if currency else '# currency = "EUR"',
        f'flows = "{flows}"  # guess: "quarterly", "half_yearly", "annual" or "year_to_date"',
    ]


def _likely_unit(columns: Columns) -> str:
    if is_compustat(columns.table):
        return "millions"
    with suppress(InputError):  # the trial will say what is wrong
        if "total_assets" in columns:
            size = typical(columns.table.numbers(columns["total_assets"]))
            return "ones" if size > _TRILLION_IN_THOUSANDS else "thousands"
    return "thousands"


def _likely_flows(columns: Columns, population: str) -> str:
    usual = 12 if population == "firms" else 3
    names = {3: "quarterly", 6: "half_yearly", 12: "annual"}
    if columns.lacking:
        return "annual" if "year" in columns and "quarter" not in columns else names[usual]
    try:
        flow = columns.table.numbers(columns["net_income"]) if "net_income" in columns else None
        months, assumed = Timing(columns, columns.entities()).flow_months(flow, usual)
    except InputError:  # reading with the saved mapping will say what is wrong
        return names[usual]
    if "half-year to date" in (assumed or ""):
        return "half_year_to_date"
    return "year_to_date" if "to date" in (assumed or "") else names.get(int(months[0]), "annual")


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=printable(name) != name)
