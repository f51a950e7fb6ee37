"""The terms that each period was scored and judged by, and the periods that have none on record."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import pandas as pd

from ews.ids import among
from ews.items import ITEMS
from ews.store import Database, insert, query, scalar
from ews.store.filings import ratio_columns
from ews.store.frames import registered
from ews.store.migrations import columns_of, quoted
from ews.store.pieces import Piece, within
from ews.store.spool import Spool, frames_of

Step = Literal["score", "alert"]

_OF_QUARTERS = "population = ? AND quarter IN ?::INTEGER[]"
# A day bears on the periods that became available after it, up to so many quarters earlier.
_DAY_TO_QUARTER = "4 * year(date) + quarter(date) - 1 - 3"


@dataclass(frozen=True)
class Inherited:
    """A period from a release that kept no terms, and the newest source and work it had seen."""

    quarter: int
    scored_at: datetime
    revision: int
    source_id: int


def read_terms(db: Database, population: str, step: Step) -> dict[int, str]:
    sql = "SELECT quarter, terms FROM period_terms WHERE population = ? AND step = ?"
    return dict(db.execute(sql, [population, step]).fetchall())


def record_terms(
    db: Database, population: str, step: Step, quarters: Sequence[int], terms: str | None
) -> None:
    """With None, the step's next pass gives these periods the terms of its day."""
    given = [population, list(quarters)]
    db.execute(f"DELETE FROM period_terms WHERE {_OF_QUARTERS} AND step = ?", [*given, step])
    if terms is not None:
        sql = "INSERT INTO period_terms SELECT ?, unnest(?::INTEGER[]), ?, ?"
        db.execute(sql, [*given, step, terms])
    if step == "score":
        db.execute(f"DELETE FROM inherited_periods WHERE {_OF_QUARTERS}", given)


def inherited_periods(db: Database, population: str) -> dict[int, Inherited]:
    sql = """SELECT quarter, i.scored_at, i.revision, source_id
        FROM inherited_periods i SEMI JOIN periods USING (population, quarter)
        WHERE population = ?"""
    return {row[0]: Inherited(*row) for row in db.execute(sql, [population]).fetchall()}


def touched_entities(
    db: Database, population: str, periods: Sequence[Inherited]
) -> dict[int, pd.Series]:
    """By quarter, the entities that have had other figures, events, ratings or prices since."""
    since = {each: _touched(db, population, each) for each in {p.source_id for p in periods}}
    return {
        period.quarter: (rows := since[period.source_id])["entity"][rows["first"] <= period.quarter]
        for period in periods
    }


def _touched(db: Database, population: str, source_id: int) -> pd.DataFrame:
    """Entity, and the ``first`` quarter on which a later source bears. A new name is no change."""
    stored = columns_of(db, "filing_versions")
    figures = ["flow_months", *(name for name in stored if name in ITEMS), *ratio_columns(stored)]
    return query(
        db,
        f"""WITH versions AS MATERIALIZED (
            SELECT entity, quarter, version, source_id,
                   hash([{", ".join(map(quoted, figures))}]::VARCHAR) AS content
            FROM filing_versions WHERE population = $1 AND (entity, quarter) IN (
                SELECT (entity, quarter) FROM filing_versions
                WHERE population = $1 AND source_id > $2)
        ), dated AS (
            SELECT population, entity, date, source_id FROM entity_events
            UNION ALL SELECT population, coalesce(acquirer_id, acquirer), date, source_id
            FROM entity_events WHERE event IN ('exit', 'assisted_merger')
              AND coalesce(acquirer_id, acquirer) IS NOT NULL
            UNION ALL SELECT population, entity, date, source_id FROM ratings
            UNION ALL SELECT l.population, l.entity, date, source_id
            FROM listings l JOIN (
                SELECT population, entity, date, source_id FROM prices WHERE source_id > $2
                UNION ALL SELECT population, entity, date, source_id FROM splits
            ) p ON p.population = l.shelf AND p.entity = l.symbol
            UNION ALL SELECT population, entity, date, source_id FROM listings, (
                SELECT min(date) AS date, max(source_id) AS source_id FROM series
                WHERE source_id > $2)
        )
        SELECT entity, min(quarter) AS first FROM (
            SELECT entity, quarter FROM (
                SELECT entity, quarter, content FROM versions WHERE source_id > $2
                EXCEPT SELECT entity, quarter, arg_max(content, version) FROM versions
                WHERE source_id <= $2 GROUP BY ALL)
            UNION ALL SELECT entity, {_DAY_TO_QUARTER} FROM dated
            WHERE population = $1 AND source_id > $2
            UNION ALL SELECT entity, quarter FROM retouched_entities WHERE population = $1
            UNION ALL SELECT entity, 0 FROM attributes
            WHERE population = $1 AND source_id > $2 AND attribute IN ('listed', 'ticker'))
        GROUP BY entity""",
        [population, source_id],
    )


