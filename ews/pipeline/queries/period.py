"""One period's results, and an audience's part of them."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import pandas as pd

from ews.evaluation.outcomes import FAILURE
from ews.ids import among
from ews.monitoring.rules import Rules
from ews.monitoring.scale import MasterScale
from ews.monitoring.standings import LIVE
from ews.monitoring.watchlist import rank_entities, subscribed, turns
from ews.periods import quarter_end
from ews.pipeline.policy import load_rules, load_scale
from ews.reports.entries import Entry, make_entries
from ews.reports.run_capital import yields_notes
from ews.settings.mail import NOBODY, Recipient
from ews.severities import Severity
from ews.store import Database, results
from ews.store.alerts import alerts_in
from ews.store.facts import read_facts
from ews.workspace import Workspace

EVERYONE = Recipient(address=NOBODY)


@dataclass(frozen=True)
class PeriodResults:
    """``board`` is ranked. ``failures`` has every failure that is stored, also later ones.

    If periods came in together, the earlier ones had no report. Their failures are then in
    ``earlier_failures``, as rows of their boards, and the severity of their news in
    ``earlier_news``, by entity. Neither is in this period's counts.
    """

    workspace: Workspace
    population: str
    quarter: int
    previous: int | None
    as_of: date
    notes: list[str]
    scale: MasterScale
    rules: Rules
    board: pd.DataFrame
    alerts: pd.DataFrame
    failures: pd.DataFrame
    previous_as_of: date | None = None
    earlier_failures: pd.DataFrame = field(default_factory=pd.DataFrame)
    earlier_news: pd.Series = field(default_factory=lambda: pd.Series(dtype=int))

    @cached_property
    def failed_since(self) -> pd.Series:
        """The entities that have failed after the period's as-of date."""
        later = self.failures.loc[self.failures["date"] > pd.Timestamp(self.as_of), "entity"]
        return later[among(later, self.board.loc[self.board["status"].isin(LIVE), "entity"])]

    def failure_days(self, rows: pd.DataFrame) -> pd.Series:
        """By entity, the day on which these rows of a board failed."""
        events = self.failures.merge(rows[["entity", "filed_in"]].dropna(), on="entity")
        # An older failure is of an entity that has reopened under the same id.
        oldest = pd.to_datetime((events["filed_in"].astype(int) - 5).map(quarter_end))
        return events[events["date"] >= oldest].groupby("entity")["date"].min()

    def entries(self, db: Database, rows: pd.DataFrame, detailed: bool = True) -> dict[str, Entry]:
        """Entries for rows of the board, with their trends and drivers if ``detailed``."""
        drivers, trends = pd.DataFrame({"contribution": []}), pd.DataFrame()
        if detailed:
            wanted = rows[rows["filed_in"].notna()]
            filings = wanted[["entity"]].assign(quarter=wanted["filed_in"].astype(int))
            drivers = results.drivers(db, self.population, filings)
            trends = results.trends(db, self.population, self.quarter, wanted["entity"])
        kind = self.workspace.population(self.population).kind
        return make_entries(rows, self.alerts, drivers, trends, self.rules, self.scale, kind)


def load_period(
    workspace: Workspace, db: Database, population: str, quarter: int, entity: str | None = None
) -> PeriodResults:
    """With ``entity``, the board and the alerts of a scored period hold only its rows."""
    periods, scale = results.periods(db, population), load_scale(workspace, population, db)
    scored = quarter in periods.index
    entity = entity if scored else None  # everybody's alerts then say when the period is
    alerts = alerts_in(db, population, quarter, date.today(), entity)
    board = rank_entities(results.board(db, population, quarter, entity), alerts, scale.first_risky)
    everyone = board
    if entity is not None:
        everyone = results.of_everyone(db, population, quarter, "indicators", "run_missing")
    events = read_facts(db, "events", population)
    previous = max((int(each) for each in periods.index if each < quarter), default=None)
    if previous is None:  # there is nothing against which an entity could be called new
        board["turn"] = ""
    return PeriodResults(
        workspace,
        population,
        quarter,
        previous,
        (periods.at[quarter, "as_of"] if scored else alerts["as_of"].max()).date(),
        [*periods.at[quarter, "notes"], *yields_notes(everyone)] if scored else [],
        scale,
        load_rules(workspace),
        board,
        alerts,
        events[events["event"] == FAILURE],
        None if previous is None else periods.at[previous, "as_of"].date(),
    )


def least_severity(audience: Recipient) -> Severity:
    return Severity.named(audience.severity)


def headline_severity(audience: Recipient) -> Severity:
    """From which severity an alert is counted in the audience's headline and its news."""
    return max(Severity.HIGH, least_severity(audience))


def seen_by(audience: Recipient, period: PeriodResults) -> PeriodResults:
    """The period with only the audience's entities, and the alerts that are grave enough."""
    board, earlier = (
        rows[subscribed(audience, rows, period.population)] if len(rows) else rows
        for rows in (period.board, period.earlier_failures)
    )
    alerts = period.alerts[among(period.alerts["entity"], board["entity"])]
    if headline_severity(audience) > Severity.HIGH and period.previous is not None:
        board = board.assign(turn=turns(board, alerts, headline_severity(audience)))
    gravest = alerts[["severity", "previous_severity"]].max(axis=1)
    alerts = alerts[gravest >= least_severity(audience)]
    return replace(period, board=board, alerts=alerts, earlier_failures=earlier)
