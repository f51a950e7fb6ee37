import os
import random
import sys

import duckdb
import pytest

from ews.pipeline.operations.backup import back_up, restore
from ews.pipeline.steps.run import backfill, run_and_deliver, run_pending
from ews.store import (
    connect,
    fingerprints,
    snapshot,
    snapshot_ahead,
    snapshot_spare,
    snapshot_tables,
)
from ews.store.migrations import add_number_columns
from ews.store.snapshot import publish_snapshot, snapshot_is_current
from ews.store.snapshot_contents import FOR_ANALYSTS, PRIVATE
from tests.store.test_damage import spoil
from tests.tables import filings, steady_banks, store

ADDRESS = "jane.o-brien@agency.example"


linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps a spare")


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(fingerprints, "_MANY_ROWS", 1)
    monkeypatch.setattr(snapshot_tables, "_FEW_ROWS", 0)
    monkeypatch.setattr(snapshot_spare, "_WORTH_A_SPARE_BYTES", 0)
    monkeypatch.setattr(snapshot, "_WORTH_PREPARING_BYTES", 1)


def change(workspace, sql):
    with connect(workspace) as db:
        db.execute(sql)
    publish_snapshot(workspace)


def names(db):
    return {name for (name,) in db.execute("SHOW TABLES").fetchall()}


def assert_equal_to_database(workspace):
    with connect(workspace) as db:
        db.execute(f"ATTACH '{workspace.snapshot}' AS s (READ_ONLY)")
        tables = fingerprints.catalogued(db, "table_name", "duckdb_tables()")
        for name in {"filings", *(name for (name,) in tables)} & FOR_ANALYSTS:
            ours, theirs = (db.sql(f"FROM {at}{name} ORDER BY ALL") for at in ("", "s."))
            assert ours.to_arrow_table().equals(theirs.to_arrow_table()), name
        db.execute("DETACH s")


def test_every_table_and_view_is_either_for_analysts_or_private(workspace):
    with connect(workspace) as db:
        unplaced = names(db) - FOR_ANALYSTS - PRIVATE
    assert not unplaced, "Add each to FOR_ANALYSTS or PRIVATE in ews/store/snapshot_contents.py"
    assert not FOR_ANALYSTS & PRIVATE


def test_the_snapshot_has_the_analysts_tables_and_no_trace_of_mail(workspace):
    store(workspace, *steady_banks())
    run_pending(workspace)
    with connect(workspace) as db:
        db.execute("CREATE TABLE unlisted AS SELECT 'a secret of a later table' AS text")
        db.execute("INSERT INTO outbox_contents VALUES ('k', 'the body of a mail')")
        db.execute("INSERT INTO runs (id, command, error) VALUES (99, 'run', ?)", [f"<{ADDRESS}>!"])
        db.execute("UPDATE sources SET name = $1, message = $1, warnings = [$1]", [ADDRESS])
        db.execute("CHECKPOINT")
        expected = names(db) & FOR_ANALYSTS
        counts = {name: db.table(name).count("*").fetchall() for name in expected}
    # As release 0.1.0 left it: a whole copy.
    workspace.snapshot.write_bytes(workspace.database.read_bytes())
    secrets = [text.encode() for text in ("agency.example", "body of a mail", "a secret")]
    assert any(secret in workspace.snapshot.read_bytes() for secret in secrets)
    publish_snapshot(workspace)
    content = workspace.snapshot.read_bytes()
    assert [secret for secret in secrets if secret in content] == []
    assert (content[8:12], int.from_bytes(content[12:20], "little")) == (b"DUCK", 64)  # DuckDB 1.0
    with duckdb.connect(workspace.snapshot, read_only=True) as db:
        assert {name: db.table(name).count("*").fetchall() for name in names(db)} == counts
        said = "SELECT error, period_of(8039), severity_name(3) FROM runs WHERE id = 99"
        assert db.sql(said).fetchall() == [("<[address]>!", "2009Q4", "high")]
        said = "SELECT DISTINCT name, message, warnings FROM sources"
        assert db.sql(said).fetchall() == [("[address]", "[address]", ["[address]"])]


def test_a_snapshot_that_is_only_updated_stays_equal_to_the_database(workspace, as_if_large):
    store(workspace, *steady_banks())
    publish_snapshot(workspace)
    some = "WHERE quarter = 8080 + {n} % 6 AND entity = 'b1'"
    changes = [
        f"UPDATE filing_versions SET equity = equity + 1e-9 {some}",
        f"UPDATE filing_versions SET equity = total_assets, total_assets = equity {some}",
        f"UPDATE filing_versions SET quarter = quarter + 40 {some}",
        f"INSERT INTO filing_versions FROM filing_versions {some}",
        "DELETE FROM filing_versions WHERE quarter = 8080 + {n} % 6",
        "INSERT INTO series VALUES ('s', DATE '2001-01-01' + {n}, NULL, 1)",
        "DELETE FROM series",
        "INSERT INTO runs (id, command) VALUES ({n}, 'run')",
    ]
    chance = random.Random(0)
    for turn in range(4):
        with connect(workspace) as db:
            for sql in [*changes[turn::4], chance.choice(changes)]:
                db.execute(sql.format(n=chance.randrange(2000)))
            add_number_columns(db, "filing_versions", ["ratio_new"] * (turn == 3))
        publish_snapshot(workspace)
        assert snapshot_is_current(workspace)
        assert_equal_to_database(workspace)


