"""Gather one period's results, and make of them the report for an audience."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import pandas as pd

from ews.evaluation import cross_table, rank_agreement
from ews.evaluation.outcomes import FAILURE
from ews.ids import among
from ews.indicators.catalogue import format_value
from ews.monitoring.migration import grade_states, migration_matrix
from ews.monitoring.ratings import compare_with_ratings, rating_class, rating_classes
from ews.monitoring.rules import Rules, title_of
from ews.monitoring.scale import Scale
from ews.monitoring.standings import LIVE
from ews.monitoring.watchlist import PRICES_ONLY, rank_entities, subscribed
from ews.periods import quarter_end, to_period
from ews.pipeline.jobs import load_rules, load_scale
from ews.reports.entries import Entry, make_entries
from ews.reports.migration import heat_map
from ews.reports.report import (
    Counts,
    Listing,
    Lists,
    Migration,
    Movement,
    RatingComparison,
    Report,
    Summary,
)
from ews.settings.mail import NOBODY, Recipient
from ews.severities import HIGH, SEVERITIES
from ews.store import Database, results
from ews.store.alerts import alerts_in
from ews.store.facts import read_facts
from ews.store.scores import read_quarter, scored_periods
from ews.workspace import Workspace

EVERYONE = Recipient(address=NOBODY)

_MOVERS = 10
_LARGEST = 3
_DRIFT_QUARTERS = 40


@dataclass(frozen=True)
class PeriodResults:
    """``board`` is ranked. ``failures`` has every failure that is stored, also later ones."""

    workspace: Workspace
    population: str
    quarter: int
    previous: int | None
    as_of: date
    notes: list[str]
    scale: Scale
    rules: Rules
    board: pd.DataFrame
    alerts: pd.DataFrame
    failures: pd.DataFrame

    @cached_property
    def failed_since(self) -> pd.Series:
        """The entities that have failed after the period's as-of date."""
        later = self.failures.loc[self.failures["date"] > pd.Timestamp(self.as_of), "entity"]
        return later[among(later, self.board.loc[self.board["status"].isin(LIVE), "entity"])]

    def entries(self, db: Database, rows: pd.DataFrame, detailed: bool = True) -> dict[str, Entry]:
        """Entries for rows of the board, with their trends and drivers if ``detailed``."""
        wanted = rows[rows["filed_in"].notna() & detailed]
        filings = wanted[["entity"]].assign(quarter=wanted["filed_in"].astype(int))
        drivers = results.drivers(db, self.population, filings)
        trends = results.trends(db, self.population, self.quarter, wanted["entity"])
        kind = self.workspace.population(self.population).kind
        return make_entries(rows, self.alerts, drivers, trends, self.rules, self.scale, kind)


def load_period(workspace: Workspace, db: Database, population: str, quarter: int) -> PeriodResults:
    periods, scale = scored_periods(db, population), load_scale(workspace)
    alerts = alerts_in(db, population, quarter, date.today())
    board = rank_entities(results.board(db, population, quarter), alerts, scale.first_risky)
    events = read_facts(db, "events", population)
    scored = quarter in periods.index
    return PeriodResults(
        workspace,
        population,
        quarter,
        max((int(each) for each in periods.index if each < quarter), default=None),
        (periods.at[quarter, "as_of"] if scored else alerts["as_of"].max()).date(),
        list(periods.at[quarter, "notes"]) if scored else [],
        scale,
        load_rules(workspace),
        board,
        alerts,
        events[events["event"] == FAILURE],
    )


def summarise(db: Database, period: PeriodResults, audience: Recipient = EVERYONE) -> Summary:
    settings, (board, alerts) = period.workspace.settings.report, _seen_by(audience, period)
    live = board[board["status"].isin(LIVE)]
    grave = live[live["severity"] >= max(HIGH, SEVERITIES.index(audience.severity) + 1)]
    at_risk = (grave["pd_4q"] * grave["total_assets"]).dropna()
    largest = grave.loc[at_risk.nlargest(_LARGEST if len(grave) > _MOVERS else 0).index]
    return Summary(
        title=settings.title,
        notice=settings.notice,
        population=period.population,
        kind=period.workspace.population(period.population).kind,
        period=to_period(period.quarter),
        previous_period=None if period.previous is None else to_period(period.previous),
        as_of=period.as_of,
        audience=_audience_in_words(audience),
        notes=period.notes,
        scale=period.scale,
        counts=_counts(board, alerts, period.quarter),
        expected_failures=live["pd_4q"].sum(min_count=1),
        largest=list(period.entries(db, largest, detailed=False).values()),
    )


