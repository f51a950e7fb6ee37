import io
import subprocess
import sys

import click
import pandas as pd
import pytest

from ews import __version__
from ews.cli import root


def every_command(command=root, path=()):
    yield path, command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from every_command(command.get_command(context, name), (*path, name))


def test_every_help_has_an_example():
    commands = dict(every_command())
    assert len(commands) > 25
    assert [
        path for path, command in commands.items() if "ews " not in (command.epilog or "")
    ] == []


def test_help_imports_nothing_heavy():
    run = [sys.executable, "-X", "importtime", "-m", "ews", "--help"]
    result = subprocess.run(run, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"pandas", "numpy", "duckdb", "pydantic"}


def test_version_and_completion(ews, tmp_path):
    assert __version__ in ews(tmp_path, "--version").stdout
    assert "_EWS_COMPLETE" in ews(tmp_path, "completion", "zsh").stdout


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["run"], 1, "no filings yet"),
        (["report", "--period", "2009-4"], 2, "like 2009Q4"),
        (["backfill", "--from", "2010Q1", "--to", "2009Q1"], 2, "is after"),
        (["backfill", "--from", "2009Q1", "--to", "2010Q1"], 1, "ews ingest"),
        (["ingest", "nowhere.csv"], 1, "nowhere.csv"),
    ],
)
def test_a_mistake_gets_a_sentence(ews, workspace, arguments, status, message):
    assert message in ews(workspace, *arguments, status=status).stderr


def test_a_folder_that_is_no_workspace_is_not_made_one(ews, tmp_path):
    assert "ews init" in ews(tmp_path, "run", status=1).stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("filings", "entity period name total_assets equity noncurrent_loans total_capital_ratio"),
        ("scores", "entity period pd_1q pd_4q pd_8q pd_12q grade model z_r3 z_expc z_rcap_exp"),
        ("alerts", "entity rule severity opened resolved"),
        ("migration", "from_grade to_grade count low high asset_share"),
        ("indicators", "entity texas_ratio capital_category peer_group"),
        ("ranks", "entity indicator rank"),
        ("drivers", "entity feature contribution peers"),
    ],
)
def test_an_export_has_its_columns(ews, demo_home, table, columns):
    for period in ([], ["--period", "2024Q3"]):
        rows = pd.read_csv(io.StringIO(ews(demo_home, "export", table, *period).stdout))
        assert len(rows) > 10
        assert set(columns.split()) <= set(rows)


def test_an_alert_is_listed_acknowledged_and_on_record(ews, demo_workspace):
    listed = ews(demo_workspace, "alerts", "--severity", "high", "--limit", 1).stdout
    name = listed.split(" (")[0]
    ews(demo_workspace, "alerts", "ack", name, "--who", "desk 4", "--why", "Exam under way")
    assert "Acknowledged by desk 4" in ews(demo_workspace, "alerts", "--entity", name).stdout
    assert "Exam under way" in ews(demo_workspace, "export", "actions").stdout
    refusal = ews(demo_workspace, "alerts", "ack", name, "nothing", "--why", "x", status=1)
    assert "It has: " in refusal.stderr


def test_migration_shows_the_matrix_and_the_movers(ews, demo_home):
    output = ews(demo_home, "migration", "--from", "2024Q1").stdout
    assert "from 2023Q4 to 2024Q4" in output
    assert "Largest downgrades" in output
    assert "Low" in ews(demo_home, "migration", "--yearly", "--by-assets", "--intervals").stdout


def test_a_period_that_is_not_scored_says_how_to_score_it(ews, demo_home):
    assert "ews backfill" in ews(demo_home, "report", "--period", "2015Q1", status=1).stderr


def test_the_demo_keeps_out_of_a_workspace_in_use(ews, workspace, tmp_path):
    (tmp_path / "q.csv").write_text("CERT,REPDTE,ASSET,EQ,NETINC\n1,20200331,1000,100,2\n")
    ews(workspace, "ingest", tmp_path / "q.csv")
    assert "is in use" in ews(workspace, "demo", status=1).stderr
