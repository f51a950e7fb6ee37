"""The two mails that go by the calendar: the weekly digest and the migration summary."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from email.message import EmailMessage
from pathlib import Path
from typing import Any

import css_inline

from ews.reports.entries import Entry
from ews.reports.pictures import drift_picture, heat_picture
from ews.reports.rendering import render
from ews.reports.report import Listing, Report
from ews.reports.sketch import Sketch

__all__ = ["ROWS", "Week", "compose_migration_summary", "compose_weekly_digest"]

ROWS = 15
"""The most entities in one list."""


@dataclass(frozen=True)
class Week:
    """Each list holds entities with a sentence about them."""

    since: date
    until: date
    unattended: Listing[tuple[Entry, str]]
    """Open alerts that nobody has acknowledged or snoozed."""
    missing: Listing[tuple[Entry, str]]
    """The same, of entities that did not file."""
    waking: Listing[tuple[Entry, str]]
    """Snoozes that ended in the week, or will in the next."""
    actions: Listing[tuple[Entry, str]]
    failures: Listing[tuple[Entry, str]]


def compose_weekly_digest(
    report: Report, week: Week, template_dirs: Iterable[Path]
) -> EmailMessage:
    """The message, without From and To."""
    sections = [
        (f"Failed from {week.since} to {week.until}", week.failures),
        ("Not yet acknowledged", week.unattended),
        ("Did not file, and not yet acknowledged", week.missing),
        ("Snoozes that end", week.waking),
        ("Acknowledged, snoozed or reopened this week", week.actions),
    ]
    subject = (
        f"{report.title}: weekly digest of {report.population}, {week.until}: "
        f"{week.unattended.total:,} to look at"
    )
    if week.missing:
        subject += f", and {week.missing.total:,} that did not file"
    context = {"report": report, "week": week, "sections": sections}
    return _compose("digest", subject, context, {}, template_dirs)


def compose_migration_summary(report: Report, template_dirs: Iterable[Path]) -> EmailMessage:
    """The message, without From and To."""
    charts = {
        f"span{each.span}": heat_picture(each.by_count, f"From {each.since} to {report.period}")
        for each in report.migration
    }
    if len(report.drift):
        charts["drift"] = drift_picture(report.drift, width=6.4, height=2.3)
    sections = [
        ("Downgrades, the largest first", _with_moves(report.downgrades)),
        ("Upgrades, the largest first", _with_moves(report.upgrades)),
    ]
    subject = (
        f"{report.title}: migration of {report.population}, {report.period}: "
        f"{report.counts.downgrades:,} down, {report.counts.upgrades:,} up"
    )
    context = {"report": report, "sections": sections}
    return _compose("migration_summary", subject, context, charts, template_dirs)


def _with_moves(listing: Listing[Entry]) -> Listing[tuple[Entry, str]]:
    words = "Grade {0.previous_grade} to {0.grade}. The one-year PD is {0.pd}."
    return Listing([(entry, words.format(entry)) for entry in listing], listing.total)


def _compose(
    name: str,
    subject: str,
    context: Mapping[str, Any],
    charts: Mapping[str, Sketch],
    template_dirs: Iterable[Path],
) -> EmailMessage:
    context = {**context, "charts": charts}
    message = EmailMessage()
    message["Subject"] = " ".join(subject.split())
    message.set_content(render(f"{name}.txt.j2", context, template_dirs), cte="quoted-printable")
    html = css_inline.inline(
        render(f"{name}.html.j2", context, template_dirs), load_remote_stylesheets=False
    )
    message.add_alternative(html, subtype="html", cte="quoted-printable")
    page = message.get_body(("html",))
    assert page is not None
    for cid, chart in charts.items():
        page.add_related(chart.png(), "image", "png", cid=f"<{cid}@ews>", disposition="inline")
    return message
