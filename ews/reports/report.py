"""One period's report for one audience: what it holds, and its page."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd
from markupsafe import Markup

from ews.evaluation import Agreement
from ews.monitoring.scale import Scale
from ews.reports.entries import Entry
from ews.reports.migration import HeatMap, drift_chart
from ews.reports.rendering import render
from ews.words import is_or_are

Row = TypeVar("Row")


@dataclass(frozen=True)
class Listing(Generic[Row]):
    """The first rows of a list, and the length of the whole."""

    rows: list[Row] = field(default_factory=list)
    total: int = 0

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __bool__(self) -> bool:
        return self.total > 0

    def first(self, count: int) -> "Listing[Row]":
        return Listing(self.rows[:count], self.total)

    @property
    def more(self) -> int:
        return self.total - len(self.rows)


@dataclass(frozen=True)
class Counts:
    entities: int
    grave: int  # with a high or critical alert
    critical: int
    grave_before: int
    newly_grave: int
    resolved: int  # alerts
    downgrades: int
    upgrades: int
    failures: int
    exits: int
    awaited: int
    unscored: int


@dataclass(frozen=True)
class Migration:
    since: str
    span: int
    by_count: HeatMap
    by_assets: HeatMap


@dataclass(frozen=True)
class RatingComparison:
    """``table`` counts entities by our equivalent, down, and the official rating, across."""

    scale: str
    agreement: Agreement
    table: pd.DataFrame


@dataclass(frozen=True)
class Summary:
    """What the first screen says. Of many grave alerts, ``largest`` have most assets × PD."""

    title: str
    notice: str
    population: str
    kind: str
    period: str
    previous_period: str | None
    as_of: date
    audience: str
    notes: list[str]
    scale: Scale
    counts: Counts
    expected_failures: float
    largest: list[Entry]

    @property
    def heading(self) -> str:
        return f"{self.population.replace('_', ' ').capitalize()}, {self.period}"

    @property
    def noun(self) -> str:
        return f"{self.kind}s"

    @property
    def headline(self) -> str:
        """The one sentence for a reader who reads no other."""
        counts = self.counts
        verb = "has" if counts.grave == 1 else "have"
        text = (
            f"{counts.grave:,} of {counts.entities:,} {self.noun} {verb} a high or critical alert"
        )
        if self.previous_period is None:
            return f"{text}."
        before = f"against {counts.grave_before:,} in {self.previous_period}"
        return (
            f"{text}, {before}. {counts.newly_grave:,} of them {is_or_are(counts.newly_grave)} new."
        )


@dataclass(frozen=True)
class Movement(Summary):
    """The summary, and how grades have moved."""

    migration: list[Migration]
    drift: pd.DataFrame
    ratings: list[RatingComparison]

    @cached_property
    def drift_svg(self) -> Markup:
        return drift_chart(self.drift).svg()


@dataclass(frozen=True)
class Lists(Summary):
    """The summary, and who is in it."""

    models: list[tuple[str, int, bool]]  # version, entities scored, whether drivers are exact
    revisions: Listing[tuple[Entry, str]]
    news: Listing[Entry]
    failures: Listing[tuple[Entry, str]]
    downgrades: Listing[Entry]
    upgrades: Listing[Entry]
    watchlist: Listing[Entry]
    minor: Listing[Entry]  # only low or snoozed alerts
    by_rule: list[dict[str, Any]]
    by_grade: dict[int, int]
    unscored: Listing[tuple[Entry, str]]
    missing: Listing[Entry]
    findings: Listing[tuple[Entry | None, str, str]]


@dataclass(frozen=True)
class Report(Lists, Movement):
    edition: int
    causes: list[str]


def render_report(report: Report, template_dirs: Iterable[Path] = ()) -> str:
    """One self-contained HTML page."""
    return render("report.html.j2", {"report": report}, template_dirs)
