"""What each period's last report said. A period gets a further edition when that changes."""

import pandas as pd

from ews.store import Database, insert, query, scalar
from ews.store.scores import read_quarter


def last_edition(db: Database, population: str, quarter: int) -> tuple[int, pd.DataFrame]:
    """The period's number of editions so far, and each entity's state in the last one."""
    sql = "SELECT count(*) FROM reports WHERE population = ? AND quarter = ?"
    ((editions,),) = db.execute(sql, [population, quarter]).fetchall()
    return editions, read_quarter(db, "reported", population, quarter)


def last_reported_quarter(db: Database, population: str) -> int | None:
    return scalar(db, "SELECT max(quarter) FROM reported WHERE population = ?", [population])


def amendments_since_last_report(db: Database, population: str) -> pd.DataFrame:
    """Entity and quarter of each filing that its own origin has amended since, and its largest
    restatement if it has one: item, before, after."""
    return query(
        db,
        """WITH recent AS (
            SELECT entity, quarter, origin, version, source_id FROM filing_versions
            WHERE population = $1 AND version > 1 AND origin NOT IN ('merged', 'sec')
              AND source_id > (SELECT max(source_id) FROM reports WHERE population = $1)
        )
        SELECT DISTINCT ON (entity, quarter) entity, quarter, item, before, after
        FROM recent r
        SEMI JOIN filing_versions f ON f.population = $1 AND f.entity = r.entity
            AND f.quarter = r.quarter AND f.origin = r.origin AND f.version < r.version
        LEFT JOIN (FROM restatements WHERE population = $1) USING (entity, quarter, source_id)
        ORDER BY entity, quarter, size DESC NULLS LAST, item""",
        [population],
    )


def record_edition(
    db: Database, population: str, quarter: int, edition: int, states: pd.DataFrame, source_id: int
) -> None:
    db.execute("DELETE FROM reported WHERE population = ?", [population])
    insert(db, "reported", states.assign(population=population, quarter=quarter))
    sql = "INSERT INTO reports (population, quarter, edition, source_id) VALUES (?, ?, ?, ?)"
    db.execute(sql, [population, quarter, edition, source_id])
