"""A copy of the database for analysts' own tools, which may keep it open for ever."""

import os

import duckdb
from filelock import FileLock

from ews.disk import replacing
from ews.store.backup import copy_database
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
        copied = copy_database(workspace, draft)
        with duckdb.connect(draft, config=dict(OFFLINE)) as copy:
            for table in _NOT_FOR_ANALYSTS:
                copy.execute(f"DROP TABLE {table}")
        os.utime(draft, ns=(copied, copied))  # equal times tell the pages that it is up to date
