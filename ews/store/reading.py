"""Read without writing and without waiting: from the snapshot wherever that will do."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TypeVar

import duckdb

from ews.errors import EwsError
from ews.stamps import database_stamp, stamp_of
from ews.store.connection import Database, DatabaseBusy, lent
from ews.store.damage import check_present, check_same, is_damage, unreadable
from ews.store.engine import open_read_only
from ews.store.identity import attached
from ews.store.snapshot import mend_snapshot, snapshot_is_current
from ews.workspace import Workspace

Result = TypeVar("Result")

# The steps hold the database in short spells.
_PATIENCE_SECONDS = 0.2
# A large snapshot is mended while the pages answer from the database.
_MENDING_SECONDS = 0.5


@dataclass(frozen=True)
class Reading:
    """``stamp`` changes with the data. ``behind`` is the time of a snapshot that is out of date."""

    db: Database
    stamp: tuple[int, ...]
    behind: datetime | None = None
    of_snapshot: bool = False


class _SnapshotUnfit(EwsError):
    """It is damaged, or lacks a table."""


def read(workspace: Workspace, work: Callable[[Reading], Result]) -> Result:
    """Do work that only reads. If the snapshot fails it, use the database and mend the snapshot."""
    try:
        with reading(workspace) as source:
            return work(source)
    except _SnapshotUnfit:
        with reading(workspace, snapshot=False) as source:
            result = work(source)
        mender = threading.Thread(target=mend_snapshot, args=(workspace,), name="ews-snapshot")
        mender.start()
        mender.join(_MENDING_SECONDS)
        return result


@contextmanager
def reading(workspace: Workspace, *, snapshot: bool = True) -> Iterator[Reading]:
    """Inside the block, `connect` in this thread gives a connection that cannot write."""
    found = _open(workspace, snapshot)
    loan = lent.set(found.db)
    with closing(found.db):
        try:
            found.db.execute("SET enable_progress_bar = false")
            if not found.of_snapshot:
                check_same(workspace, found.db)
            yield found
        except Exception as error:
            outdated = (duckdb.CatalogException, duckdb.BinderException, duckdb.IOException)
            if not (is_damage(error) or isinstance(error, outdated)):
                raise
            cause = str(error).splitlines()[0]
            if found.of_snapshot:
                raise _SnapshotUnfit(f"The snapshot cannot be read: {cause}") from error
            if is_damage(error):
                raise unreadable(workspace, error) from error
            raise EwsError(f"The database cannot be read: {cause} Try `ews run`.") from error
        finally:
            lent.reset(loan)


def _open(workspace: Workspace, snapshot: bool) -> Reading:
    published = database_stamp(workspace.snapshot)
    if snapshot and snapshot_is_current(workspace):
        return Reading(_attach(workspace), published, of_snapshot=True)
    check_present(workspace)
    if not workspace.database.exists():
        raise EwsError("There are no filings yet. Load some with `ews ingest`, then `ews run`.")
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            db = open_read_only(workspace.database)
            return Reading(db, database_stamp(workspace.database))
        except duckdb.Error as error:
            if is_damage(error):
                raise unreadable(workspace, error) from error
            if time.monotonic() < deadline:
                time.sleep(0.04)
            elif snapshot and (written := stamp_of(workspace.snapshot).written):
                made = datetime.fromtimestamp(written / 1e9, UTC).replace(tzinfo=None)
                return Reading(_attach(workspace), published, made, of_snapshot=True)
            else:
                raise DatabaseBusy(
                    "The database is in use or cannot be opened, and there is no snapshot of it "
                    "that can be read. `ews status` says which."
                ) from error


def _attach(workspace: Workspace) -> Database:
    try:
        return attached(workspace.snapshot)
    except duckdb.Error as error:  # a notebook may also hold it for writing
        raise _SnapshotUnfit(f"{workspace.snapshot.name} cannot be opened.") from error
