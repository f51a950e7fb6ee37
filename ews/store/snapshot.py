"""The analysts' tables in a file of their own, which their tools may keep open for ever.

Nothing else is ever written to it, so nothing else is in its bytes. A new snapshot starts from
the last one only if that is, to the byte, what we wrote under the same rules.
"""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from ews.disk import replacing, write_whole
from ews.errors import EwsError
from ews.stamps import log_of, stamp_of
from ews.store import blocks
from ews.store.beside import Start
from ews.store.connection import Database, block_checksums, connect
from ews.store.engine import open_read_only
from ews.store.fingerprints import Checksums, Fingerprint, Fingerprints, fingerprints
from ews.store.snapshot_ahead import take_ahead, taken_ahead
from ews.store.snapshot_contents import FOR_ANALYSTS, shown
from ews.store.snapshot_spare import leaving_a_spare, start_draft
from ews.store.snapshot_tables import copy_tables, definitions, same_layout
from ews.workspace import Workspace

_STORAGE_VERSION = "v1.0.0"
_RULES = [duckdb.__version__, _STORAGE_VERSION, shown("", "why", "VARCHAR"), *sorted(FOR_ANALYSTS)]
_ROWS_WORTH_PACKING = 20_000
_WORTH_PREPARING_BYTES = 16 << 20

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Record:
    """The snapshot as we left it."""

    checksums: list[int] = field(default_factory=list)
    tables: Fingerprints = field(default_factory=dict)


def snapshot_is_current(workspace: Workspace) -> bool:
    """A snapshot bears the time of the database that it was made of."""
    published = stamp_of(workspace.snapshot).written
    logged = log_of(workspace.database).exists() or log_of(workspace.snapshot).exists()
    return bool(published) and published == stamp_of(workspace.database).written and not logged


def publish_snapshot(workspace: Workspace) -> None:
    """Replace the snapshot, unless it is up to date and sound. An open one stays readable."""
    with FileLock(workspace.state / "snapshot.lock"):
        if last := _to_renew(workspace):
            with ExitStack() as afterwards, connect(workspace) as db:
                db.execute("CHECKPOINT")
                _renew(workspace, db, last, afterwards, block_checksums(workspace))


def prepare_snapshot(workspace: Workspace, start: Start) -> None:
    """Begin on a large one, once scores, grades and alerts are stored. Only inside `connect`."""
    if stamp_of(workspace.snapshot).size >= _WORTH_PREPARING_BYTES:
        last = _read_record(workspace).tables
        start(take_ahead, workspace.database, last, block_checksums(workspace))


def mend_snapshot(workspace: Workspace) -> None:
    """The same for the pages, which must be able to read the database meanwhile."""
    try:
        with FileLock(workspace.state / "snapshot.lock", timeout=0):
            if last := _to_renew(workspace):
                with ExitStack() as afterwards, closing(open_read_only(workspace.database)) as db:
                    _renew(workspace, db, last, afterwards, None)
    except Timeout:
        pass  # it is being written
    except (duckdb.Error, EwsError, OSError) as error:
        _log.warning("%s could not be written anew: %s", workspace.snapshot.name, error)


def _to_renew(workspace: Workspace) -> _Record | None:
    """What to start from, or None if the snapshot is good."""
    last = _read_record(workspace)
    if not snapshot_is_current(workspace):
        return last
    return None if _is_intact(workspace, last) else _Record()


def _renew(
    workspace: Workspace,
    db: Database,
    last: _Record,
    afterwards: ExitStack,
    checksum: Checksums | None,
) -> None:
    """Putting the new file in place is left to ``afterwards``, when the database is free."""
    written = stamp_of(workspace.database).written
    tables = taken_ahead(db, workspace.database)
    tables |= fingerprints(db, last.tables, checksum, FOR_ANALYSTS - tables.keys())
    if tables == last.tables and _is_intact(workspace, last):
        file = workspace.snapshot
    else:
        file, held = afterwards.enter_context(_draft(workspace, last, tables))
        _fill(db, file, held, tables)
    os.utime(file, ns=(written, written))  # equal times tell the pages that it is up to date


@contextmanager
def _draft(
    workspace: Workspace, last: _Record, tables: Fingerprints
) -> Iterator[tuple[Path, Fingerprints]]:
    """A file to fill with these tables, and what it holds so far."""
    with ExitStack() as outer, replacing(workspace.snapshot) as draft:
        log_of(draft).unlink(missing_ok=True)
        started = start_draft(workspace, draft, last.checksums)
        try:
            yield draft, last.tables if started else {}
        finally:
            log_of(draft).unlink(missing_ok=True)
        sums = blocks.checksums(draft)
        _write_record(workspace, _Record(sums, tables))
        changed = blocks.differing(last.checksums, sums) if started else None
        log_of(workspace.snapshot).unlink(missing_ok=True)  # a notebook's, of the old file
        outer.enter_context(leaving_a_spare(workspace, changed))


def _fill(db: Database, draft: Path, held: Fingerprints, tables: Fingerprints) -> None:
    path = str(draft).replace("'", "''")
    layout = f"STORAGE_VERSION '{_STORAGE_VERSION}'"
    # A draft that is not finished is thrown away, so it needs no log.
    db.execute(f"ATTACH '{path}' AS draft (READ_WRITE, {layout}, RECOVERY_MODE no_wal_writes)")
    try:
        deleted = copy_tables(db, "draft", held, tables)
        if not same_layout(held, tables):
            with closing(db.cursor()) as inside:
                inside.execute("USE draft")
                _define(inside, definitions(db))
        if deleted < _ROWS_WORTH_PACKING:  # else DuckDB writes old rows again, to join them to new
            db.execute("SET max_vacuum_tasks = 0")
        db.execute("CHECKPOINT draft")
    finally:
        with suppress(duckdb.Error):
            db.execute("DETACH draft")
        with suppress(duckdb.Error):
            db.execute("RESET max_vacuum_tasks")


def _define(db: Database, statements: list[str]) -> None:
    """One may use another, so each round makes those that it can."""
    while statements:
        waiting = []
        for sql in statements:
            try:
                db.execute(sql)
            except duckdb.CatalogException as error:
                waiting.append(sql)
                if len(waiting) == len(statements):
                    _log.warning("A view is left out of the snapshot: %s", error)
                    return
        statements = waiting


def _is_intact(workspace: Workspace, record: _Record) -> bool:
    with suppress(OSError):
        if record.checksums and not log_of(workspace.snapshot).exists():
            return blocks.checksums(workspace.snapshot) == record.checksums
    return False


def _read_record(workspace: Workspace) -> _Record:
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        record = json.loads((workspace.state / "snapshot.json").read_bytes())
        if record["rules"] == _RULES:
            tables = {name: Fingerprint(**each) for name, each in record["tables"].items()}
            return _Record(list(record["checksums"]), tables)
    return _Record()


def _write_record(workspace: Workspace, record: _Record) -> None:
    content = json.dumps({"rules": _RULES, **vars(record)}, default=vars)
    write_whole(workspace.state / "snapshot.json", content.encode())
