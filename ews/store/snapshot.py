"""The analysts' tables in a file of their own, which their tools may keep open for ever.

Nothing else is ever written to it, so nothing else is in its bytes. A new snapshot starts from
the last one only if that is, to the byte, what we wrote under the same rules.
"""

import json
import logging
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from ews.disk import replacing, write_whole
from ews.errors import EwsError
from ews.stamps import log_of, stamp_of
from ews.store.connection import Database, connect
from ews.store.identity import open_read_only
from ews.store.snapshot_contents import FOR_ANALYSTS, shown
from ews.store.snapshot_tables import Fingerprints, copy_tables, definitions, same_layout
from ews.workspace import Workspace

_STORAGE_VERSION = "v1.0.0"
_RULES = [duckdb.__version__, _STORAGE_VERSION, shown("", "why", "VARCHAR"), *sorted(FOR_ANALYSTS)]

_log = logging.getLogger(__name__)


def snapshot_is_current(workspace: Workspace) -> bool:
    """A snapshot bears the time of the database that it was made of."""
    published = stamp_of(workspace.snapshot).written
    logged = log_of(workspace.database).exists() or log_of(workspace.snapshot).exists()
    return bool(published) and published == stamp_of(workspace.database).written and not logged


def publish_snapshot(workspace: Workspace) -> None:
    """Replace the snapshot, unless it is up to date and sound. An open one stays readable."""
    with FileLock(workspace.state / "snapshot.lock"):
        if not _is_good(workspace):
            with _draft(workspace) as (draft, held), connect(workspace) as db:
                db.execute("CHECKPOINT")
                _fill(workspace, db, draft, held)


def mend_snapshot(workspace: Workspace) -> None:
    """The same for the pages, which must be able to read the database meanwhile."""
    try:
        with FileLock(workspace.state / "snapshot.lock", timeout=0):
            if not _is_good(workspace):
                with (
                    _draft(workspace) as (draft, held),
                    closing(open_read_only(workspace.database)) as db,
                ):
                    _fill(workspace, db, draft, held)
    except Timeout:
        pass  # it is being written
    except (duckdb.Error, EwsError, OSError) as error:
        _log.warning("%s could not be written anew: %s", workspace.snapshot.name, error)


def _is_good(workspace: Workspace) -> bool:
    return snapshot_is_current(workspace) and bool(_vouched_for(workspace))


@contextmanager
def _draft(workspace: Workspace) -> Iterator[tuple[Path, Fingerprints]]:
    """A file to fill, and what it holds so far. What it holds at the end goes on record."""
    with replacing(workspace.snapshot) as draft:
        log_of(draft).unlink(missing_ok=True)
        if not (held := _vouched_for(workspace, copy_to=draft)):
            draft.unlink(missing_ok=True)
        try:
            yield draft, held
        finally:
            log_of(draft).unlink(missing_ok=True)
        record = {"rules": _RULES, "checksum": _checksum(draft), "tables": held}
        write_whole(workspace.state / "snapshot.json", json.dumps(record).encode())
        log_of(workspace.snapshot).unlink(missing_ok=True)  # a notebook's, of the old file


def _fill(workspace: Workspace, db: Database, draft: Path, held: Fingerprints) -> None:
    written = stamp_of(workspace.database).written
    path = str(draft).replace("'", "''")
    db.execute(f"ATTACH '{path}' AS draft (READ_WRITE, STORAGE_VERSION '{_STORAGE_VERSION}')")
    try:
        tables = copy_tables(db, "draft", held)
        if not same_layout(held, tables):
            with closing(db.cursor()) as inside:
                inside.execute("USE draft")
                _define(inside, definitions(db))
        db.execute("CHECKPOINT draft")
    finally:
        with suppress(duckdb.Error):
            db.execute("DETACH draft")
    held.clear()
    held.update(tables)
    os.utime(draft, ns=(written, written))  # equal times tell the pages that it is up to date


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


def _vouched_for(workspace: Workspace, copy_to: Path | None = None) -> Fingerprints:
    """What the snapshot holds, or nothing if it is not as we left it."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((workspace.state / "snapshot.json").read_bytes())
        if record["rules"] == _RULES and record["checksum"] == _checksum(
            workspace.snapshot, copy_to
        ):
            return record["tables"]
    return {}


def _checksum(path: Path, copy_to: Path | None = None) -> int:
    total = 0
    with path.open("rb") as file, ExitStack() as stack:
        copy = stack.enter_context(copy_to.open("wb")) if copy_to else None
        while chunk := file.read(1 << 20):
            total = zlib.crc32(chunk, total)
            if copy:
                copy.write(chunk)
    return total
