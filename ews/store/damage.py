"""Notice a database that is lost, replaced or damaged, and say how to get it back."""

import re
import shlex
from contextlib import suppress

import duckdb

from ews.errors import EwsError
from ews.stamps import log_of
from ews.store.backup_files import backup_folder, best_backup, rotating
from ews.store.identity import identity_of, identity_of_file, remember, remembered
from ews.store.length import is_as_noted
from ews.store.migrations import quoted
from ews.workspace import Workspace

_HEADER_BYTES = 3 * 4096
# By its words, since damage that is met on the way to Arrow comes as any type of error.
_DAMAGE = re.compile(
    r"(?i)corrupt database|data corruption|checksum|could not read (enough|all) bytes|"
    r"serialization error|not a valid duckdb|replaying wal|corrupt wal"
)
_TRACES = ("snapshot.duckdb", "models/*/*.skops", "archive/*", "reports/*Q?.html")


class DatabaseDamaged(EwsError):
    """The database is missing, unreadable or not the one that was there."""


def is_damage(error: BaseException) -> bool:
    return not isinstance(error, EwsError) and bool(_DAMAGE.search(str(error)))


def damaged(workspace: Workspace, what: str, *, usable: bool = False) -> DatabaseDamaged:
    ews = f"ews --home {shlex.quote(str(workspace.home))}"
    if backup := best_backup(workspace, remembered(workspace.home)):
        advice = f"Restore the last good backup: `{ews} restore --replace "
        advice += f"{shlex.quote(str(backup))}`."
    else:
        advice = (
            f"There is no sound backup in {backup_folder(workspace)}. If you have one elsewhere: "
            f"`{ews} restore --replace BACKUP`."
        )
    if usable:
        advice += f" To go on with the database that is there: `{ews} init --adopt`."
    return DatabaseDamaged(
        f"{workspace.database} {what} {advice} To start with an empty one: `{ews} init --anew`."
    )


def unreadable(workspace: Workspace, error: BaseException) -> DatabaseDamaged:
    return damaged(workspace, f"is damaged ({str(error).splitlines()[0].rstrip('.')}).")


def check_present(workspace: Workspace) -> None:
    """Before the file is opened, as DuckDB would make a new one."""
    if workspace.database.exists():
        return
    known = remembered(workspace.home) or log_of(workspace.database).exists()
    if known or _has_traces(workspace) or rotating(workspace):
        raise damaged(workspace, "is missing, though this workspace had a database.")


def check_same(workspace: Workspace, db: duckdb.DuckDBPyConnection) -> None:
    """Before anything is written to it."""
    sizes = "SELECT total_blocks * block_size FROM pragma_database_size()"
    whole = db.execute(f"{sizes} WHERE database_name = current_database()").fetchall()[0][0]
    is_short = whole and workspace.database.stat().st_size < whole + _HEADER_BYTES
    if is_short and not is_as_noted(workspace.database):
        read_through(db)  # it was cut short, unless what it lacks was never in use
    found = identity_of(db)
    known = remembered(workspace.home) or identity_of_file(workspace.snapshot)
    if known is None:
        # A log that made this very database is the trace of a first command that was killed.
        traces = _has_traces(workspace) or (not found.born and log_of(workspace.database).exists())
        if not found.sources and traces and not workspace.snapshot.exists():
            what = "is empty, though this workspace has results from an earlier database."
            raise damaged(workspace, what, usable=bool(found.born))
    elif not found.covers(known):
        which = "an older copy" if found.born == known.born else "another database"
        raise damaged(
            workspace,
            f"has been replaced by {which}. It has a record of {found.sources:,} source file(s), "
            f"and this workspace's had {known.sources:,}.",
            usable=bool(found.born),
        )
    if found.sources and not _has_table(db, "outbox"):
        raise damaged(workspace, "has been replaced by a snapshot, which holds only a part of it.")


def note_progress(workspace: Workspace, db: duckdb.DuckDBPyConnection) -> None:
    """While the database is still held."""
    with suppress(OSError):  # on a full disk, the older record does
        if (found := identity_of(db)) != remembered(workspace.home):
            remember(workspace.home, found)


def read_through(db: duckdb.DuckDBPyConnection) -> None:
    """Read every value, so that DuckDB verifies the checksum of every block."""
    tables = "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()"
    for (table,) in db.execute(tables).fetchall():
        db.execute(f"SELECT bit_xor(hash(COLUMNS(*))) FROM {quoted(table)}").fetchall()


def _has_table(db: duckdb.DuckDBPyConnection, name: str) -> bool:
    try:
        db.table(name)
    except duckdb.CatalogException:
        return False
    return True


def _has_traces(workspace: Workspace) -> bool:
    """What a workspace has only after its database had something, also under release 0.1.0."""
    return any(any(workspace.home.glob(pattern)) for pattern in _TRACES)
