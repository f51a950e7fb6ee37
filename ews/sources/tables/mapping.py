"""A mapping: the small TOML file that says what a table's columns are, and how it is written."""

import codecs
import difflib
from datetime import date
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ews.items import ITEMS
from ews.settings.files import Section, check, parse_toml_bytes
from ews.sources.tables.dates import Order
from ews.sources.tables.flows import Flows
from ews.sources.tables.numerals import Decimal
from ews.sources.tables.vocabulary import ROLES, is_ratio, plain_name

TableKind = Literal["filings", "events", "ratings", "attributes", "market", "prices"]

_UNITS = {"ones": 1, "units": 1, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
_UNITS |= {"lakhs": 1e5, "crores": 1e7}
_RATIO_UNITS = {"fraction": 1, 1: 1, "percent": 0.01, 0.01: 0.01}
_SAME_WORD = {"ytd": "year_to_date", "yearly": "annual", "semiannual": "half_yearly"}
_SAME_WORD |= {
    "failures": "events",
    "splits": "prices",
    "fractions": "fraction",
    "percentages": "percent",
}
_SAME_WORD |= {"positive": "as_written"}


def _word(value: Any) -> Any:
    """``"Year to date"`` is ``"year_to_date"``."""
    return _SAME_WORD.get(word := plain_name(value), word) if isinstance(value, str) else value


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | date) else value


def _size(unit: Any) -> Any:
    if not isinstance(unit, str) or unit.isdigit():
        return unit
    if (size := _UNITS.get(plain_name(unit).removesuffix("s") + "s")) is None:
        raise ValueError('must be "ones", "thousands", "millions", "billions" or a number')
    return size


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


_Word = BeforeValidator(_word)
_Text = Annotated[str, BeforeValidator(_text)]
_Texts = Annotated[tuple[_Text, ...], BeforeValidator(_listed)]


class OutcomeColumn(Section):
    """A column that flags the last filing before an event."""

    column: str
    values: _Texts = ()
    """The cells that mean yes. Without this, the column holds 1 and 0, or yes and no."""
    event: str = "failure"
    months_after_available: int = Field(6, ge=1, le=120)
    """When to date the event, counted from the day on which the flagged filing is available."""


class Mapping(Section):
    """Every key is optional: what a mapping leaves out is found from the table."""

    kind: Annotated[TableKind | None, _Word] = None
    """What the table holds."""
    population: str | None = None
    """The population of its rows."""
    files: str | None = None
    """For a saved mapping: a pattern, such as "q_*.csv", that the file's name must match."""
    skip: str | None = Field(None, min_length=1, max_length=500)
    """Why a table that fits this mapping is passed over."""
    unit: float | None = Field(None, gt=0, le=1e15)
    """What an amount of 1 stands for: "ones", "thousands", "millions", "billions" or a number."""
    currency: str | None = Field(None, pattern="^ *[A-Za-z]{3} *$")
    """A code such as "EUR"."""
    flows: Annotated[Flows | None, _Word] = None
    """What income and expenses cover."""
    fiscal_year_end: int = Field(12, ge=1, le=12)
    """The month in which the fiscal year ends."""
    ratios: Annotated[Literal["fraction", "percent"] | None, _Word] = None
    """How ratios and yields without a percent sign are written."""
    expenses: Annotated[Literal["as_written", "negative", "unsigned"] | None, _Word] = None
    """Whether expenses are taken as written, are written below zero, or have either sign."""
    first_of_month: Annotated[Literal["start", "day_after"] | None, _Word] = None
    """Whether periods dated on the first of a month start on that day, or ended the day before."""
    duplicates: Annotated[Literal["last", "refuse"] | None, _Word] = None
    """What to do about filings of one entity and period that disagree."""
    basis: _Texts = ()
    """Of rows on several bases, such as consolidated and standalone, which to keep: best first."""
    row_ids: bool = False
    """Number the rows, for a table without an entity column."""
    decimal: Decimal | None = None
    date_order: Annotated[Order | None, _Word] = None
    missing: _Texts = ()
    """Further cells that mean "not reported"."""
    encoding: str | None = None
    separator: str | None = Field(None, pattern="^[\t !#-/:-@^|~]$")
    sheet: str | None = None
    header_row: int | None = Field(None, ge=1, le=10_000)
    columns: dict[str, _Texts] = Field({})
    """Our name = the table's. A list is summed, "-name" changes the sign, and "" reads nothing."""
    units: dict[str, Annotated[float, Field(gt=0, le=1e15)]] = Field({})
    """Our name = its own unit, or for a ratio "fraction" or "percent"."""
    constants: dict[str, _Text] = Field({})
    """Our name = the value for every row."""
    words: dict[str, _Text] = Field({})
    """The table's word for an event, a rating or an item = ours."""
    outcome: OutcomeColumn | None = None

    @property
    def named_columns(self) -> list[str]:
        named = [name for names in self.columns.values() for name in names if name]
        return [*named, self.outcome.column] if self.outcome else named

    @property
    def changes_parsing(self) -> bool:
        return bool(self.encoding or self.separator or self.sheet or self.header_row)

    @field_validator("unit", mode="before")
    @classmethod
    def _unit_in_words(cls, unit: Any) -> Any:
        return _size(unit)

    @field_validator("units", mode="before")
    @classmethod
    def _own_units(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        sizes = {}
        for name, unit in given.items():
            role = plain_name(name)
            nature = "ratio" if is_ratio(role) else ITEMS[role].nature if role in ITEMS else "flag"
            if nature == "flag":
                raise ValueError(f"names {name}, which is not one of our amounts, counts or ratios")
            if nature != "ratio":
                sizes[role] = _size(unit)
            elif isinstance(unit, str | int | float) and _word(unit) in _RATIO_UNITS:
                sizes[role] = _RATIO_UNITS[_word(unit)]
            else:
                raise ValueError(f'must give {name} as "fraction" or "percent"')
        return sizes

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str) -> str:
        try:
            "a".encode(encoding)
        except (LookupError, ValueError):
            raise ValueError('is not a known encoding, such as "cp1252"') from None
        return codecs.lookup(encoding).name

    @field_validator("columns", "constants", mode="before")
    @classmethod
    def _our_names(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        named = {plain_name(role): column for role, column in given.items()}
        if len(named) < len(given):
            raise ValueError("gives one name twice")
        return named

    @model_validator(mode="after")
    def _known_roles(self) -> Self:
        kinds = [self.kind] if self.kind else list(ROLES)
        roles = {role for kind in kinds for role in ROLES[kind]}
        for role in (*self.columns, *self.constants):
            columns = self.columns.get(role, ("",))
            if len(columns) != 1 and not (columns and role in ITEMS):
                raise ValueError(f"columns.{role} must name one column")
            if role in roles or is_ratio(role) or self.kind == "attributes":
                continue
            hint = (
                "Write our name on the left of = and the table's on the right. "
                "docs/mappings.md lists our names"
            )
            if role in type(self).model_fields:
                hint = "Move that line above the first [heading]"
            elif near := difflib.get_close_matches(role, sorted(roles), 1, 0.8):
                hint = f"Did you mean {near[0]}?"
            raise ValueError(f"{role} is not the name of an item or a column of ours. {hint}")
        return self


@lru_cache(maxsize=256)
def parse_mapping(file: str, raw: bytes) -> Mapping:
    return check(file, parse_toml_bytes(file, raw), Mapping)
