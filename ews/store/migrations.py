"""Bring a database up to this release: numbered migrations, each a transaction, then the views."""

import functools
import hashlib

import duckdb

from ews.errors import EwsError
from ews.resources import shipped

_VIEWS = "views "


@functools.cache
def _scripts() -> dict[str, str]:
    folder = shipped("storage")
    scripts = {
        path.stem: path.read_text(encoding="utf-8") for path in sorted(folder.glob("[0-9]*.sql"))
    }
    views = (folder / "views.sql").read_text(encoding="utf-8")
    return {**scripts, _VIEWS + hashlib.sha256(views.encode()).hexdigest()[:12]: views}


def migrate(db: duckdb.DuckDBPyConnection, file: str) -> None:
    try:
        applied = {name for (name,) in db.execute("SELECT name FROM migrations").fetchall()}
    except duckdb.CatalogException:
        if db.execute("SHOW TABLES").fetchall():
            raise EwsError(f"{file} is not a database of ews. It was left as it is.") from None
        _create(db)
        return
    if unknown := sorted(n for n in applied - _scripts().keys() if not n.startswith(_VIEWS)):
        raise EwsError(
            f"{file} was written by a newer release of ews (it has migration {unknown[-1]}). "
            "It was left as it is: upgrade ews to open it."
        )
    for name, script in _scripts().items():
        if name not in applied:
            db.begin()
            db.execute(script)
            db.execute("DELETE FROM migrations WHERE starts_with(name, ?)", [_VIEWS])
            db.execute("INSERT INTO migrations VALUES (?, utc_now())", [name])
            db.commit()
            applied = {each for each in applied if not each.startswith(_VIEWS)}


def _create(db: duckdb.DuckDBPyConnection) -> None:
    """A new database has nothing to keep between migrations, so one transaction does for all."""
    db.begin()
    db.execute("CREATE TABLE migrations (name VARCHAR NOT NULL, applied_at TIMESTAMP)")
    for script in _scripts().values():
        db.execute(script)
    names = ", ".join(f"('{name}', utc_now())" for name in _scripts())
    db.execute(f"INSERT INTO migrations VALUES {names}")
    db.commit()


def add_number_columns(db: duckdb.DuckDBPyConnection, table: str, columns: list[str]) -> None:
    """Give a table each of these columns that it lacks. Call it before the transaction writes."""
    present = {name.lower() for name in columns_of(db, table)}
    if new := [name for name in columns if name.lower() not in present]:
        for name in new:
            db.execute(f"ALTER TABLE {table} ADD COLUMN {quoted(name)} DOUBLE")
        db.execute(list(_scripts().values())[-1])


def columns_of(db: duckdb.DuckDBPyConnection, table: str) -> list[str]:
    return db.table(table).columns


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