def note_retouched(db: Database, rows: pd.DataFrame) -> None:
    """For rows that were taken away: they have population, entity, and a quarter or a date."""
    first = "quarter" if "quarter" in rows else _DAY_TO_QUARTER if "date" in rows else "0"
    with registered(db, "retouched", rows):
        db.execute(
            f"""INSERT INTO retouched_entities SELECT population, entity, min({first})
            FROM retouched SEMI JOIN inherited_periods USING (population) GROUP BY ALL"""
        )


def touches_everyone(db: Database, population: str, period: Inherited) -> bool:
    """Whether the user has since had its model fitted again."""
    sql = """SELECT count(*) > 0 FROM work_queue
        WHERE population = ? AND id > ? AND quarter <= ? AND starts_with(cause, 'refit as')"""
    return scalar(db, sql, [population, period.revision, period.quarter])


def replace_entities(
    db: Database,
    table: str,
    population: str,
    quarter: int,
    entities: pd.Series,
    rows: pd.DataFrame | Spool,
) -> None:
    """Put these entities' rows in the place of what a table holds for them in a quarter."""
    computed = " AND source_id IS NULL" if table == "findings" else ""
    with registered(db, "listed", entities.astype("str").to_frame("entity")):
        db.execute(
            f"DELETE FROM {table} WHERE population = ? AND quarter = ? "
            f"AND entity IN (FROM listed){computed}",
            [population, quarter],
        )
    for frame in frames_of(rows):
        chosen = frame[(frame["quarter"] == quarter) & among(frame["entity"], entities)]
        insert(db, table, chosen.assign(population=population))


def keep_scores(db: Database, population: str, quarter: int, revision: int) -> None:
    """Let a period's stored scores stand for the filings in force, under their present names."""
    same = """FROM filing_versions f WHERE t.population = $1 AND t.quarter = $2 AND f.in_force
        AND f.population = $1 AND f.quarter = $2 AND f.entity = t.entity AND f.version > 1"""
    given = [population, quarter]
    db.execute(f"UPDATE indicators t SET name = f.name, state = f.state {same}", given)
    db.execute(f"UPDATE pds t SET filing_version = f.version {same}", given)
    sql = "UPDATE periods SET revision = ? WHERE population = ? AND quarter = ?"
    db.execute(sql, [revision, *given])


def champion_at(db: Database, population: str, moment: datetime) -> list[tuple[str, str]]:
    """The promotion that stood then, if any did."""
    sql = """SELECT action, recipe, settings FROM model_decisions
        WHERE population = ? AND decided_at <= ? AND action IN ('promote', 'undo') ORDER BY id"""
    promoted: list[tuple[str, str]] = []
    for action, recipe, settings in db.execute(sql, [population, moment]).fetchall():
        promoted = [*promoted, (recipe, settings)] if action == "promote" else promoted[:-1]
    return promoted[-1:]


def graded_pds(db: Database, population: str, last: int, piece: Piece | None) -> pd.DataFrame:
    """Entity, quarter and pd_4q of each graded filing, and whether a grade ``precedes`` it."""
    ours, given = within(population, piece)
    return query(
        db,
        f"""SELECT entity, quarter, coalesce(pd_4q_unfloored, pd_4q) AS pd_4q,
               previous_grade IS NOT NULL AS precedes
        FROM standings JOIN pds USING (population, entity, quarter)
        WHERE {ours} AND quarter <= $last AND status = 'filed' AND grade IS NOT NULL""",
        {**given, "last": last},
    )
