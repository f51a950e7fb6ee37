import random

import duckdb

from ews.pipeline.steps.run import run_pending
from ews.store import connect
from ews.store.migrations import add_number_columns
from ews.store.snapshot import publish_snapshot, snapshot_is_current
from ews.store.snapshot_contents import FOR_ANALYSTS, PRIVATE
from tests.tables import filings, steady_banks, store

ADDRESS = "jane.o-brien@agency.example"


def names(db):
    return {name for (name,) in db.execute("SHOW TABLES").fetchall()}


def assert_equal_to_database(workspace):
    with connect(workspace) as db:
        db.execute(f"ATTACH '{workspace.snapshot}' AS s (READ_ONLY)")
        for name in ("filing_versions", "filings", "series", "runs"):
            ours, theirs = (db.sql(f"FROM {at}{name} ORDER BY ALL") for at in ("", "s."))
            assert (ours.columns, ours.fetchall()) == (theirs.columns, theirs.fetchall())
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


def test_a_snapshot_that_is_only_updated_stays_equal_to_the_database(workspace):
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
            for change in [*changes[turn::4], chance.choice(changes)]:
                db.execute(change.format(n=chance.randrange(2000)))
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
