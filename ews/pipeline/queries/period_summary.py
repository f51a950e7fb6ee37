"""A period's counts, made once for the subject, the mail, the report, pages and terminal."""

import math
from datetime import date, timedelta

import pandas as pd

from ews.ids import among
from ews.indicators.catalogue import format_value
from ews.monitoring.watchlist import COUNTED, groups, subscribed, unsnoozed, with_prices_only
from ews.periods import to_period
from ews.pipeline.queries.period import EVERYONE, PeriodResults, headline_severity, seen_by
from ews.reports.summary import Counts, Summary
from ews.settings.mail import Recipient
from ews.severities import Severity
from ews.store import Database
from ews.store.alerts import alerts_in
from ews.store.standings import standings_of
from ews.store.system import in_other_currencies

# The largest are picked out only if the entities with grave alerts are too many to take in.
_FEW = 10
_LARGEST = 3
_NAMED_MISSING = 3


def summarise(db: Database, period: PeriodResults, audience: Recipient = EVERYONE) -> Summary:
    settings, seen = period.workspace.settings.report, seen_by(audience, period)
    level = headline_severity(audience)
    board, members = seen.board, groups(seen.board, level)
    grave = board[members["entities"] & (board["severity"] >= level)]
    largest = grave.head(_LARGEST if len(grave) > _FEW else 0)
    missing = board[members["missing_flagged"]].head(_NAMED_MISSING)
    return Summary(
        title=settings.title,
        notice=settings.notice,
        population=period.population,
        kind=period.workspace.population(period.population).kind,
        period=to_period(period.quarter),
        previous_period=None if period.previous is None else to_period(period.previous),
        as_of=min(period.as_of, date.today()),
        audience=_audience_in_words(audience),
        least_severity=audience.severity,
        notes=period.notes,
        scale=period.scale,
        counts=_counts(seen, members, _severities_before(db, period, audience), level),
        expected_failures=board.loc[members["entities"], "pd_4q"].sum(min_count=1),
        expected_loss=_in_one_currency(db, period, board[members["entities"]]),
        failure_dates=_failure_dates(period, board[members["failures"]]),
        largest=list(seen.entries(db, largest, detailed=False).values()),
        missing_flagged=list(seen.entries(db, missing, detailed=False).values()),
        failures_known=not period.failures.empty,
    )


def _counts(
    seen: PeriodResults, members: dict[str, pd.Series], before: pd.Series, level: int
) -> Counts:
    board, alerts = seen.board, seen.alerts
    open_at_level = among(board["entity"], alerts.loc[alerts["severity"] >= level, "entity"])
    first_missed = board["next_due"] > (seen.previous or 0)
    apart = among(alerts["entity"], board.loc[members["missing"], "entity"])
    tests = members | {
        "grave_before": before >= Severity.HIGH,
        "critical_before": before == Severity.CRITICAL,
        "acknowledged": (members["new"] | members["escalated"]) & ~members["news"],
        "snoozed": members["entities"] & open_at_level & (board["severity"] < level),
        "scored": members["entities"] & ~members["unscored"] & ~members["awaited"],
        "resolved": (alerts["severity"] == 0) & ~apart,
        # Counted when they first fail to file, as the migration matrix counts them.
        "exits": (members["missing"] | members["left"]) & first_missed,
    }
    return Counts(**{name: int(tests[name].sum()) for name in Counts.__annotations__})


def _severities_before(db: Database, period: PeriodResults, audience: Recipient) -> pd.Series:
    """Those of the entities with grave alerts, as the previous period's own report counts them."""
    if period.previous is None:
        return pd.Series(dtype=int)
    alerts = alerts_in(db, period.population, period.previous, date.today())
    alerts = alerts[unsnoozed(alerts) >= Severity.HIGH]
    then = standings_of(db, period.population, period.previous, alerts["entity"])
    then = with_prices_only(then, alerts)
    then = then[then["status"].isin(COUNTED) & subscribed(audience, then, period.population)]
    return alerts[among(alerts["entity"], then["entity"])].groupby("entity")["severity"].max()


def _in_one_currency(db: Database, period: PeriodResults, rows: pd.DataFrame) -> float:
    """Their expected loss, or NaN if currencies that differ would be added up."""
    foreign = in_other_currencies(db, period.population, period.quarter)[1]
    apart = among(rows["entity"], pd.Series(foreign, dtype="str"))
    return math.nan if apart.any() else rows["expected_loss"].sum(min_count=1)


def _failure_dates(period: PeriodResults, failed: pd.DataFrame) -> tuple[date, date] | None:
    """From the day after the previous as-of date to this one.

    An entity with filing dates of its own can be booked outside that, and then widens it.
    """
    days = [day.date() for day in period.failure_days(failed)]
    if period.previous_as_of is not None:
        days.append(min(period.previous_as_of + timedelta(days=1), date.today()))
    return (min(days), max(*days, min(period.as_of, date.today()))) if days else None


def _audience_in_words(audience: Recipient) -> str:
    parts = [
        audience.states and f"in {', '.join(audience.states)}",
        audience.min_assets and f"assets from {format_value(audience.min_assets, 'amount')}",
        audience.max_assets and f"assets up to {format_value(audience.max_assets, 'amount')}",
        audience.entities and f"your list of {len(audience.entities):,}",
        audience.severity != "low" and f"alerts from {audience.severity} up",
    ]
    return "; ".join(part for part in parts if isinstance(part, str))
