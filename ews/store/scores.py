"""What the score and grade steps write, and what the steps after them read."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from ews.monitoring.rule_inputs import RULE_INPUTS
from ews.store import Database, insert, query, scalar
from ews.store.migrations import columns_of, quoted
from ews.store.own_slips import TRUE_RESTATEMENTS
from ews.store.pieces import Piece, within
from ews.store.spool import Spool, frames_of

_ROWS_PER_INSERT = 245_760  # two of DuckDB's row groups, which it can then write out at once
_OF_QUARTERS = "population = ? AND quarter IN ?::INTEGER[]"


def scored_periods(db: Database, population: str) -> pd.DataFrame:
    """By quarter: as_of, closed, notes, revision, and ``stale`` if a later change affects it."""
    return query(
        db,
        """SELECT quarter, as_of, closed, notes, revision, EXISTS (
            FROM work_queue e
            WHERE e.population = p.population AND step = 'score' AND e.id > p.revision
              AND coalesce(e.quarter, (SELECT max(quarter) FROM periods WHERE population = $1))
                  <= p.quarter
        ) AS stale
        FROM periods p WHERE population = $1 ORDER BY quarter""",
        [population],
    ).set_index("quarter")


def replace_rows(
    db: Database, table: str, population: str, quarters: Sequence[int], rows: pd.DataFrame | Spool
) -> None:
    """Put these rows in the place of what a table holds for some quarters."""
    computed = " AND source_id IS NULL" if table == "findings" else ""
    db.execute(f"DELETE FROM {table} WHERE {_OF_QUARTERS}{computed}", [population, list(quarters)])
    for frame in frames_of(rows):
        chosen = frame["quarter"].isin(quarters).to_numpy().nonzero()[0]
        for start in range(0, len(chosen), _ROWS_PER_INSERT):
            part = frame.iloc[chosen[start : start + _ROWS_PER_INSERT]]
            insert(db, table, part.assign(population=population))


def read_quarter(db: Database, table: str, population: str, quarter: int | None) -> pd.DataFrame:
    sql = f"SELECT * EXCLUDE (population) FROM {table} WHERE population = ? AND quarter = ?"
    return query(db, f"{sql} ORDER BY entity", [population, quarter])


def set_closed(db: Database, population: str, quarter: int, closed: bool) -> None:
    sql = "UPDATE periods SET closed = ? WHERE population = ? AND quarter = ?"
    db.execute(sql, [closed, population, quarter])


def first_arrival(db: Database, population: str, quarter: int) -> date:
    sql = """SELECT min(loaded_at)::DATE FROM sources WHERE id IN (
        SELECT source_id FROM filing_versions WHERE population = ? AND quarter = ?)"""
    return scalar(db, sql, [population, quarter])


def rule_inputs(
    db: Database, population: str, first: int, columns: Sequence[str], piece: Piece | None = None
) -> pd.DataFrame:
    """Filings from a quarter on, with ``judged``, as_of, grade, and the columns that exist."""
    RULE_INPUTS.require(columns)
    homes = {
        name: alias
        for alias, table in (("f", "filing_versions"), ("i", "indicators"), ("p", "pds"))
        for name in columns_of(db, table)
    }
    chosen = "".join(f", {homes[name]}.{quoted(name)}" for name in columns if name in homes)
    ours, given = within(population, piece)
    recent = f"{ours} AND quarter >= $first"
    return query(
        db,
        f"""SELECT entity, quarter, coalesce(as_of, available) AS as_of, grade,
                   coalesce(status = 'filed', false) AS judged{chosen}
        FROM (FROM indicators WHERE {recent}) i
        JOIN (FROM filing_versions WHERE {recent} AND in_force) f USING (entity, quarter)
        LEFT JOIN (FROM pds WHERE {recent}) p USING (entity, quarter)
        LEFT JOIN (FROM standings WHERE {recent}) USING (entity, quarter)
        ORDER BY entity, quarter""",
        {**given, "first": first},
    )


def absentees(db: Database, population: str, first: int) -> pd.DataFrame:
    """The standings of the entities that are missing or gone from a quarter on."""
    return query(
        db,
        """SELECT entity, quarter, as_of, status, next_due, filed_in
        FROM standings JOIN periods USING (population, quarter)
        WHERE population = ? AND quarter >= ? AND status NOT IN ('filed', 'carried')
        ORDER BY entity, quarter""",
        [population, first],
    )


def blank_filings(
    db: Database, population: str, first: int, piece: Piece | None = None
) -> pd.DataFrame:
    """Filings from a quarter on that lack equity to assets, and the ``last_given`` before each."""
    given = "coalesce(equity, total_liabilities) IS NOT NULL AND total_assets IS NOT NULL"
    if "ratio_equity_ratio" in columns_of(db, "filing_versions"):
        given += " OR ratio_equity_ratio IS NOT NULL"
    ours, parameters = within(population, piece)
    return query(
        db,
        f"""WITH own AS NOT MATERIALIZED (
            SELECT entity, quarter, {given} AS given
            FROM filing_versions WHERE in_force AND {ours})
        SELECT entity, blank.quarter, max(whole.quarter) AS last_given
        FROM own blank JOIN own whole USING (entity)
        WHERE NOT blank.given AND whole.given AND whole.quarter < blank.quarter
          AND blank.quarter >= $first GROUP BY ALL""",
        {**parameters, "first": first},
    )


def largest_restatements(
    db: Database, population: str, first: int, piece: Piece | None = None
) -> pd.DataFrame:
    """For each entity and quarter in which restatements came, the largest of them."""
    ours, given = within(population, piece)
    return query(
        db,
        f"""SELECT DISTINCT ON (entity, noticed_in) entity, noticed_in, quarter, item, before,
               after, size, (SELECT max(flow_months) FROM filing_versions f WHERE in_force
                      AND f.population = r.population AND f.entity = r.entity
                      AND f.quarter = r.quarter) AS flow_months
        FROM ({TRUE_RESTATEMENTS}) r WHERE {ours} AND noticed_in >= $first
        ORDER BY entity, noticed_in, size DESC, item = 'equity' DESC, item, quarter, source_id""",
        {**given, "first": first},
    )


def swap_digest(db: Database, population: str, step: str, digest: str) -> bool:
    """Note the configuration that a step now runs with, and say whether it had another."""
    key, where = [population, step], "WHERE population = ? AND step = ?"
    before = scalar(db, f"SELECT digest FROM configuration {where}", key)
    if before != digest:
        db.execute(f"DELETE FROM configuration {where}", key)
        db.execute("INSERT INTO configuration VALUES (?, ?, ?)", [*key, digest])
    return before not in (None, digest)
