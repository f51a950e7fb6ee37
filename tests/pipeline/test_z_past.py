"""A new quarter reads only recent filings, and gives what the whole history would."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ews.api import Monitor
from ews.periods import to_period, to_quarter
from ews.pipeline import z_past
from ews.pipeline.panel import load_panel
from ews.pipeline.panel_pieces import panel_pieces
from ews.settings.zscores import ZScoreSettings
from ews.store import connect, work_queue
from ews.store.pieces import Piece
from ews.workspace import Workspace
from tests.tables import filings, store

LAST = to_quarter("2024Q4")


def long_history(seed, count=14):
    """Generated banks of 2005 to 2024: some young, some with gaps, some that file once a year."""
    random, banks = np.random.default_rng(seed), []
    for number in range(count):
        step = (1, 1, 1, 2, 4)[number % 5]
        size = random.integers(2, 80 // step) if number % 4 == 3 else 80 // step
        figures = {
            "total_assets": random.uniform(900, 1100, size),
            "equity": random.uniform(60, 120, size),
            "net_income": random.normal(4, 3, size),
            "total_capital_ratio": random.uniform(0.09, 0.2, size),
        }
        first, months = to_period(LAST - step * (size - 1)), "ytd" if number % 2 else 3 * step
        items = {name: values.tolist() for name, values in figures.items()}
        bank = filings(first, f"b{number}", step, months, **items)
        pause = bank["quarter"].between(
            start := LAST - random.integers(2, 50), start + number**2 // 4
        )
        banks.append(bank[~pause] if number % 3 == 2 else bank)
    return pd.concat(banks, ignore_index=True)


def assert_recent_rows_are_right(workspace, since="2023Q3"):
    columns = ["z_expc_lag2", "z_steady"]
    whole = load_panel(workspace, "banks", columns=columns)
    whole = whole[whole["quarter"] >= to_quarter(since)].reset_index(drop=True)
    recent = load_panel(workspace, "banks", since=since, columns=columns)
    words = {"z_missing": "str"}
    pd.testing.assert_frame_equal(recent.astype(words), whole.astype(words), check_exact=True)
    assert recent["z_expc"].notna().mean() > 0.5


@pytest.fixture
def remembered(tmp_path):
    workspace = Workspace.create(tmp_path / "home")
    store(workspace, long_history(0))
    z_past.keep_z_past(workspace, "banks", LAST)
    return workspace


@pytest.mark.parametrize(
    "settings", [{}, {"step": "quarter", "alpha_roa": 0.05}, {"long_window": 9}], ids=str
)
def test_with_or_without_the_kept_memory(tmp_path, monkeypatch, settings):
    workspace = Workspace.create(tmp_path / "home")
    chosen = workspace.settings.model_copy(update={"zscores": ZScoreSettings(**settings)})
    workspace = replace(workspace, settings=chosen)
    store(workspace, long_history(len(str(settings))))
    assert_recent_rows_are_right(workspace)
    z_past.keep_z_past(workspace, "banks", LAST)
    monkeypatch.setattr(z_past, "_worked_out", None)
    assert_recent_rows_are_right(workspace)


def test_an_old_amendment_and_its_withdrawal_reach_the_newest_z_score(remembered):
    def newest():
        return load_panel(remembered, "banks", since="2024Q4")["z_expc"].iloc[0]

    before = newest()
    store(remembered, filings("2012Q4", "b0", net_income=-400.0))
    assert newest() < 0.5 * before
    assert_recent_rows_are_right(remembered)
    z_past.keep_z_past(remembered, "banks", LAST)
    Monitor(remembered.home).withdraw(2, why="a slip")
    assert newest() == before


def test_other_settings_do_not_use_it(remembered):
    chosen = remembered.settings.model_copy(update={"zscores": ZScoreSettings(alpha_roa=0.1)})
    assert_recent_rows_are_right(replace(remembered, settings=chosen))


@pytest.mark.parametrize("damage", [lambda raw: raw[:-900] + bytes(900), lambda raw: b"\xff"])
def test_a_damaged_file_is_not_used(remembered, damage):
    (file,) = remembered.state.glob("zscores-*.cache")
    file.write_bytes(damage(file.read_bytes()))
    assert_recent_rows_are_right(remembered)


def test_a_new_quarter_equals_one_backfill(tmp_path):
    history, tables = long_history(1, 30), {}
    history.loc[(history["entity"] == "b2") & (history["quarter"] == LAST), "total_assets"] *= 1000
    for way, newest in (("each", LAST - 1), ("once", LAST)):
        workspace = Workspace.create(tmp_path / way)
        store(workspace, history[history["quarter"] <= newest])
        (monitor := Monitor(workspace.home)).backfill("2021Q4", "2024Q4")
        for quarter in range(newest + 1, LAST + 1):
            store(workspace, history[history["quarter"] == quarter])
            monitor.run()
        tables[way] = monitor.scores(period="2024Q4"), monitor.alerts(period="2024Q4")
    for each, once in zip(*tables.values(), strict=True):
        pd.testing.assert_frame_equal(each, once)
    assert tables["each"][0].set_index("entity").at["b2", "doubtful"].endswith("unit changed?")


def test_a_run_on_stored_models_loads_no_library_that_only_fits_need(demo_workspace):
    with connect(demo_workspace) as db:
        work_queue.wake(db, "score", "banks", "2024Q4", "a test")
    code = "import sys, ews.api; print(len(ews.api.Monitor(sys.argv[1]).run()), *sys.modules)"
    command = [sys.executable, "-c", code, demo_workspace.home]
    reports, *modules = subprocess.run(command, capture_output=True, text=True).stdout.split()
    assert reports == "1"
    assert not {"sklearn", "skops", "scipy.special", "matplotlib", "joblib"} & set(modules)


def test_a_firm_is_held_to_the_ready_made_ratios_of_its_own_time(workspace):
    def years(first, count, entity="a", **ratios):
        return filings(first, entity, 4, 12, equity=[100.0] * count, **ratios)

    old = years("2010Q4", 7, ratio_a=1, ratio_b=1, ratio_c=1)
    new = years("2017Q4", 8, ratio_d=1, ratio_e=1), years("2024Q4", 1, "b", ratio_d=1)
    store(workspace, old, *new, population="firms")
    whole = load_panel(workspace, "firms")["ready_ratios"]
    np.testing.assert_equal(whole.to_numpy(), [*[1] * 7, *[np.nan] * 4, *[1] * 4, 0.5])
    assert load_panel(workspace, "firms", since="2024Q4")["ready_ratios"].tolist() == [1, 0.5]
    pieces = panel_pieces(workspace, "firms", [Piece("a", "a"), Piece("b", "b")], LAST, LAST, [])
    assert [piece["ready_ratios"].item() for piece in pieces] == [1, 0.5]
