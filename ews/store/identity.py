"""Which database this is and how far it has come, so that one in its place is noticed."""

import json
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import duckdb

from ews.disk import write_whole

OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


@dataclass(frozen=True)
class Identity:
    """``born`` is when the database was made. Its ``sources`` are never deleted."""

    born: str = ""
    sources: int = 0

    def covers(self, other: "Identity") -> bool:
        """Whether this holds all that the other did."""
        return not other.sources or (self.born == other.born and self.sources >= other.sources)


def identity_of(db: duckdb.DuckDBPyConnection) -> Identity:
    sql = """SELECT applied_at::VARCHAR, (SELECT count(*) FROM sources)
             FROM migrations WHERE name = '001_filings'"""
    try:
        rows = db.execute(sql).fetchall()
    except (duckdb.CatalogException, duckdb.BinderException):
        rows = []
    return Identity(*rows[0]) if rows else Identity()


def identity_of_file(path: Path) -> Identity | None:
    """None if it cannot be read."""
    with suppress(duckdb.Error), closing(attached(path)) as db:
        return identity_of(db)
    return None


def attached(path: Path) -> duckdb.DuckDBPyConnection:
    """Connecting by name would go on giving a replaced file while any thread had that open."""
    db = duckdb.connect(config=dict(OFFLINE))
    name = str(path).replace("'", "''")
    try:
        db.execute(f"ATTACH '{name}' AS snapshot (READ_ONLY); USE snapshot")
    except duckdb.Error:
        db.close()
        raise
    return db


def remembered(home: Path) -> Identity | None:
    """The database as this workspace last saw it. Release 0.1.0 kept no such record."""
    try:
        record = json.loads((home / "state" / "database.json").read_bytes())
        return Identity(str(record["born"]), int(record["sources"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def remember(home: Path, identity: Identity) -> None:
    """An empty identity lets any database take the place."""
    write_whole(home / "state" / "database.json", json.dumps(asdict(identity)).encode())
