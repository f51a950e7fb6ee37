"""A stopped backfill goes on where it stopped, unless what it stored no longer holds."""

import signal
import subprocess
import sys

import pytest

from ews.pipeline.ingest.files import ingest
from ews.pipeline.steps.run import backfill
from ews.pipeline.steps.score import Scoring

KILLED_AFTER_2023 = """
import os, signal, sys
from ews.pipeline.steps.run import backfill
from ews.workspace import Workspace

def progress(label, done, total):
    if label == "Scored through 2023Q4":
        os.kill(os.getpid(), signal.SIGKILL)

backfill(Workspace.open(sys.argv[1]), "banks", *sys.argv[2:], progress)
"""


@pytest.fixture
def scored_years(monkeypatch):
    years, score = [], Scoring.score

    def noted(self, quarters):
        years.append(quarters[0] // 4)
        score(self, quarters)

    monkeypatch.setattr(Scoring, "score", noted)
    return years


def stop(case, at):
    def progress(label, done, total):
        if label.startswith(at):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        case.backfill(progress)


def test_after_a_kill_the_same_command_scores_only_what_is_left(case, ews, scored_years, caplog):
    command = [sys.executable, "-c", KILLED_AFTER_2023, case.workspace.home, *case.span]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    scored_years.clear()
    said = ews(case.workspace, "backfill", "--from", case.span[0], "--to", case.span[1]).stdout
    assert said == "Scored 6 periods of banks, 2022Q4 to 2024Q1.\n"
    assert "Going on with the backfill that stopped: 2022Q4 to 2023Q4 are scored." in caplog.text
    assert scored_years == [2024]
    assert case.stored(case.workspace) == case.serial()
    stop(case, "Scored through")  # that one is finished, so the next starts at the beginning
    assert scored_years == [2024, 2022]


def test_stopped_after_the_last_score_it_only_grades_and_alerts(case, scored_years):
    stop(case, "Applying the rules")
    scored_years.clear()
    shares = []
    case.backfill(lambda label, done, total: shares.append(done / total), jobs=2)
    assert scored_years == []
    assert case.stored(case.workspace) == case.serial()
    assert shares == sorted(shares) and shares[0] == 0 and 0.8 < shares[-1] <= 1


def other_settings(workspace):
    (workspace.home / "ews.toml").write_text("[model]\nmin_failures = 5\ndrivers = 2\n")


def another_failure(workspace):
    (file := workspace.home / "more.csv").write_text("entity,event,date\n1,failure,2024-11-01\n")
    assert [each.status for each in ingest(workspace, [file])] == ["stored"]


def scored_in_between(workspace):
    backfill(workspace, "banks", "2022Q4", "2022Q4")


def a_torn_bookmark(workspace):
    next(workspace.state.glob("backfill-*.json")).write_text('{"basis": ')


@pytest.mark.parametrize(
    "change", [other_settings, another_failure, scored_in_between, a_torn_bookmark]
)
def test_after_a_change_nothing_is_skipped(case, change, scored_years, caplog):
    stop(case, "Scored through")
    change(case.workspace)
    scored_years.clear()
    stop(case, "Scored through")
    assert scored_years == [2022]
    assert ("starts again" in caplog.text) == (change is not a_torn_bookmark)
