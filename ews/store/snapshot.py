"""A copy of the database for analysts' own tools, which may keep it open for ever."""

import os
import shutil

import duckdb
from filelock import FileLock

from ews.disk import replacing
from ews.store import connect
from ews.store.connection import OFFLINE
from ews.workspace import Workspace

_NOT_FOR_ANALYSTS = ("outbox", "outbox_contents", "deliveries", "mail_origin")


def snapshot_is_current(workspace: Workspace) -> bool:
    copy, original = workspace.snapshot, workspace.database
    return copy.exists() and copy.stat().st_mtime_ns == original.stat().st_mtime_ns


def publish_snapshot(workspace: Workspace) -> None:
    """Replace the snapshot. Whoever has the old one open goes on reading that."""
    with FileLock(workspace.state / "snapshot.lock"), replacing(workspace.snapshot) as draft:
        draft.with_name(f"{draft.name}.wal").unlink(missing_ok=True)
        with connect(workspace) as db:
            db.execute("CHECKPOINT")
            # Closing the copied file drops this process's lock, so nothing may write after this.
            shutil.copyfile(workspace.database, draft)
            copied = workspace.database.stat().st_mtime_ns
        with duckdb.connect(draft, config=dict(OFFLINE)) as copy:
            for table in _NOT_FOR_ANALYSTS:
                copy.execute(f"DROP TABLE {table}")
        os.utime(draft, ns=(copied, copied))  # equal times tell the pages that it is up to date
