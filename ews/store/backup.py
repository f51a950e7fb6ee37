"""Copy the database file, and check a copy."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb

from ews.errors import EwsError
from ews.store import connect
from ews.store.connection import OFFLINE
from ews.store.migrations import migrate, quoted
from ews.workspace import Workspace


def copy_database(workspace: Workspace, target: Path) -> int:
    """Copy it whole, and give the time in nanoseconds at which it was last written."""
    with connect(workspace) as db:
        db.execute("CHECKPOINT")
        # Closing the copied file drops this process's lock, so nothing may write after this.
        shutil.copyfile(workspace.database, target)
        return workspace.database.stat().st_mtime_ns


def check_database(path: Path) -> None:
    """Read every value, so that DuckDB verifies the checksum of every block."""
    try:
        with duckdb.connect(path, config=dict(OFFLINE)) as db:
            db.execute("SET enable_progress_bar = false")
            migrate(db, "The backup's database")
            for (table,) in db.execute("SELECT table_name FROM duckdb_tables()").fetchall():
                db.execute(f"SELECT bit_xor(hash(COLUMNS(*))) FROM {quoted(table)}").fetchall()
    except duckdb.Error as error:
        cause = str(error).splitlines()[0]
        raise EwsError(f"The backup's database cannot be read: {cause}") from error


@contextmanager
def held_unread(path: Path) -> Iterator[None]:
    """Keep writers out of a database that is about to be replaced. It may be absent or damaged."""
    with ExitStack() as stack:
        try:
            stack.enter_context(duckdb.connect(path, read_only=True, config=dict(OFFLINE)))
        except duckdb.Error as error:
            if "lock" in str(error).lower().split():
                raise EwsError(f"Another process is using {path}. Let it end first.") from error
        yield
