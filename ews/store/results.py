"""Read the results for a report, a page or an export."""

from collections.abc import Sequence

import pandas as pd

from ews.monitoring.frames import BOARD
from ews.store import Database, query, scalar
from ews.store.frames import registered
from ews.store.migrations import columns_of, quoted

TREND_QUARTERS = 12
_COMPARED = "forerunner AND grade IS NOT NULL"
# What orders the rows of one filing, in the views that have several.
_WITHIN_A_FILING = {
    "peer_ranks": ", indicator",
    "drivers": ", contribution DESC, feature",
    "distress_drivers": ", contribution DESC, feature",
    "findings": ', "check", message',
}


def periods(db: Database, population: str) -> pd.DataFrame:
    """By scored quarter: as_of and notes."""
    sql = "SELECT quarter, as_of, notes FROM periods WHERE population = ? ORDER BY quarter"
    return query(db, sql, [population]).set_index("quarter")


def board(db: Database, population: str, quarter: int, entity: str | None = None) -> pd.DataFrame:
    """Every entity of a period, or one, on its latest filing, with the PD of the period before.

    ``ending`` and ``ended_on`` are its failure or exit, if that was known by the period's as-of
    date. The newest period stands for today, and knows of all. A much older event is of an entity
    that was reopened.
    """
    sql = "SELECT max(quarter) FROM periods WHERE population = ? AND quarter < ?"
    before = scalar(db, sql, [population, quarter])
    # Told which filings these rest on, DuckDB leaves the other years unread.
    sql = "SELECT min(filed_in) FROM standings WHERE population = ? AND quarter BETWEEN ? AND ?"
    oldest = scalar(db, sql, [population, before or quarter, quarter])
    near = "population = $1 AND ($5 IS NULL OR entity = $5)"
    found = query(
        db,
        f"""WITH b AS (
            FROM board WHERE {near} AND quarter = $2 AND filed_in BETWEEN $4 AND $2
        ), known AS (
            SELECT if(max(quarter) = $2, DATE '9999-12-31', max(as_of::DATE) FILTER (quarter = $2))
            FROM periods WHERE population = $1
        ), endings AS (
            SELECT entity, arg_min(event, (date, event = 'exit')) AS ending, min(date) AS ended_on
            FROM entity_events e JOIN b USING (population, entity)
            WHERE event IN ('failure', 'exit') AND date <= (FROM known)
              AND (event = 'failure' OR coalesce(announced, date) <= (FROM known))
              AND 4 * year(date) + quarter(date) - 1 >= filed_in - if(event = 'exit', 0, 3)
            GROUP BY entity
        )
        SELECT b.* EXCLUDE (population, period), previous_pd, previous_filed_in, ending, ended_on,
               coalesce(again.grade, previous_grade) AS comparable_grade,
               coalesce(again.pd_4q, previous_pd) AS comparable_pd, merged_into
        FROM b LEFT JOIN endings USING (entity)
        LEFT JOIN (
            SELECT entity, 'exit' AS ending, date AS ended_on, merged_into FROM mergers
            WHERE {near} AND NOT assisted) USING (entity, ending, ended_on)
        LEFT JOIN (FROM rescored WHERE {near} AND quarter = $2 AND {_COMPARED}) again
            USING (entity)
        LEFT JOIN (
            SELECT entity, pd_4q AS previous_pd, filed_in AS previous_filed_in
            FROM (FROM standings WHERE {near} AND quarter = $3)
            JOIN (SELECT entity, quarter AS filed_in, pd_4q FROM pds
                  WHERE {near} AND quarter BETWEEN $4 AND $2) USING (entity, filed_in)
        ) USING (entity)
        ORDER BY entity""",
        [population, quarter, before or -1, oldest or quarter, entity],
    )
    return BOARD.checked(found)


def of_everyone(db: Database, population: str, quarter: int, table: str, what: str) -> pd.DataFrame:
    """Entity, status and one figure of pds or indicators, for all of a period's board."""
    sql = f"""SELECT s.entity, status, {what} FROM standings s
              JOIN {table} t ON t.population = $1 AND t.entity = s.entity AND t.quarter = filed_in
              WHERE s.population = $1 AND s.quarter = $2"""
    return query(db, sql, [population, quarter])


def trends(db: Database, population: str, quarter: int, entities: pd.Series) -> pd.DataFrame:
    """Entity, quarter and pd_4q over the `TREND_QUARTERS` up to a period."""
    with registered(db, "listed", entities.to_frame("entity")):
        return query(
            db,
            """SELECT entity, quarter, pd_4q FROM pds SEMI JOIN listed USING (entity)
            WHERE population = ? AND quarter BETWEEN ? AND ? AND pd_4q IS NOT NULL
            ORDER BY entity, quarter""",
            [population, quarter - TREND_QUARTERS, quarter],
        )


