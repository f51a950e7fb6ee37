"""``ews entity``."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ews.cli.context import PERIOD, example, pass_workspace, population_option

if TYPE_CHECKING:
    from ews.reports.entity import Profile
    from ews.workspace import Workspace

_RECENT = 8


@click.command(
    "entity",
    epilog=example(
        'ews entity "silicon valley bank"',
        "ews entity 32633 --as-of 2008-06-30",
        "ews entity 32633 --period 2008Q2 -o wamu.html",
    ),
)
@click.argument("name", metavar="NAME_OR_ID")
@click.option("--period", type=PERIOD, help="As that period's report shows it.")
@click.option(
    "--as-of",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="What was known on that day, before any later amendment.",
)
@population_option
@click.option(
    "-o",
    "--out",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save the entity's page as an HTML file, and print its path.",
)
@pass_workspace
def command(
    workspace: "Workspace",
    name: str,
    period: str | None,
    as_of: datetime | None,
    population: str,
    out: Path | None,
) -> None:
    """Show one bank or firm: its PD, why, and its history.

    Give its id, its name or a part of its name.
    """
    if period and as_of:
        raise click.UsageError("Give --period or --as-of, not both.")
    from ews.disk import write_whole
    from ews.pipeline.queries.entity import locate_entity, read_profile
    from ews.reports.entity import render_profile
    from ews.store.connection import in_quick_succession

    day = as_of.date() if as_of else None
    with in_quick_succession():
        population, entity = locate_entity(workspace, population, name)
        profile = read_profile(workspace, population, entity, period, day, for_page=out is not None)
    if out:
        write_whole(out, render_profile(profile, workspace.template_dirs).encode())
        click.echo(out)
    else:
        _print_summary(profile)
        _print_record(profile)


def _print_summary(profile: "Profile") -> None:
    from ews.cli.terminal import plain
    from ews.reports.entity_tables import RUN_GROUP, Z_GROUP

    entry = profile.entry
    click.secho(plain(f"{profile.name} ({profile.facts})"), bold=True)
    for line in filter(None, (profile.notice, *profile.endings, profile.verdict)):
        click.echo(plain(line))
    if entry and profile.period and profile.term_structure:
        pds = ", ".join(f"{span.lower()} {text}" for span, text in profile.term_structure)
        grade = f"In {profile.period}: grade" if profile.fate else "Grade"
        click.echo(f"{grade} {entry.grade} ({entry.agency}). PD within {pds}. Model {entry.model}.")
    for caution in profile.cautions:
        click.echo(plain(f"Note: {caution}"))
    alerts = (
        [(a.severity, a.title, f"{a.message} {a.remark}") for a in entry.alerts] if entry else []
    )
    if profile.fate:
        _table(("Severity", f"Alert in {profile.period}", "What it said"), alerts)
    else:
        _table(("Severity", "Open alert", "Why"), alerts)
    now = profile.filed_in or ""
    compared = profile.compares_drivers
    _table(
        ("Driver", now, "Before", "Peers", "Odds", "Since the filing before"),
        [
            (
                f"{d.label} ({d.remark})" if d.remark else d.label,
                *(d.value, d.before, d.peers, d.odds, d.move * compared),
            )
            for d in profile.driver_lines
        ],
        right=(now, "Before", "Peers", "Odds"),
    )
    if profile.driver_lines:
        click.echo(
            f"\nOdds ×2 doubles the odds of failing against a typical {profile.kind}'s, and ÷2 "
            "halves them. `ews glossary` explains the other terms."
        )
    if profile.distress_account:
        click.echo(f"\n{plain(profile.distress_account)}")
    _table(
        ("Driver of distress", now, "Before", "Peers", "Odds"),
        [(d.label, d.value, d.before, d.peers, d.odds) for d in profile.distress_lines],
        right=(now, "Before", "Peers", "Odds"),
    )
    _table(
        ("Ratio", now, "Before", "Peers' middle half", "Among peers"),
        [
            (line.label, line.value, line.before, line.band, line.place)
            for group, lines in profile.ratio_groups.items()
            for line in lines
            if line.outlying or group in ("Capital", RUN_GROUP, Z_GROUP)
        ],
        right=(now, "Before", "Peers' middle half"),
    )
    if profile.run_account:
        click.echo(f"\n{plain(profile.run_account)}")
    _table(("Market", ""), profile.market_facts)


def _print_record(profile: "Profile") -> None:
    income = profile.income_heading
    headers = ("Period", "Version", "Known from", "Assets", "Equity", income, "PD", "Grade")
    _table(headers, profile.record[:_RECENT], right=(headers[1], *headers[3:]))
    _table(
        ("Amended", "Version", "Known from", "Source", "Changes"),
        [(a.period, a.version, a.known_from, a.source, a.changes) for a in profile.amendments],
    )


def _table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], right: Sequence[str] = ()
) -> None:
    from ews.cli.terminal import print_table

    if rows := list(rows):
        click.echo()
        print_table(headers, rows, right)
