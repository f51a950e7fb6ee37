"""What is said of banks that have failed, left or not filed, and of figures that need a date."""

import re

import pandas as pd
import pytest

from ews.indicators.catalogue import format_pd
from ews.indicators.frame import describe
from ews.monitoring.rules import RESULTS, Condition
from ews.monitoring.sentences import Evidence, sentence
from ews.periods import to_quarter
from ews.pipeline.queries.entity import read_profile
from ews.pipeline.queries.period import load_period
from ews.pipeline.queries.results import read_table
from ews.pipeline.steps.run import run_pending
from ews.reports.entity import render_profile
from ews.store import connect
from ews.workspace import Workspace
from tests.tables import filings, steady_banks, store, store_event
from tests.web.conftest import Reader


def words(text):
    return " ".join(re.sub(r"<style.*?</style>|<[^>]+>", " ", text, flags=re.S).split())


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Filings from 2020Q1, scored from 2020Q2 to 2021Q2, which was available on 2021-08-29."""
    workspace = Workspace.create(tmp_path_factory.mktemp("town") / "home")
    banks = steady_banks(8, loans=500.0)
    banks[2].loc[5, "total_assets"] = 3300.0  # its last filing comes after its failure
    banks[3], banks[4] = banks[3][:3], banks[4][:5]  # long gone, and overdue
    sick = {"equity": 5.0, "tier1_capital": 5.0, "loans": 500.0, "flow_months": "ytd"}
    losses = [-20, -40, -60, -80, -20, -40]
    weak = [filings(entity=e, name=e, net_income=losses, **sick) for e in ("doomed", "weak")]
    store(workspace, *banks, *weak)
    for entity, day in (("b1", "2021-10-01"), ("b2", "2021-07-15"), ("doomed", "2021-09-10")):
        store_event(workspace, entity, day)
    store_event(workspace, "b5", "2009-05-01")
    run_pending(workspace)
    return workspace


@pytest.fixture
def told(ews, town, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    return lambda *arguments: " ".join(ews(town, *arguments).stdout.split())


def page(workspace, entity):
    html = render_profile(read_profile(workspace, "banks", entity))
    return words(html.partition('<h2 id="terms">')[0])


def pd_of(workspace, entity, period):
    scores = read_table(workspace, "scores", "banks", period).set_index("entity")
    return format_pd(scores.at[entity, "pd_4q"])


@pytest.mark.parametrize(
    ("entity", "ending", "last"),
    [
        ("b1", "Failed on 2021-10-01.", "2021Q2"),
        ("doomed", "Failed on 2021-09-10.", "2021Q2"),
        ("b2", "Failed on 2021-07-15.", "2021Q1"),
        ("b3", "It stopped filing after 2020Q3", "2020Q3"),
    ],
)
def test_a_bank_that_is_gone_has_no_verdict_and_no_open_alert(told, town, entity, ending, last):
    for text in (told("entity", entity), page(town, entity)):
        assert ending in text
        assert f"Its last score, on its filing for {last}, was grade" in text
        assert f"one-year PD of {pd_of(town, entity, last)}" in text
        assert not re.search(r"\b[Oo]pen\b|chance of failing| risk:|\bNow\b", text)
    assert f"This looks back at its filing for {last}." in told(
        "what-if", entity, "--credit-loss", 1
    )


def test_todays_lists_mark_a_bank_that_has_failed_since_the_period(told, town):
    assert "Failed on 2021-09-10. Before that: grade" in told("alerts", "--entity", "doomed")
    assert "Failed" not in told("alerts", "--entity", "weak")
    assert "Failed" not in told("alerts", "--entity", "doomed", "--period", "2021Q1")
    marked = "id doomed Failed on 2021-09-10. This is how it stood before."
    assert marked in Reader(town.home).words("/")


def test_a_failure_before_the_last_filings_does_not_end_a_bank(told):
    text = told("entity", "b5")
    assert "Failed on 2009-05-01. It has filed since under the same id." in text
    assert "chance of failing in a year" in text


def test_before_its_failure_a_bank_is_spoken_of_in_the_present(told):
    text = told("entity", "doomed", "--period", "2021Q1")
    assert "Open alert" in text
    assert "Failed" not in text


def test_an_overdue_bank_is_shown_on_its_older_filing_and_counted_nowhere(told):
    assert "It has not filed for 2021Q2. On its filing for 2021Q1" in told("entity", "b4")
    text = told("what-if", "--credit-loss", 1)
    assert "2 of 7 banks would be undercapitalised" in text
    assert "Not counted, and listed last: 1 that did not file for 2021Q2." in text
    assert text.index("Bank 4 (filing of 2021Q1)") > text.index("Bank 7")
    assert "doomed (failed on 2021-09-10)" in text


def test_a_row_dates_assets_and_a_pd_that_come_from_different_filings(town):
    with connect(town) as db:
        period = load_period(town, db, "banks", to_quarter("2021Q2"))
        entry = period.entries(db, period.board)["b2"]
    assert entry.previous_pd == pd_of(town, "b2", "2021Q1")
    assert entry.facts == (
        "TX · assets 3.3m in 2021Q2 · id b2 · last PD and grade from its filing of 2021Q1"
    )


def test_an_alert_of_the_first_scored_period_may_be_older(told, town):
    assert "First raised in 2020Q2 or earlier" in told("alerts", "--entity", "weak")
    assert "2020Q2 or earlier open" in page(town, "weak")
    assert "2020Q2 or earlier its failure" in page(town, "doomed")


def test_an_alert_that_opened_in_sight_has_its_true_start(ews, workspace):
    capital = [100, 100, 100, 100, 10, 10]
    store(workspace, *steady_banks(), filings(equity=capital, tier1_capital=capital))
    run_pending(workspace)
    text = ews(workspace, "alerts", "--entity", "a").stdout
    assert "First raised in 2021Q1." in text
    assert "or earlier" not in text


def test_net_income_says_which_months_it_covers(told, town):
    for text in (told("entity", "weak"), page(town, "weak")):
        assert "Net income, year to date" in text
        assert "-40k (6 months)" in text
    assert "year to date" not in told("entity", "b0")
    assert "2k (3 months)" in told("entity", "b0")


@pytest.mark.parametrize("name", ["pd_4q", "pd_12q", "merton_pd", "leland_toft_pd"])
def test_a_rule_shows_a_pd_as_the_lists_do(name):
    shown = (RESULTS.get(name) or describe(name)).show
    values = (0, 0.00004, 0.0042, 0.25, 0.9994, 0.9995, 1)
    expected = ["<0.01%", "<0.01%", "0.42%", "25.0%", "99.9%", ">99.9%", ">99.9%"]
    assert [shown(each) for each in values] == [format_pd(each) for each in values] == expected


def test_no_reason_blames_a_figure_that_is_no_worse_than_the_peers(demo_home):
    workspace = Workspace.open(demo_home)
    drivers = read_table(workspace, "drivers", "banks", "2024Q4").query("contribution > 0")
    risk = drivers["feature"].map(lambda name: describe(name).risk)
    better = drivers[risk * (drivers["value"] - drivers["peers"]) < 0]
    better = better[~better["feature"].str.startswith("system_") & pd.notna(better["value"])]
    with connect(workspace) as db:
        period = load_period(workspace, db, "banks", to_quarter("2024Q4"))
        entries = period.entries(db, period.board)
    assert len(better) > 3
    assert any(entry.drivers for entry in entries.values())
    for row in better.itertuples():
        said = describe(row.feature).sentence(row.value, row.peers)
        assert said not in entries[row.entity].drivers
    row = better.iloc[0]
    lines = read_profile(workspace, "banks", row["entity"]).driver_lines
    remarks = {line.label: line.remark for line in lines}
    assert remarks[describe(row["feature"]).label] == "no worse than peers"


def test_a_restated_flow_says_which_months_it_covers(ews, workspace):
    bank = filings(flow_months="ytd", net_income=[2, 4, 6])
    store(workspace, bank)
    store(workspace, bank.tail(1).assign(net_income=-44.0))
    run_pending(workspace)
    text = ews(workspace, "alerts", "--rule", "restatement").stdout
    assert "Net income (9 months) for 2020Q3: restated from 6k to -44k" in text


def test_missing_z_scores_are_named_in_words(town):
    missing = page(town, "weak").partition("Missing: ")[2][:200]
    assert "Z-score (" in missing
    assert "z_" not in missing


def test_a_rules_sentence_does_not_call_a_failure_certain():
    test = Condition(indicator="pd_4q", at_least=0.25)
    said = sentence(test, RESULTS["pd_4q"], Evidence(0.99999, 0.00001, 0.99999))
    assert said == "The one-year PD rose from <0.01% to >99.9%, above 25%."


def test_the_lists_of_those_gone_give_their_last_score_in_the_past(town):
    text = Reader(town.home).words("/?show=failed")
    assert f"was {pd_of(town, 'b2', '2021Q1')} Failed on 2021-07-15." in text
    grades = read_table(town, "scores", "banks", "2021Q1").set_index("entity")["grade"]
    assert f"Failed was {grades['b2']} " in text and "Behind the PD" not in text


@pytest.mark.parametrize(
    ("table", "last", "rising"), [("ranks", "indicator", True), ("drivers", "contribution", False)]
)
def test_an_export_with_several_rows_a_filing_has_one_order(town, table, last, rising):
    rows = read_table(town, table, "banks")
    ordered = rows.sort_values(["period", "entity", last], ascending=[True, True, rising])
    assert len(rows) > 20 and rows[last].tolist() == ordered[last].tolist()


def test_a_lone_yearly_filer_has_no_peers_and_no_quarter(workspace):
    yearly = {"step": 4, "flow_months": 12, "equity": 20.0, "net_income": [-10, -30]}
    store(workspace, filings("2019Q4", name="Alone", **yearly))
    run_pending(workspace)
    text = page(workspace, "a")
    assert "Return on assets since the filing before -3.0%" in text and "in the quarter" not in text
    assert "No other bank filed" in text
    assert not re.search("no worse than peers|1 banks", text)
    assert read_table(workspace, "drivers", "banks")["peers"].isna().all()
    assert "Equity to assets is 25.0% of the median" in Reader(workspace.home).words("/?show=all")