def drivers(db: Database, population: str, filings: pd.DataFrame) -> pd.DataFrame:
    """The drivers of some filings (entity, quarter), the most incriminating first."""
    with registered(db, "listed", filings[["entity", "quarter"]]):
        return query(
            db,
            """SELECT * EXCLUDE (population) FROM drivers SEMI JOIN listed USING (entity, quarter)
            WHERE population = ? ORDER BY entity, quarter, contribution DESC, feature""",
            [population],
        )


def moves(db: Database, population: str, first: int, last: int, span: int) -> pd.DataFrame:
    """The moves that end in ``last``, and in every ``span``-th quarter back to ``first``."""
    return query(
        db,
        """SELECT * EXCLUDE (population, span) FROM moves
        WHERE population = $1 AND quarter BETWEEN $2 AND $3 AND span = $4
          AND ($3 - quarter) % $4 = 0
        ORDER BY quarter, entity""",
        [population, first, last, span],
    )


def drift(
    db: Database, population: str, first: int, last: int, entities: pd.Series | None = None
) -> pd.DataFrame:
    """Upgrades and downgrades, without a new model's, in each period that has one before it."""
    only = "" if entities is None else "SEMI JOIN listed USING (entity)"
    listed = pd.DataFrame({"entity": [] if entities is None else entities}, dtype="str")
    with registered(db, "listed", listed):
        return query(
            db,
            f"""SELECT period_of(quarter) AS period, count(*) AS graded,
                   count(*) FILTER (grade < coalesce(again, previous_grade)) AS upgrades,
                   count(*) FILTER (grade > coalesce(again, previous_grade)) AS downgrades,
                   count(*) FILTER (status = 'failed') AS failures, quarter
            FROM standings {only}
            LEFT JOIN (SELECT population, entity, quarter, grade AS again FROM rescored
                       WHERE {_COMPARED}) USING (population, entity, quarter)
            WHERE population = ? AND quarter BETWEEN ? AND ? AND previous_grade IS NOT NULL
            GROUP BY quarter ORDER BY quarter""",
            [population, first, last],
        )


def newest_alert_quarter(db: Database, population: str) -> int | None:
    return scalar(db, "SELECT max(quarter) FROM alert_readings WHERE population = ?", [population])


def read_view(
    db: Database,
    view: str,
    population: str,
    quarter: int | None = None,
    entity: str | None = None,
    dropped: Sequence[str] = (),
) -> pd.DataFrame:
    """Rows of the view or table filings, scores, indicators, peer_ranks, drivers or findings."""
    hidden = {"quarter", "period", *dropped}
    rest = [quoted(n) for n in columns_of(db, view) if n not in {*hidden, "population", "entity"}]
    given = {"population": population, "quarter": quarter, "entity": entity}
    given = {name: value for name, value in given.items() if value is not None}
    return query(
        db,
        f"""SELECT entity, period_of(quarter) AS period, {", ".join(rest)}, population FROM {view}
        WHERE {" AND ".join(f"{name} = ${name}" for name in given)}
        ORDER BY quarter, entity{_WITHIN_A_FILING.get(view, "")}""",
        given,
    )


def alert_spells(
    db: Database, population: str, period: str | None = None, entity: str | None = None
) -> pd.DataFrame:
    """All spells, or those open in a period."""
    return query(
        db,
        """SELECT * EXCLUDE (population), population FROM alerts
        WHERE population = $1 AND entity = coalesce($3, entity)
          AND ($2::VARCHAR IS NULL OR (opened <= $2 AND coalesce(resolved > $2, true)))
        ORDER BY opened, entity, rule, opened_on""",
        [population, period, entity],
    )


def has_filings(db: Database, population: str, entity: str | None = None) -> bool:
    """Whether a population has any in force, or one of its entities."""
    sql = """SELECT 1 FROM filing_versions
             WHERE population = $1 AND ($2 IS NULL OR entity = $2) AND in_force LIMIT 1"""
    return scalar(db, sql, [population, entity]) is not None


def find_entities(db: Database, population: str, text: str) -> pd.DataFrame:
    """The entity with this id or else those with this name, or with it in their name."""
    found = query(
        db,
        """SELECT entity, arg_max(name, quarter) AS name, arg_max(state, quarter) AS state,
               arg_max(total_assets, quarter) AS total_assets,
               period_of(max(quarter)) AS last_period,
               min(CASE WHEN entity = $2 THEN 0 WHEN lower(name) = lower($2) THEN 1 ELSE 2 END) fit
        FROM filing_versions
        WHERE population = $1 AND in_force AND entity IN (
            SELECT entity FROM filing_versions
            WHERE population = $1 AND (entity = $2 OR contains(lower(name), lower($2))))
        GROUP BY entity ORDER BY fit, total_assets DESC NULLS LAST, entity""",
        [population, text],
    )
    return found[found["fit"] == found["fit"].min()].drop(columns="fit")
