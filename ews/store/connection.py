"""Open the database for a short while, waiting for whoever has it."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import duckdb

from ews.errors import EwsError
from ews.store.migrations import migrate
from ews.workspace import Workspace

Database = duckdb.DuckDBPyConnection

PATIENCE_SECONDS = 900.0
OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}

_log = logging.getLogger(__name__)
# DuckDB's own lock keeps out other processes only.
_one_thread_at_a_time = threading.RLock()
# Inside `ews.store.reading.reading`, every connection is this one, which cannot write.
lent: ContextVar[Database | None] = ContextVar("lent", default=None)


class DatabaseBusy(EwsError):
    """Another process has held the database for longer than we wait."""


@contextmanager
def connect(workspace: Workspace, patience: float = PATIENCE_SECONDS) -> Iterator[Database]:
    """A connection to the migrated database. It locks out every other process: be brief."""
    if (borrowed := lent.get()) is not None:
        yield borrowed
        return
    with _one_thread_at_a_time:
        db = _open(workspace.database, patience)
        try:
            # By default DuckDB takes 80% of the machine's memory before it spills to disk.
            db.execute("SET enable_progress_bar = false; SET memory_limit = '2GB'")
            migrate(db, workspace.database.name)
            yield db
        except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
            cause = str(error).splitlines()[0]
            raise EwsError(f"{workspace.database} could not be written or read: {cause}") from error
        finally:
            db.close()


@contextmanager
def transaction(db: Database) -> Iterator[None]:
    db.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):
            db.rollback()
        raise
    db.commit()


def spare_memory(db: Database) -> None:
    """For a connection that only appends rows, while its caller holds a large frame."""
    db.execute("SET threads = 2; SET memory_limit = '700MB'")


def _open(path: Path, patience: float) -> Database:
    started, told, new = time.monotonic(), False, not path.exists()
    while True:
        try:
            db = duckdb.connect(path, config=dict(OFFLINE))
        except duckdb.Error as error:
            cause = str(error).splitlines()[0]
            if "lock" not in cause.lower().split() and "used by another process" not in str(error):
                raise EwsError(f"{path} cannot be opened: {cause}") from error
            waited = time.monotonic() - started
            if waited >= patience:
                raise DatabaseBusy(
                    f"{path} is still locked after {waited:.0f} s. If a notebook has it open, "
                    f"close that and read snapshot.duckdb instead. {cause}"
                ) from error
            if waited > 1 and not told:
                _log.warning("Waiting for %s, which another process is using.", path.name)
                told = True
            time.sleep(0.05)
        else:
            if new:
                path.chmod(0o600)
            return db
