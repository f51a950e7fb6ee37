import logging
import os
import shutil
import subprocess
import sys
from datetime import date, timedelta

import pytest

from ews.clock import utc_now
from ews.errors import EwsError
from ews.pipeline.operations import idle
from ews.pipeline.operations.idle import run_if_idle
from ews.pipeline.steps.run import run_and_deliver
from ews.store import connect, scalar
from ews.store.snapshot import snapshot_is_current
from ews.workspace import Workspace
from tests.pipeline.operations.samples import configure
from tests.tables import filings, steady_banks, store


@pytest.fixture(scope="module")
def settled_home(tmp_path_factory):
    home = Workspace.create(tmp_path_factory.mktemp("idle") / "home").home
    recipients = [{"address": "a@example.org"}, {"address": "b@example.org", "states": ["OH"]}]
    workspace = configure(home, mail={"recipients": recipients, "operators": ["o@example.org"]})
    store(workspace, *steady_banks())
    run_and_deliver(workspace)
    return home


@pytest.fixture
def settled(settled_home, tmp_path):
    return Workspace.open(shutil.copytree(settled_home, tmp_path / "home"))


def test_the_first_idle_run_in_a_copy_loads_no_pandas_and_still_warns(settled, ews):
    ews(settled, "alerts")
    os.utime(settled.database)  # as a plain `cp -r` leaves it
    before = settled.database.read_bytes(), settled.snapshot.read_bytes()
    command = [sys.executable, "-X", "importtime", "-m", "ews", "--home", settled.home, "run"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == "Nothing is pending.\n"
    assert "The filter of b@example.org" in done.stderr
    assert " duckdb\n" in done.stderr and " pandas\n" not in done.stderr
    assert (settled.database.read_bytes(), settled.snapshot.read_bytes()) == before
    assert snapshot_is_current(settled)


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE work_queue SET done_at = NULL WHERE id = 1",
        "UPDATE outbox SET filed = false",
        "UPDATE deliveries SET status = 'waiting'",
        "UPDATE deliveries SET to_remake = true",
        "UPDATE configuration SET digest = 'of an earlier release'",
        "DELETE FROM loss_rates",
        "INSERT INTO series VALUES ('s', DATE '2999-01-01', 1, 1)",
    ],
)
def test_what_is_stored_for_a_run_is_noticed(settled, sql):
    assert run_if_idle(settled)
    with connect(settled) as db:
        db.execute(sql)
    assert not run_if_idle(settled)


@pytest.mark.parametrize("file", ["rules/own.toml", "rules.toml", "scale.toml"])
def test_a_bad_file_is_told_every_time(settled, ews, file):
    (settled.home / "jobs" / file).write_text("[oops")
    for _ in range(2):
        assert "is not valid TOML" in ews(settled, "run", status=1).output


def test_an_edited_setting_takes_effect(settled, ews):
    configure(settled.home, losses={"default_rate": 0.37})
    ews(settled, "run")
    with connect(settled) as db:
        assert scalar(db, "SELECT max(loss_rate) FROM loss_rates") == 0.37


def test_other_code_looks_into_everything_once(settled, monkeypatch):
    monkeypatch.setattr(idle, "_code", lambda: "a later release")
    assert not run_if_idle(settled)
    assert run_and_deliver(settled)[0] == []
    assert run_if_idle(settled)


def test_a_new_day_matters_once_a_deadline_has_passed(settled, monkeypatch):
    with connect(settled) as db:
        db.execute("UPDATE periods SET closed = false, as_of = DATE '2040-01-10'")
        idle.note_settled(settled, db, idle.terms_of(settled), [])
    for day, is_idle in ((10, True), (11, False)):
        today = type("Day", (date,), {"today": lambda day=day: date(2040, 1, day)})
        monkeypatch.setattr(idle, "date", today)
        assert run_if_idle(settled) == is_idle


def test_a_faulty_filter_is_told_once_a_run_and_mailed_again_next_quarter(
    settled, monkeypatch, caplog
):
    with caplog.at_level(logging.WARNING):
        run_and_deliver(settled)
    assert caplog.text.count("matches nobody") == 1
    monkeypatch.setattr(idle, "utc_now", lambda: utc_now() + timedelta(days=93))
    assert not run_if_idle(settled)


def test_a_source_that_comes_during_a_run_leaves_nothing_settled(settled, monkeypatch):
    def overtaken(workspace):
        store(workspace, filings("2021Q2", "late"))
        with connect(workspace) as db:
            db.execute("UPDATE work_queue SET done_at = utc_now()")
        return []

    (settled.state / "settled.json").unlink()
    monkeypatch.setattr("ews.pipeline.steps.run.follow_subscriptions", overtaken)
    run_and_deliver(settled)
    assert not run_if_idle(settled)


def test_an_idle_run_writes_a_lost_snapshot_and_stops_at_a_lost_database(settled):
    settled.snapshot.unlink()
    assert run_if_idle(settled) and snapshot_is_current(settled)
    settled.database.unlink()
    with pytest.raises(EwsError, match="is missing"):
        run_if_idle(settled)
