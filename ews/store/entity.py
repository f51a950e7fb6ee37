"""All that is stored about one entity."""

from collections.abc import Sequence

import pandas as pd

from ews.store import Database, query
from ews.store.migrations import columns_of, quoted

_ITS = "population = $1 AND entity = $2"
_ORDER = ("quarter", "date", "as_of", "acted_at", "rule", "feature", "message")
_BRIEF = (
    "entity, quarter, version, in_force, origin, source_id, known_from, name, state, currency, "
    "flow_months, total_assets, equity, net_income"
)


def versions(
    db: Database, population: str, entity: str, quarters: Sequence[int] | None = None
) -> pd.DataFrame:
    """Every version of its filings in brief, or those of some quarters with all their items."""
    columns = _BRIEF if quarters is None else "* EXCLUDE (population)"
    only = _only(quarters)
    return query(
        db,
        f"""SELECT f.*, s.name AS source_file
        FROM (SELECT {columns} FROM filing_versions WHERE {_ITS} {only}) f
        LEFT JOIN sources s ON s.id = f.source_id ORDER BY quarter, version""",
        [population, entity],
    )


def standings(db: Database, population: str, entity: str) -> pd.DataFrame:
    """Its standing in each scored period, with the PDs of the filing that it rests on."""
    return query(
        db,
        f"""SELECT s.entity, s.quarter, filed_in, status, grade, previous_grade, pd_1q, pd_4q,
               pd_8q, pd_12q, coalesce(pd_4q_unfloored, pd_4q) AS pd_4q_unfloored,
               model, p.as_of AS available, periods.as_of
        FROM (FROM standings WHERE {_ITS}) s
        JOIN (FROM pds WHERE {_ITS}) p ON p.quarter = s.filed_in
        JOIN periods ON periods.population = $1 AND periods.quarter = s.quarter
        ORDER BY s.quarter""",
        [population, entity],
    )


def rows_of(
    db: Database,
    table: str,
    population: str,
    entity: str,
    quarters: Sequence[int] | None = None,
    columns: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Its rows of a table, in some quarters or all, with those of the columns that exist."""
    chosen = "* EXCLUDE (population)"
    if columns is not None:
        chosen = ", ".join(quoted(name) for name in columns_of(db, table) if name in columns)
    only = _only(quarters)
    sql = f"SELECT {chosen} FROM {table} WHERE {_ITS} {only}"
    rows = query(db, sql, [population, entity])
    order = [name for name in _ORDER if name in rows]
    return rows.sort_values(order, ignore_index=True) if len(rows) > 1 else rows


def indicators_at(
    db: Database, population: str, filings: pd.DataFrame, columns: Sequence[str]
) -> pd.DataFrame:
    """Some indicators of some filings (entity, quarter), in their order."""
    stored = [quoted(name) for name in columns_of(db, "indicators") if name in columns]
    found = query(
        db,
        f"""SELECT {", ".join(["entity", "quarter", *stored])} FROM indicators
        WHERE population = ? AND quarter BETWEEN ? AND ?""",
        [population, int(filings["quarter"].min()), int(filings["quarter"].max())],
    )
    return filings[["entity", "quarter"]].merge(found, how="left").reindex(columns=list(columns))


def peers(db: Database, population: str, quarter: int, group: str) -> pd.DataFrame:
    """The indicators of a size group in a quarter."""
    sql = """FROM indicators WHERE population = $1 AND quarter = $2
             AND ($3 = 'all sizes' OR peer_group = $3)"""
    return query(db, sql, [population, quarter, group])


def median_pds(db: Database, population: str, first: int, last: int) -> pd.Series:
    """The population's median one-year PD by quarter."""
    sql = """SELECT quarter, median(pd_4q) AS pd FROM pds
             WHERE population = ? AND quarter BETWEEN ? AND ? GROUP BY 1 ORDER BY 1"""
    return query(db, sql, [population, first, last]).set_index("quarter")["pd"]


def _only(quarters: Sequence[int] | None) -> str:
    """With their bounds, by which DuckDB skips the other years unread."""
    if not quarters:
        return "" if quarters is None else "AND false"
    listed = ", ".join(map(str, quarters))
    return f"AND quarter BETWEEN {min(quarters)} AND {max(quarters)} AND quarter IN ({listed})"
