import functools
import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from ews.pipeline.queries.entity import read_profile
from ews.pipeline.queries.period import load_period
from ews.pipeline.queries.results import read_table
from ews.pipeline.steps.run import run_pending
from ews.reports.entity import render_profile
from ews.sources.batch import Batch
from ews.store import connect
from ews.workspace import Workspace
from tests.tables import filings, steady_banks, store, store_batch, store_event


@pytest.fixture
def watched(workspace):
    """Six banks that filed from 2020Q1 to 2021Q2, which was available on 2021-08-29."""
    store(workspace, *steady_banks())
    run_pending(workspace)
    return workspace


def test_a_day_before_an_amendment_shows_the_figures_and_scores_of_that_day(ews, watched):
    before = read_profile(watched, "banks", "b0")
    store(watched, steady_banks()[0].tail(2).assign(equity=25.0, net_income=-40.0))
    run_pending(watched)
    now = read_profile(watched, "banks", "b0", known_on=date.today())
    then = read_profile(watched, "banks", "b0", known_on=date.today() - timedelta(days=1))
    assert now.entry.row.pd_4q > 5 * before.entry.row.pd_4q
    assert now.entry.alerts
    changes = "Equity from 100k to 25k; Net income (3 months) from 2k to -40k"
    assert now.amendments[0].changes == changes
    for part in ("record", "verdict", "term_structure", "amendments", "alert_history"):
        assert getattr(then, part) == getattr(before, part), part
    assert then.ratio_groups["Capital"][0].value == "10.0%"
    assert [line.odds for line in then.driver_lines] == [line.odds for line in before.driver_lines]
    assert "2021Q1 on have been amended since" in render_profile(then)
    assert "Equity from 100k to 25k" in ews(watched, "entity", "bank 0").stdout


def test_a_filing_or_a_failure_is_unknown_until_its_day(ews, watched):
    store_event(watched, "b1", "2021-10-01")
    run_pending(watched)

    def told(day, status=0):
        return ews(watched, "entity", "b1", "--as-of", day, status=status).output

    assert "2021Q2" not in told("2021-08-28")
    assert "2021Q2" in told("2021-08-29")
    assert "Failed" not in told("2021-09-30")
    assert "Failed on 2021-10-01" in told("2021-10-01")
    assert "first filing dates from 2020-05-30" in told("2019-01-01", status=1)


def test_the_saved_page_stands_alone_and_agrees_with_the_stored_scores(ews, demo_home, tmp_path):
    workspace = Workspace.open(demo_home)
    worst = read_table(workspace, "scores", "banks", "2024Q3").nlargest(8, "pd_4q").iloc[-1]
    ews(workspace, "entity", worst["entity"], "--period", "2024Q3", "-o", tmp_path / "bank.html")
    page = (tmp_path / "bank.html").read_text()
    assert not re.search(r'(src|href|action)="(?!#|data:)', page)
    for part in ("Generated data", f"{worst['pd_12q']:.1%}", f"{worst['z_r3']:.1f}", "Texas ratio"):
        assert part in page
    assert "2024Q4" not in page


def test_a_ratio_is_held_against_the_quartiles_of_its_peers(workspace):
    store(workspace, *(filings(entity=f"b{n}", equity=10.0 * n) for n in range(1, 14)))
    run_pending(workspace)
    lines = [read_profile(workspace, "banks", e).ratio_groups["Capital"][0] for e in ("b1", "b10")]
    assert [(each.band, each.place, each.outlying) for each in lines] == [
        ("4.0% to 10.0%", "worse than all", True),
        ("4.0% to 10.0%", "better than 75%", False),
    ]


def test_a_bank_without_a_pd_is_not_shown_as_safe(ews, workspace):
    store(workspace, filings(net_income=np.nan))
    run_pending(workspace)
    assert "could not be scored: the filing does not give" in ews(workspace, "entity", "a").stdout
    assert "does not make it safe" in render_profile(read_profile(workspace, "banks", "a"))


def test_a_name_that_fits_several_lists_them(ews, watched):
    assert "6 banks match 'bank'" in ews(watched, "entity", "bank", status=1).stderr


def test_a_listed_firm_has_market_pds_and_a_share_without_filings_a_page(ews, workspace):
    days = pd.bdate_range("2019-01-01", "2021-06-30")
    close = 20 * np.exp(np.random.default_rng(0).normal(0, 0.03, len(days)).cumsum())
    close[-1] /= 2
    prices = pd.DataFrame({"date": days, "close": close, "adjusted": close})
    accounts = {"shares": 1e4, "short_term_debt": 300, "long_term_debt": 400, "interest_expense": 9}
    firm = filings("2019Q4", "ACME", 4, 12, equity=[100, 90], **accounts)
    store(workspace, firm, population="firms")
    both = pd.concat([prices.assign(entity=name) for name in ("ACME", "LONE")], ignore_index=True)
    store_batch(workspace, Batch("prices", both, population="firms"))
    run_pending(workspace)
    profile = read_profile(workspace, "firms", "ACME")
    assert dict(profile.market_facts)["On"] == "2021-06-30"
    assert [line.label for line in profile.market_plot.lines] == ["Merton PD", "Leland-Toft PD"]
    assert "share price fell" in render_profile(profile)
    earlier = ews(workspace, "entity", "ACME", "--as-of", "2021-06-01").stdout
    assert "Merton PD" in earlier
    assert "share price fell" not in earlier
    assert "share price fell" in ews(workspace, "entity", "LONE").stdout
    assert "only the price is watched" in render_profile(read_profile(workspace, "firms", "LONE"))


def test_a_profile_is_the_same_from_its_own_rows_as_from_the_whole_board(demo_workspace):
    with connect(demo_workspace) as db:
        sql = "SELECT min(entity) FROM standings GROUP BY status, grade > 6, grade IS NULL"
        entities = {entity for (entity,) in db.execute(sql).fetchall()}
        whole = functools.cache(functools.partial(load_period, demo_workspace, db, "banks"))
        for entity in entities:
            own, cut = (
                read_profile(demo_workspace, "banks", entity, load=load) for load in (None, whole)
            )
            assert render_profile(own) == render_profile(cut)
    assert len(entities) > 2