def make_movement(db: Database, period: PeriodResults, audience: Recipient = EVERYONE) -> Movement:
    (board, _), population, quarter = _seen_by(audience, period), period.population, period.quarter
    restricted = None if len(board) == len(period.board) else board["entity"]
    current = board[board["status"].isin(LIVE)]
    return Movement(
        **vars(summarise(db, period, audience)),
        migration=_migration(db, period, audience),
        drift=results.drift(db, population, quarter - _DRIFT_QUARTERS + 1, quarter, restricted),
        ratings=_ratings(read_facts(db, "ratings", population), current, period),
    )


def make_report(
    db: Database,
    period: PeriodResults,
    audience: Recipient = EVERYONE,
    *,
    revisions: pd.DataFrame | None = None,
    edition: int = 1,
    causes: Sequence[str] = (),
) -> Report:
    """The report as it stood then or, given ``revisions``, with what has been learnt since."""
    lists = make_lists(
        db, period, period.workspace.settings.report.watchlist_rows, audience, revisions
    )
    parts = vars(lists) | vars(make_movement(db, period, audience))
    return Report(**parts, edition=edition, causes=list(causes))


def make_lists(
    db: Database,
    period: PeriodResults,
    rows: int,
    audience: Recipient = EVERYONE,
    revisions: pd.DataFrame | None = None,
) -> Lists:
    population, quarter = period.population, period.quarter
    (board, alerts), least = _seen_by(audience, period), SEVERITIES.index(audience.severity) + 1
    since = board["entity"].isin(() if revisions is None else period.failed_since)
    if revisions is None:
        revisions = pd.DataFrame({"entity": [], "text": [], "severity": []}, dtype=object)
    revisions = revisions[(revisions["severity"] >= least) | (least == 1)]
    findings = read_quarter(db, "findings", population, quarter)

    # A subscriber to grave alerts is told of no other entity by name, unless it fails.
    gravest = board[["severity", "previous_severity"]].max(axis=1)
    gravest = gravest.mask((board["status"] == "failed") | since, least)
    named = board[(gravest >= least) | (least == 1) | among(board["entity"], revisions["entity"])]
    live = named[named["status"].isin([*LIVE, PRICES_ONLY])]
    move = live["grade"] - live["previous_grade"]
    by_move = live.assign(move=move, swing=(live["pd_4q"] - live["previous_pd"]).abs())
    flagged = alerts.loc[(alerts["severity"] > 0) & (alerts["rule"] != "missing_filing"), "entity"]
    lists = {
        "revisions": named[among(named["entity"], revisions["entity"])],
        "news": live[live["news"] >= max(HIGH, least)],
        "failures": named[(named["status"] == "failed") | since[named.index]].sort_values(
            "total_assets", ascending=False
        ),
        "downgrades": by_move[move > 0].sort_values(["move", "swing"], ascending=False),
        "upgrades": by_move[move < 0].sort_values(["move", "swing"], ascending=[True, False]),
        "watchlist": live[live["watched"] & ((live["severity"] >= least) | (least == 1))],
        "minor": live[~live["watched"] & among(live["entity"], flagged)],
        "unscored": live[live["pd_4q"].isna()],
        "missing": live[live["status"] == "missing"],
        "findings": live[among(live["entity"], findings["entity"])],
    }
    limits = {"downgrades": _MOVERS, "upgrades": _MOVERS}
    heads = {name: listed.head(limits.get(name, rows)) for name, listed in lists.items()}
    shown = named.loc[sorted({row for rows in heads.values() for row in rows.index})]
    entries = replace(period, alerts=alerts[alerts["severity"] >= least]).entries(db, shown)

    def listing(name: str, beside: pd.Series | None = None) -> Listing:
        chosen = heads[name]["entity"]
        found = [entries[e] if beside is None else (entries[e], beside[e]) for e in chosen]
        return Listing(found, len(lists[name]))

    findings = findings[findings["entity"].isna() | among(findings["entity"], live["entity"])]
    findings = findings.sort_values(["severity", "entity", "check"], na_position="first")
    listed = findings[findings["entity"].isna() | among(findings["entity"], shown["entity"])]
    reasons = heads["unscored"].set_index("entity")["reason"].astype("str")
    current = board[board["status"].isin(LIVE)]
    models = current.groupby("model")["exact"].agg(["size", "all"]).sort_values("size")[::-1]
    return Lists(
        **vars(summarise(db, period, audience)),
        models=list(models.itertuples(name=None)),
        revisions=listing("revisions", revisions.set_index("entity")["text"]),
        news=listing("news"),
        failures=listing("failures", _failure_notes(period, heads["failures"])),
        downgrades=listing("downgrades"),
        upgrades=listing("upgrades"),
        watchlist=listing("watchlist"),
        minor=listing("minor"),
        by_rule=_by_rule(alerts, period.rules),
        by_grade=current["grade"].dropna().astype(int).value_counts().to_dict(),
        unscored=listing("unscored", reasons.fillna("It has share prices, but no filing.")),
        missing=listing("missing"),
        findings=Listing(
            [(entries.get(row.entity), row.severity, row.message) for row in listed.itertuples()],
            len(findings),
        ),
    )


