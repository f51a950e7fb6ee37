"""Open the database for a short while, waiting for whoever has it."""

import ctypes
import logging
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import duckdb

from ews.errors import EwsError
from ews.store.damage import (
    check_present,
    check_same,
    damaged,
    is_damage,
    note_progress,
    unreadable,
)
from ews.store.engine import Engine, is_locked
from ews.store.migrations import migrate
from ews.workspace import Workspace

Database = duckdb.DuckDBPyConnection

PATIENCE_SECONDS = 900.0
_OWN_PATIENCE_SECONDS = 10.0
# Within `in_quick_succession`: the pause that closes the database, and when it closes without one.
_PAUSE_SECONDS = 1.0
_LONGEST_HOLD_SECONDS = 5.0

_OUTSIDE_CAUSE = re.compile(
    r"(?i)cannot open file|could not (write|fsync)|memory|connection|version"
)
_CANNOT_WRITE = (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)
_log = logging.getLogger(__name__)
# DuckDB's own lock keeps out other processes only.
_one_thread_at_a_time = threading.RLock()
# Those in use, and the one that was used last.
_engines: dict[Path, Engine] = {}
_closing: list[threading.Timer] = []
_lingering: ContextVar[bool] = ContextVar("lingering", default=False)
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
    with _one_thread_at_a_time, _in_use(workspace, patience) as engine:
        try:
            with closing(engine.connection()) as db:
                if not engine.sound:
                    check_same(workspace, db)
                migrate(db, workspace.database.name)
                engine.sound = True
                yield db
                note_progress(workspace, db)
        except Exception as error:
            if is_damage(error):
                raise unreadable(workspace, error) from error
            if not isinstance(error, _CANNOT_WRITE):
                raise
            cause = str(error).splitlines()[0]
            raise EwsError(f"{workspace.database} could not be written or read: {cause}") from error


@contextmanager
def in_quick_succession() -> Iterator[None]:
    """Keep the database open from one `connect` of this thread to the next, if that comes soon.

    That spares reading its blocks again, and a checkpoint after each step. A pause, such as a
    model's fit or a slow server, lets other processes in as ever.
    """
    outer = _lingering.get()
    token = _lingering.set(True)
    try:
        yield
    finally:
        _lingering.reset(token)
        if not outer:
            let_go()


def let_go() -> None:
    """Close now what `in_quick_succession` keeps open."""
    with _one_thread_at_a_time:
        _cancel_closing()
        for engine in _engines.values():
            if not engine.users:
                engine.detach()


def block_checksums(workspace: Workspace) -> Callable[[int], int]:
    """Gives the checksum of a block of the database's file. Only inside `connect`."""
    return _engines[workspace.database].checksum_of


@contextmanager
def _in_use(workspace: Workspace, patience: float) -> Iterator[Engine]:
    path = workspace.database
    _cancel_closing()
    for other in [each for each in _engines.values() if each.path != path and not each.users]:
        other.detach()
        _engines.pop(other.path).stop()
    engine = _engines.setdefault(path, Engine(path))
    if not engine.attached:
        _attach(workspace, engine, patience)
    engine.users += 1
    try:
        yield engine
    except BaseException:
        engine.sound = False
        raise
    finally:
        engine.users -= 1
        if _lingering.get() and engine.sound and engine.seconds_held < _LONGEST_HOLD_SECONDS:
            _close_soon()
        elif not engine.users:
            engine.detach()


def _close_soon() -> None:
    def close() -> None:
        with _one_thread_at_a_time:
            if timer in _closing:  # else the database has been used again meanwhile
                let_go()

    timer = threading.Timer(_PAUSE_SECONDS, close)
    timer.name = "ews-close"
    _closing.append(timer)
    timer.start()


def _cancel_closing() -> None:
    while _closing:
        _closing.pop().cancel()


def _forget_engines() -> None:
    """A forked process lacks DuckDB's threads, so it can neither use its parent's nor stop it."""
    for engine in _engines.values():
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(engine))
    _engines.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_engines)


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


@contextmanager
def one_thread(db: Database) -> Iterator[None]:
    """For many small inserts. On several threads DuckDB copies each one's rows twice."""
    before = db.execute("SELECT current_setting('threads')").fetchall()[0][0]
    db.execute("SET threads = 1")
    yield  # after an error, the next connection sets them anew
    db.execute(f"SET threads = {before}")


def spare_memory(db: Database) -> None:
    """For a connection that only appends rows, while its caller holds a large frame."""
    db.execute("SET threads = 2; SET memory_limit = '700MB'")


def _attach(workspace: Workspace, engine: Engine, patience: float) -> None:
    path = workspace.database
    started, told, new = time.monotonic(), False, not path.exists()
    while True:
        check_present(workspace)
        try:
            engine.attach()
        except duckdb.Error as error:
            cause = str(error).splitlines()[0]
            # The pages' thread soon lets go. A notebook that calls us waits for us, and never will.
            if ours := "file handle conflict" in cause:
                patience = min(patience, _OWN_PATIENCE_SECONDS)
            if not ours and not is_locked(error):
                if is_damage(error) or not _OUTSIDE_CAUSE.search(cause):
                    raise damaged(workspace, f"cannot be opened ({cause.rstrip('.!')}).") from error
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
            return
