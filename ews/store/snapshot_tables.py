"""Make an attached file equal to the analysts' part of the database, writing only what differs."""

from ews.store.connection import Database
from ews.store.fingerprints import Fingerprint, Fingerprints, catalogued
from ews.store.migrations import quoted
from ews.store.snapshot_contents import FOR_ANALYSTS

_FEW_ROWS = 2_000


def copy_tables(db: Database, target: str, held: Fingerprints, wanted: Fingerprints) -> int:
    """``held`` describes the target, and ``wanted`` the database. Counts the rows it deletes."""
    for table in held.keys() - wanted.keys():
        db.execute(f"DROP TABLE {target}.{quoted(table)}")
    return sum(
        _copy_table(db, f"{target}.{quoted(table)}", held.get(table), each)
        for table, each in wanted.items()
        if each != held.get(table)
    )


def same_layout(before: Fingerprints, after: Fingerprints) -> bool:
    """Whether the views and macros stand: they change only with a migration or a column."""
    rows = [{name: table.rows for name, table in each.items()} for each in (before, after)]
    return rows[0] == rows[1] and before["migrations"] == after["migrations"]


def definitions(db: Database) -> list[str]:
    """SQL that makes the macros, and then the analysts' views."""
    macros = catalogued(db, "function_name, parameters, macro_definition", "duckdb_functions()")
    return [
        f"CREATE OR REPLACE MACRO {quoted(name)}({', '.join(map(quoted, parameters))}) AS {body}"
        for name, parameters, body in macros
    ] + [
        sql.replace("CREATE VIEW", "CREATE OR REPLACE VIEW", 1)
        for name, sql in catalogued(db, "view_name, sql", "duckdb_views()")
        if name in FOR_ANALYSTS
    ]


def _copy_table(db: Database, copy: str, held: Fingerprint | None, wanted: Fingerprint) -> int:
    if held is None or held.rows != wanted.rows or wanted.lists or wanted.count < _FEW_ROWS:
        db.execute(f"CREATE OR REPLACE TABLE {copy} AS {wanted.rows}")
        if wanted.lists:
            _pad_lists(db, copy, wanted.lists)
        return 0
    deleted = 0
    changed = {part for part, _ in wanted.parts.items() ^ held.parts.items()}
    if old := {int(part) for part in changed & held.parts.keys()}:
        [(deleted,)] = db.execute(f"DELETE FROM {copy} WHERE {wanted.within(old)}").fetchall()
    if new := {int(part) for part in changed & wanted.parts.keys()}:
        db.execute(f"INSERT INTO {copy} FROM ({wanted.rows}) WHERE {wanted.within(new)}")
    return deleted


def _pad_lists(db: Database, table: str, lists: list[str]) -> None:
    """DuckDB 1.0 cannot read a column whose lists are all empty. A deleted row's list will do."""
    filled = ", ".join(f"[''] AS {quoted(name)}" for name in lists)
    db.execute(f"INSERT INTO {table} SELECT * REPLACE ({filled}) FROM {table} LIMIT 1")
    db.execute(f"DELETE FROM {table} WHERE rowid = (SELECT max(rowid) FROM {table})")