def test_empty_lists_are_stored_as_duckdb_1_0_needs_them(workspace):
    for entity in "ab":
        store(workspace, filings(entity=entity))
        publish_snapshot(workspace)
    with duckdb.connect(workspace.snapshot, read_only=True) as db:
        assert db.sql("SELECT id, warnings FROM sources").fetchall() == [(1, []), (2, [])]
        stored = "SELECT column_name, segment_type FROM pragma_storage_info('sources')"
        assert ("warnings", "VARCHAR") in db.sql(stored).fetchall()


def test_what_a_notebook_wrote_to_the_snapshot_is_not_carried_on(workspace):
    store(workspace, *steady_banks())
    publish_snapshot(workspace)
    with duckdb.connect(workspace.snapshot) as db:
        db.execute("UPDATE filing_versions SET equity = 0")
    publish_snapshot(workspace)
    assert_equal_to_database(workspace)


def test_the_snapshot_follows_all_that_users_do(workspace, ews, as_if_large, tmp_path):
    def run():
        run_and_deliver(workspace)
        assert snapshot_is_current(workspace)
        assert_equal_to_database(workspace)

    weak = filings("2020Q2", "weak", equity=1.0, net_income=-9.0)
    store(workspace, *steady_banks(quarters=2), weak)
    run()
    backup = back_up(workspace, tmp_path / "backup.zip")
    store(workspace, *steady_banks(first="2020Q3", quarters=1))
    store(workspace, filings("2020Q2", "b0", equity=5.0))
    run()
    ews(workspace, "sources", "withdraw", "3", "--why", "a slip")
    run()
    backfill(workspace, "banks", "2020Q1", "2020Q1")
    assert_equal_to_database(workspace)
    restore(backup, workspace.home, replace=True)
    assert_equal_to_database(workspace)
    ews(workspace, "alerts", "ack", "weak", "--why", "seen")
    run()


@pytest.mark.parametrize("amended", [False, True])
def test_what_was_prepared_beside_the_report_is_used_only_if_nothing_came_since(
    workspace, as_if_large, amended
):
    store(workspace, *steady_banks(quarters=2))
    publish_snapshot(workspace)
    run_pending(workspace)
    if amended:
        store(workspace, filings("2020Q1", "b0", equity=55.0))
    prepared = snapshot_ahead._taken[workspace.database]
    with connect(workspace) as db:
        assert ("pds" in snapshot_ahead.taken_ahead(db, workspace.database)) != amended
    snapshot_ahead._taken[workspace.database] = prepared
    publish_snapshot(workspace)
    assert_equal_to_database(workspace)


def test_only_the_quarters_that_may_have_changed_are_read(workspace, monkeypatch):
    read, hashed = [], fingerprints._hashed

    def noting(db, table, where):
        parts = hashed(db, table, where)
        if table.rows.endswith('"series"'):
            read.append(sorted(map(int, parts)))
        return parts

    monkeypatch.setattr(fingerprints, "_hashed", noting)
    # Two full groups of stored rows, for 2001 and for 2002.
    rows = "SELECT 's' || n, make_date({}, 1, 1), {}, 1 FROM range({}) r(n)"
    change(workspace, f"INSERT INTO series {rows.format('2001 + n // 122880', 1, 245760)}")
    for sql, years in (
        (f"INSERT INTO series {rows.format(2003, 'n', 10)}", [2003]),
        ("UPDATE series SET value = 2 WHERE year(date) = 2001", [2001]),  # takes no block
        ("DELETE FROM series WHERE series = 's122881'", [2002]),
        # The least and the greatest value stay, and a freed block may be used again.
        (
            "UPDATE series SET value = 20 + value WHERE year(date) = 2003; CHECKPOINT;"
            "UPDATE series SET value = 29 - value WHERE year(date) = 2003",
            [2003],
        ),
    ):
        change(workspace, sql)
        assert read.pop() == years
        assert_equal_to_database(workspace)


@linux_only
def test_the_last_file_is_used_again_unless_somebody_has_it(workspace, as_if_large, tmp_path):
    def publish_twice():
        for _ in range(2):
            change(workspace, "UPDATE filing_versions SET equity = equity + 1")
        assert_equal_to_database(workspace)

    store(workspace, *steady_banks())
    publish_snapshot(workspace)
    handle = os.open(workspace.snapshot, os.O_PATH)  # names the file without opening it
    publish_twice()
    assert os.path.samestat(os.fstat(handle), workspace.snapshot.stat())
    os.close(handle)
    before = workspace.snapshot.read_bytes()
    with workspace.snapshot.open("rb") as being_copied:
        publish_twice()
        assert being_copied.read() == before
    os.link(workspace.snapshot, tmp_path / "kept")
    before = workspace.snapshot.read_bytes()
    publish_twice()
    assert (tmp_path / "kept").read_bytes() == before


@linux_only
@pytest.mark.parametrize("files", [["snapshot"], ["spare"], ["snapshot", "spare"]], ids="+".join)
def test_damage_is_not_carried_on(workspace, as_if_large, files):
    store(workspace, *steady_banks())
    publish_snapshot(workspace)
    paths = {"snapshot": workspace.snapshot, "spare": workspace.state / "snapshot.spare"}
    for name in files:
        spoil(paths[name], "filing_versions")
    for number in range(2):
        change(workspace, f"INSERT INTO runs (id, command) VALUES ({number}, 'run')")
        assert b"spoilt" not in workspace.snapshot.read_bytes()
    assert_equal_to_database(workspace)
