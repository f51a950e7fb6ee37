"""What comes in beside filings: distress events, ratings, attributes and market series."""

from collections.abc import Sequence

import pandas as pd

from ews.periods import to_quarter
from ews.store import Database, insert, query
from ews.store.frames import registered
from ews.store.mergers import with_stored_buyers

# For each kind of batch: its table, its key, and the columns that a later file may correct.
FACT_TABLES = {
    "events": ("entity_events", ("population", "entity", "event", "date"), ()),
    "ratings": (
        "ratings",
        ("population", "entity", "agency", "date"),
        ("rating", "scale", "notch"),
    ),
    "attributes": ("attributes", ("population", "entity", "attribute"), ("value",)),
    "market": ("series", ("series", "date"), ("value",)),
}
_DESCRIPTIONS = {"events": ("name", "acquirer", "acquirer_id", "announced"), "ratings": ("name",)}


def store_facts(
    db: Database, kind: str, population: str, rows: pd.DataFrame, source_id: int
) -> pd.DataFrame:
    """Store the rows that are new or changed, and give those and the dates that they replace."""
    table, key, values = FACT_TABLES[kind]
    if kind == "events":
        rows = with_stored_buyers(db, population, rows)
    columns = [*key, *values, *(n for n in _DESCRIPTIONS.get(kind, ()) if n in rows)]

    def same(names: tuple[str, ...]) -> str:
        return " AND ".join(f"n.{name} IS NOT DISTINCT FROM t.{name}" for name in names)

    alike = same(key + values)
    if kind == "events":  # a later file can name a merger's buyer, or another one
        alike += f" AND (n.event = 'failure' OR {same(('acquirer', 'acquirer_id', 'announced'))})"
    with registered(db, "incoming", rows.assign(population=population)[columns]):
        changed = query(db, f"FROM incoming n ANTI JOIN {table} t ON {alike}")
    if len(changed):
        with registered(db, "changed", changed):
            if kind == "events":
                corrected = _drop_corrected(db, rows)
                changed = pd.concat([changed, corrected], ignore_index=True)
            db.execute(f"DELETE FROM {table} t USING changed n WHERE {same(key)}")
            sql = f"INSERT INTO {table} BY NAME SELECT *, ? AS source_id FROM changed"
            db.execute(sql, [source_id])
    return changed


def _drop_corrected(db: Database, rows: pd.DataFrame) -> pd.DataFrame:
    """A new date within three years of a failure or exit corrects it, unless the file has both."""
    with registered(db, "incoming", rows[["entity", "event", "date"]]):
        sql = """DELETE FROM entity_events t USING changed n
            WHERE t.population = n.population AND t.entity = n.entity AND t.event = n.event
              AND t.event IN ('failure', 'exit') AND abs(t.date - n.date::DATE) <= 3 * 366
              AND (t.entity, t.event, t.date)
                  NOT IN (SELECT (entity, event, date::DATE) FROM incoming)
            RETURNING date"""
        days = [day for (day,) in db.execute(sql).fetchall()]
    return pd.DataFrame({"date": pd.to_datetime(days)})


def store_findings(db: Database, population: str, findings: pd.DataFrame, source_id: int) -> None:
    """What reading a source found doubtful: entity, period, check, severity, message."""
    rows = findings.assign(quarter=findings["period"].map(to_quarter)).drop(columns="period")
    insert(db, "findings", rows.assign(population=population, source_id=source_id))


def read_facts(db: Database, kind: str, population: str) -> pd.DataFrame:
    table, key, _ = FACT_TABLES[kind]
    sql = f"SELECT * EXCLUDE (population, source_id) FROM {table} WHERE population = ?"
    return query(db, f"{sql} ORDER BY {', '.join(key[1:])}", [population])


def read_attributes(
    db: Database, population: str, names: Sequence[str], entities: pd.Series
) -> pd.DataFrame:
    """Entity, attribute and value of those named, for at least these entities."""
    sql = """SELECT entity, attribute, value FROM attributes
        WHERE population = ? AND attribute IN ?::VARCHAR[] AND entity BETWEEN ? AND ?"""
    ends = [entities.min(), entities.max()] if len(entities) else ["", ""]
    return query(db, sql, [population, list(names), *ends])


def read_yields(db: Database) -> dict[str, pd.Series]:
    """The Treasury yields of every maturity, by the name of their series."""
    sql = "SELECT DISTINCT series FROM series WHERE starts_with(series, 'treasury_')"
    return {name: read_series(db, name) for (name,) in db.execute(sql).fetchall()}


def read_series(db: Database, name: str) -> pd.Series:
    sql = "SELECT date, value FROM series WHERE series = ? AND value IS NOT NULL ORDER BY date"
    return query(db, sql, [name]).set_index("date")["value"].rename(name)