def _seen_by(audience: Recipient, period: PeriodResults) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The audience's part of the board and of the alerts."""
    board = period.board[subscribed(audience, period.board, period.population)]
    alerts = period.alerts[among(period.alerts["entity"], board["entity"])]
    gravest = alerts[["severity", "previous_severity"]].max(axis=1)
    return board, alerts[gravest > SEVERITIES.index(audience.severity)]


def _counts(board: pd.DataFrame, alerts: pd.DataFrame, quarter: int) -> Counts:
    status, move = board["status"], board["grade"] - board["previous_grade"]
    grave, grave_before = board["severity"] >= HIGH, board["previous_severity"] >= HIGH
    tests = {
        "entities": status.isin([*LIVE, PRICES_ONLY]),
        "grave": grave,
        "critical": board["severity"] > HIGH,
        "grave_before": grave_before,
        "newly_grave": grave & ~grave_before,
        "resolved": alerts["severity"] == 0,
        "downgrades": move > 0,
        "upgrades": move < 0,
        "failures": status == "failed",
        # Counted when they first fail to file, as the migration matrix counts them.
        "exits": (status == "missing") | ((status == "exit") & (board["next_due"] >= quarter)),
        "awaited": (status == "carried") & (board["next_due"] <= quarter),
        "unscored": status.isin([*LIVE, PRICES_ONLY]) & board["pd_4q"].isna(),
    }
    return Counts(**{name: int(test.sum()) for name, test in tests.items()})


def _failure_notes(period: PeriodResults, failed: pd.DataFrame) -> pd.Series:
    events = period.failures.merge(failed[["entity", "filed_in"]], on="entity")
    notes = dict.fromkeys(failed["entity"], "")
    for event in events.sort_values("date", ascending=False).itertuples():
        if event.date.date() >= quarter_end(int(event.filed_in) - 5):
            later = ", after this period" if event.date.date() > period.as_of else ""
            notes[event.entity] = f"{event.date:%Y-%m-%d}{later}"
    return pd.Series(notes, dtype="str")


def _by_rule(alerts: pd.DataFrame, rules: Rules) -> list[dict]:
    now, before = alerts["severity"], alerts["previous_severity"]
    tests = {name: now == level for level, name in enumerate(SEVERITIES, start=1)}
    tests |= {"new": before == 0, "escalated": (now > before) & (before > 0), "resolved": now == 0}
    table = pd.DataFrame(tests).groupby(alerts["rule"]).sum()
    table = table.sort_values(list(SEVERITIES[::-1]), ascending=False).reset_index()
    return [row | {"title": title_of(rules, row["rule"])} for row in table.to_dict("records")]


def _migration(db: Database, period: PeriodResults, audience: Recipient) -> list[Migration]:
    found = []
    for span in (1, 4):
        moves = results.moves(db, period.population, period.quarter, period.quarter, span)
        moves = moves[subscribed(audience, moves, period.population)]
        if len(moves):
            matrix = migration_matrix(moves, grade_states(len(period.scale.grades)))
            since = to_period(period.quarter - span)
            found.append(Migration(since, span, heat_map(matrix), heat_map(matrix, True)))
    return found


def _ratings(
    ratings: pd.DataFrame, board: pd.DataFrame, period: PeriodResults
) -> list[RatingComparison]:
    found = []
    graded = board[board["grade"].notna() & among(board["entity"], ratings["entity"])]
    for kind in ("agency", "camels") if len(graded) else ():
        beside = compare_with_ratings(graded, ratings, period.scale, kind).dropna(subset="gap")
        if len(beside):
            grades = graded.loc[beside.index, "grade"].astype(int)
            order = [*range(1, len(period.scale.grades) + 1), *rating_classes(kind)]
            table = cross_table(grades, rating_class(beside["notch"], kind), order)
            found.append(RatingComparison(kind, rank_agreement(grades, beside["notch"]), table))
    return found


def _audience_in_words(audience: Recipient) -> str:
    parts = [
        audience.states and f"in {', '.join(audience.states)}",
        audience.min_assets and f"assets from {format_value(audience.min_assets, 'amount')}",
        audience.max_assets and f"assets up to {format_value(audience.max_assets, 'amount')}",
        audience.entities and f"your list of {len(audience.entities):,}",
        audience.severity != "low" and f"alerts from {audience.severity} up",
    ]
    return "; ".join(part for part in parts if isinstance(part, str))
