"""A population that is worked on in pieces gets the results of one piece. All data is generated."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest

from ews.indicators.panel_columns import PANEL
from ews.items import RATIO_PREFIX
from ews.models.recipe import Candidate
from ews.models.recipes import recipes_for
from ews.pipeline.steps import score_pieces
from ews.store import connect
from ews.store.pieces import pieces_of
from ews.workspace import Workspace

FIRMS, YEARS = 160, range(2012, 2024)
EXPORTS = ("scores", "indicators", "drivers", "findings", "alerts", "migration", "ranks")
SETTINGS = "[memory]\nfilings_per_piece = {}\n[model]\nmin_failures = 10\n"
RANKED = """[worst_of_its_peers]
title = "Among the worst of its peers"
medium = { indicator = "roa", peer_rank = true, below = 0.1 }
"""


def register():
    """Firms with all that crosses a piece's edge, and with columns that only some pieces have."""
    random, years = np.random.default_rng(1), []
    number, trading = np.arange(FIRMS), np.ones(FIRMS, bool)
    size, health = random.lognormal(11, 1, FIRMS), random.normal(size=FIRMS)
    for year in YEARS:
        health = 0.7 * health + 0.7 * random.normal(size=FIRMS)
        assets = size * random.lognormal(0, 0.1, FIRMS)
        fails = (health + random.normal(0, 0.5, FIRMS) < -2) & (number % 50 != 5)
        accounts = {
            "entity": [f"F{each:03}" for each in number],
            "period": np.where(number % 8 == 0, f"{year}-06-30", f"{year}-12-31"),
            "institution_type": np.where(number % 20 == 3, "cooperative", "company"),
            "total_assets": assets,
            "equity": assets * (0.3 + 0.1 * health),
            "net_income": assets * (0.02 + 0.05 * health),
            "current_assets": assets * np.where(number % 37 == 1, 1.5, 0.5),  # a finding
            "current_liabilities": 0.3 * assets,
            "cash": assets * np.where(number < 120, 0.1 + 0.01 * health, np.nan),
            "ratio_arrears": np.where(number < 60, -health, np.nan),
            "ratio_disputes": np.where(number < 20, random.random(FIRMS), np.nan),
            "failure_date": np.where(fails, f"{year + 1}-11-30", ""),
        }
        filed = trading & ((number % 8 != 0) | (number < 40) | (year < 2023))  # too few in 2023Q2
        filed &= (year <= 2020) | (number != 5)
        filed &= (year <= 2021) | (number != 55)
        years.append(pd.DataFrame(accounts)[filed])
        trading &= ~fails
    return pd.concat(years)


# F055 files in between, so what it bought is in its own size and must not count again.
MERGERS = """entity,event,date,acquirer_id
F005,exit,2021-03-01,F055
F055,exit,2022-03-01,F155
"""


def sized(home, size):
    (home / "ews.toml").write_text(SETTINGS.format(size))
    return Workspace.open(home)


def exports(ews, workspace):
    found = {name: ews(workspace, "export", name).stdout for name in EXPORTS}
    found = {name: pd.read_csv(io.StringIO(text)) for name, text in found.items()}
    with connect(workspace) as db:
        found["rescored"] = db.sql("FROM rescored ORDER BY ALL").df()
        found["periods"] = db.sql("SELECT quarter, notes::TEXT, fault FROM periods ORDER BY 1").df()
    return found


def assert_same(found, expected):
    for name, table in expected.items():
        pd.testing.assert_frame_equal(found[name], table, rtol=1e-12, atol=0, obj=name)


def with_ranked_rule(home):
    (home / "jobs" / "rules").mkdir(parents=True, exist_ok=True)
    (home / "jobs" / "rules" / "ranked.toml").write_text(RANKED)


def test_firms_in_pieces_get_the_models_and_exports_of_one_piece(ews, tmp_path, monkeypatch):
    home = Workspace.create(tmp_path / "whole").home
    rows = register()
    new = rows["period"] >= "2023"
    for name, part in (("old", rows[~new]), ("new", rows[new])):
        part.to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "mergers.csv").write_text(MERGERS)
    with_ranked_rule(home)
    days = pd.bdate_range("2021-01-01", "2024-05-01")
    closes = 20 * np.exp(np.random.default_rng(2).normal(0, 0.02, len(days)).cumsum())
    prices = pd.DataFrame({"Date": days, "Close": closes, "Shares": 1e6})
    prices.to_csv(tmp_path / "F105.csv", index=False)
    files = [tmp_path / name for name in ("old.csv", "mergers.csv", "F105.csv")]
    ews(home, "ingest", *files, "--population", "firms")
    parts = sized(shutil.copytree(home, tmp_path / "parts"), 400)
    built, build = [], score_pieces.panel_pieces
    monkeypatch.setattr(score_pieces, "panel_pieces", lambda *a: built.append(a[2]) or build(*a))

    found = []
    for workspace in (sized(home, 10**6), parts):
        assert not built
        ews(workspace, "backfill", "--from", "2022Q2", "--to", "2022Q4")
        ews(workspace, "ingest", tmp_path / "new.csv", "--population", "firms")
        ews(workspace, "run")
        found.append(exports(ews, workspace))

    whole, in_pieces = found
    assert len(built) >= 2 and min(map(len, built)) >= 3
    assert_same(in_pieces, whole)
    assert whole["scores"]["model"].str.match(r"hazard_accounts-2023-\w{8}$").any()
    assert {"identity", "few_filers"} <= set(whole["findings"]["check"])
    assert "worst_of_its_peers" in set(whole["alerts"]["rule"])
    assert whole["indicators"]["distance_to_default"].notna().any()
    assert whole["drivers"]["peers"].notna().any() and len(whole["rescored"])
    assert not [path for path in parts.state.iterdir() if path.name.startswith("tmp")]


def test_banks_get_the_same_alerts_from_rules_applied_in_pieces(ews, demo_workspace, tmp_path):
    with_ranked_rule(demo_workspace.home)
    parts = shutil.copytree(demo_workspace.home, tmp_path / "parts")
    with (parts / "ews.toml").open("a") as settings:
        settings.write("\n[memory]\nfilings_per_piece = 1000\n")
    with connect(Workspace.open(parts)) as db:
        assert len(pieces_of(db, "banks", 4 * 2022, 4 * 2025, 1000)) >= 2
    alerts = []
    for home in (demo_workspace.home, parts):
        ews(home, "run")
        alerts.append(ews(home, "export", "alerts").stdout)
    assert alerts[0] == alerts[1] and "worst_of_its_peers" in alerts[0]


@pytest.mark.parametrize("present", [sorted([*PANEL.columns, "ratio_own"]), ["roa"]])
def test_a_recipe_for_firms_chooses_only_among_the_columns_kept_for_it(present):
    for recipe in recipes_for("firm"):
        others = set(recipe.columns(present)) - set(Candidate(recipe).needs())
        assert all(name.startswith(RATIO_PREFIX) for name in others), recipe.name
