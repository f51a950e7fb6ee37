import logging
import subprocess
import sys
import threading

import duckdb
import pytest

from ews.errors import EwsError
from ews.items import ITEMS
from ews.stamps import log_of
from ews.store import connect, connection, scalar, transaction
from ews.store.connection import DatabaseBusy, in_quick_succession, spare_memory
from ews.store.engine import open_read_only
from ews.store.reading import reading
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
    with connect(workspace):
        pass
    with duckdb.connect(workspace.database) as another_program:
        another_program.execute(sql)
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


def is_free(workspace):
    try:
        open_read_only(workspace.database).close()
    except duckdb.Error:
        return False
    return True


def test_quick_steps_share_one_opening_and_a_pause_ends_it(workspace, monkeypatch):
    monkeypatch.setattr(connection, "_PAUSE_SECONDS", 60)
    monkeypatch.setattr(connection, "_LONGEST_HOLD_SECONDS", 60)
    with in_quick_succession():
        store(workspace, filings())
        assert not is_free(workspace)
        monkeypatch.setattr(connection, "_PAUSE_SECONDS", 0.01)
        store(workspace, filings(entity="b"))
        for timer in [each for each in threading.enumerate() if each.name == "ews-close"]:
            timer.join()
        assert is_free(workspace)
        monkeypatch.setattr(connection, "_PAUSE_SECONDS", 60)
        store(workspace, filings(entity="c"))
    assert is_free(workspace) and not log_of(workspace.database).exists()


def test_steps_without_a_pause_let_go_in_the_end_and_after_an_error(workspace, monkeypatch):
    monkeypatch.setattr(connection, "_PAUSE_SECONDS", 60)
    with in_quick_succession():
        with pytest.raises(ZeroDivisionError), connect(workspace):
            raise ZeroDivisionError
        assert is_free(workspace)
        monkeypatch.setattr(connection, "_LONGEST_HOLD_SECONDS", 0)
        store(workspace, filings())
        assert is_free(workspace)


def test_a_connection_inherits_nothing_from_the_last(workspace):
    settings = "SELECT current_setting('threads'), current_setting('memory_limit')"
    with in_quick_succession():
        with connect(workspace) as db:
            before = db.execute(settings).fetchall()
            spare_memory(db)
            db.execute("CREATE TEMP TABLE scratch (n INTEGER)")
        with connect(workspace) as db:
            assert db.execute(settings).fetchall() == before
            assert ("scratch",) not in db.execute("SHOW TABLES").fetchall()


def test_what_was_committed_outlives_a_kill_before_the_first_checkpoint(workspace):
    code = (
        "import os, sys\n"
        "from ews.store import connect\n"
        "from ews.workspace import Workspace\n"
        "with connect(Workspace.open(sys.argv[1])) as db:\n"
        "    db.execute(sys.argv[2]); os._exit(0)"
    )
    sql = "INSERT INTO runs (id, command) VALUES (1, 'killed')"
    subprocess.run([sys.executable, "-c", code, workspace.home, sql], check=True)
    assert log_of(workspace.database).exists()
    with connect(workspace) as db:
        assert scalar(db, "SELECT command FROM runs") == "killed"


def test_a_page_that_is_read_during_a_write_lets_no_second_writer_in(workspace):
    publish_snapshot(workspace)
    second = [sys.executable, "-c", "import duckdb, sys; duckdb.connect(sys.argv[1])"]
    with connect(workspace) as db:
        db.execute("INSERT INTO configuration VALUES ('banks', 'score', '')")
        with reading(workspace) as source:
            assert source.behind
        assert b"lock" in subprocess.run([*second, workspace.database], capture_output=True).stderr
    assert is_free(workspace)
