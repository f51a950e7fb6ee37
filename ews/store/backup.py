"""Copy the database file, and check a copy."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb

from ews.errors import EwsError
from ews.store import connect
from ews.store.damage import note_progress, read_through
from ews.store.engine import open_read_only
from ews.store.identity import OFFLINE, Identity, identity_of
from ews.store.migrations import migrate
from ews.workspace import Workspace


def copy_database(workspace: Workspace, target: Path) -> None:
    with connect(workspace) as db:
        db.execute("CHECKPOINT")
        note_progress(workspace, db)
        # Closing the copied file drops this process's lock, so nothing may write after this.
        shutil.copyfile(workspace.database, target)


def check_database(path: Path, name: str = "The backup's database") -> Identity:
    """Read it through, and say which database it is."""
    try:
        with duckdb.connect(path, config=dict(OFFLINE)) as db:
            db.execute("SET enable_progress_bar = false")
            migrate(db, name)
            read_through(db)
            return identity_of(db)
    except duckdb.Error as error:
        cause = str(error).splitlines()[0]
        raise EwsError(f"{name} cannot be read: {cause}") from error


def create_database(path: Path) -> None:
    duckdb.connect(path, config=dict(OFFLINE)).close()
    path.chmod(0o600)


@contextmanager
def held_unread(path: Path) -> Iterator[None]:
    """Keep writers out of a database that is about to be replaced. It may be absent or damaged."""
    with ExitStack() as stack:
        try:
            stack.enter_context(open_read_only(path))
        except duckdb.Error as error:
            if "lock" in str(error).lower().split():
                raise EwsError(f"Another process is using {path}. Let it end first.") from error
        yield
