"""Earlier filings as a later period's model scores them, which tell its moves from a bank's."""

from collections.abc import Sequence

import pandas as pd

from ews.store import Database, query
from ews.store.frames import registered
from ews.store.pieces import Piece, within

# A row counts only while the earlier filing's own score is another model's.
_IN_FORCE = """(FROM rescored WHERE {ours} AND quarter BETWEEN $first AND $last) r
    JOIN (SELECT entity, quarter AS filed_in, model AS own_model FROM pds
          WHERE {ours} AND quarter < $last) USING (entity, filed_in)"""


def models_used(
    db: Database, population: str, first: int, last: int, piece: Piece | None = None
) -> pd.DataFrame:
    """Entity, quarter and model of the scored filings."""
    ours, given = within(population, piece)
    sql = (
        f"SELECT entity, quarter, model FROM pds WHERE {ours} AND quarter BETWEEN $first AND $last"
    )
    return query(db, sql, {**given, "first": first, "last": last})


def rescored_pds(
    db: Database, population: str, first: int, last: int, piece: Piece | None = None
) -> pd.DataFrame:
    """The rows of `RESCORED` in some periods, with the grade that each filing was ``given``."""
    ours, given = within(population, piece)
    return query(
        db,
        f"""SELECT r.* EXCLUDE (population, grade), given FROM {_IN_FORCE.format(ours=ours)}
        JOIN (SELECT entity, quarter AS filed_in, grade AS given FROM standings
              WHERE {ours} AND quarter < $last AND grade IS NOT NULL) USING (entity, filed_in)
        WHERE model <> own_model""",
        {**given, "first": first, "last": last},
    )


def set_grades(db: Database, population: str, quarters: Sequence[int], rows: pd.DataFrame) -> None:
    """From entity, quarter, filed_in and grade. The periods' other rows are left without one."""
    sql = """UPDATE rescored SET grade = NULL
        WHERE population = ? AND quarter IN ?::INTEGER[] AND grade IS NOT NULL"""
    db.execute(sql, [population, list(quarters)])
    if len(rows):
        with registered(db, "graded", rows[["entity", "quarter", "filed_in", "grade"]]):
            db.execute(
                """UPDATE rescored r SET grade = g.grade FROM graded g WHERE population = ?
                AND r.entity = g.entity AND r.quarter = g.quarter AND r.filed_in = g.filed_in""",
                [population],
            )
