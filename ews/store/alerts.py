"""Alert readings, and what people have done about them."""

from datetime import date

import pandas as pd

from ews.monitoring.frames import ALERTS
from ews.store import Database, query
from ews.store.marks import STILL_MARKED


def filing_readings(db: Database, population: str, quarter: int | None) -> pd.DataFrame:
    sql = "FROM alert_readings WHERE population = ? AND quarter = ? AND basis = 'filings'"
    return query(db, f"{sql} ORDER BY entity, rule", [population, quarter])


def drop_filing_readings(db: Database, population: str, first: int) -> None:
    sql = "DELETE FROM alert_readings WHERE population = ? AND quarter >= ? AND basis = 'filings'"
    db.execute(sql, [population, first])


def first_scored(db: Database, population: str) -> list[int]:
    """The scored quarters before which nothing is known: the first, and each after a gap."""
    sql = "SELECT quarter FROM periods WHERE population = ?"
    scored = {quarter for (quarter,) in db.execute(sql, [population]).fetchall()}
    gaps = sorted({*range(min(scored), max(scored))} - scored) if scored else []
    sql = """SELECT DISTINCT quarter FROM filing_versions
             WHERE population = ? AND in_force AND quarter BETWEEN ? AND ?"""
    filed = db.execute(sql, [population, gaps[0], gaps[-1]]).fetchall() if gaps else []
    quarters = sorted({*scored, *(quarter for (quarter,) in filed)})
    pairs = zip([None, *quarters], quarters, strict=False)
    return [quarter for before, quarter in pairs if quarter in scored and before not in scored]


def alerts_in(
    db: Database, population: str, quarter: int, today: date, entity: str | None = None
) -> pd.DataFrame:
    """The alerts open in a period and those that resolved in it, the gravest first.

    ``action`` is an acknowledgement or snooze that holds today. Both end for good when the alert
    escalates or reopens, even after easing. One that ``may_be_older`` was raised in a
    period that follows no scored one.
    """
    alerts = query(
        db,
        f"""WITH readings AS (
            -- Not one scan with OR, which would read every year's.
            FROM (FROM alert_readings WHERE quarter = $quarter
                  UNION ALL FROM alert_readings WHERE basis = 'prices' AND quarter < $quarter)
            WHERE population = $population AND ($entity IS NULL OR entity = $entity)
            QUALIFY row_number() OVER (
                PARTITION BY entity, rule ORDER BY quarter DESC, as_of DESC) = 1
        ), latest_actions AS (
            FROM alert_actions WHERE population = $population AND quarter <= $quarter
            QUALIFY row_number() OVER (PARTITION BY entity, rule ORDER BY acted_at DESC) = 1
        ), marks AS (
            SELECT * EXCLUDE (as_of) FROM latest_actions a WHERE {STILL_MARKED}
        )
        SELECT r.entity, r.rule, r.severity,
               if(r.quarter = $quarter, previous_severity, r.severity) AS previous_severity,
               r.quarter, raised, confirmed, as_of, basis, hidden, message, action, until, who, why
        FROM readings r
        LEFT JOIN marks a ON a.entity = r.entity AND a.rule = r.rule
            AND r.severity BETWEEN 1 AND a.severity
            AND CASE action WHEN 'acknowledged' THEN a.quarter >= raised
                            WHEN 'snoozed' THEN until > $today ELSE false END
        WHERE r.severity > 0 OR r.quarter = $quarter
        ORDER BY r.severity DESC, r.entity, r.rule""",
        {"population": population, "quarter": quarter, "today": today, "entity": entity},
    )
    older = alerts["raised"].isin(first_scored(db, population))
    return ALERTS.checked(alerts.assign(may_be_older=older))


def alert_actions(db: Database, population: str, entity: str | None = None) -> pd.DataFrame:
    return query(
        db,
        """SELECT entity, rule, period_of(quarter) AS period, severity_name(severity) AS severity,
               action, until, who, why, acted_at
        FROM alert_actions WHERE population = ? AND entity = coalesce(?, entity)
        ORDER BY acted_at, entity, rule""",
        [population, entity],
    )
