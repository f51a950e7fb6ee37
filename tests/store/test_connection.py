import logging
import subprocess
import sys

import duckdb
import pytest

from ews.errors import EwsError
from ews.items import ITEMS
from ews.store import connect, scalar, transaction
from ews.store.connection import DatabaseBusy
from ews.store.snapshot import publish_snapshot
from tests.tables import filings, store


def holder(path, read_only=False):
    """Another process that has a database open until its input ends or two seconds pass."""
    code = (
        "import duckdb, select, sys\n"
        "db = duckdb.connect(sys.argv[1], read_only=len(sys.argv) > 2)\n"
        "print(flush=True); select.select([sys.stdin], [], [], 60 if len(sys.argv) > 2 else 2.5)"
    )
    arguments = [sys.executable, "-c", code, path, *["read only"] * read_only]
    process = subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    process.stdout.readline()
    return process


def test_every_item_has_a_column(workspace):
    with connect(workspace) as db:
        assert ITEMS.keys() <= set(db.table("filing_versions").columns)


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("INSERT INTO migrations VALUES ('099_future', NULL)", "newer release.*099_future"),
        ("DROP TABLE migrations", "not a database of ews"),
    ],
)
def test_a_database_that_is_not_ours_to_change_is_refused_untouched(workspace, sql, message):
    with connect(workspace) as db:
        db.execute(sql)
    before = workspace.database.read_bytes()
    with pytest.raises(EwsError, match=message), connect(workspace):
        pass
    assert workspace.database.read_bytes() == before


def test_a_damaged_database_gets_a_sentence(workspace):
    workspace.database.write_bytes(b"not a database" * 1000)
    with pytest.raises(EwsError, match="cannot be opened"), connect(workspace):
        pass


def test_a_failed_transaction_leaves_nothing(workspace):
    store(workspace, filings())
    with connect(workspace) as db:
        with pytest.raises(ZeroDivisionError), transaction(db):
            db.execute("DELETE FROM filing_versions")
            raise ZeroDivisionError
        assert scalar(db, "SELECT count(*) FROM filings") == 1


def test_a_locked_database_is_waited_for_and_that_is_said(workspace, caplog):
    store(workspace, filings())
    with holder(workspace.database), caplog.at_level(logging.WARNING):
        with pytest.raises(DatabaseBusy, match="snapshot"), connect(workspace, patience=0):
            pass
        with connect(workspace) as db:
            assert scalar(db, "SELECT count(*) FROM filings") == 1
    assert "Waiting for ews.duckdb" in caplog.text


def test_a_notebook_on_the_snapshot_holds_nothing_up(workspace):
    store(workspace, filings())
    publish_snapshot(workspace)
    with holder(workspace.snapshot, read_only=True) as notebook:
        store(workspace, filings(entity="b"))
        publish_snapshot(workspace)
        assert notebook.poll() is None
    with duckdb.connect(workspace.snapshot, read_only=True) as db:
        assert scalar(db, "SELECT count(*) FROM filings") == 2
