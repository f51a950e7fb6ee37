"""Every bank and rating here is generated."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.stats import kendalltau

from ews.cli import root
from ews.demo.banks import generate_banks
from ews.models.forests.selection import CamelsSelector
from ews.monitoring.scale import AGENCY_NOTCHES
from ews.pipeline.ingest.files import ingest
from ews.pipeline.panel import load_events, load_panel
from ews.settings.edit import save_setting
from ews.sources.options import ReadOptions
from ews.sources.providers.fdic.tables import AMOUNTS
from ews.studies.forests import ForestStudyOptions, paper, rating
from ews.studies.forests.design import (
    FULL,
    OUT_OF_SAMPLE,
    OUT_OF_TIME,
    SHORT,
    Banks,
    contagion,
    divide,
)
from ews.studies.forests.importance import neighbour_means
from ews.workspace import Workspace
from tests.terms import abbreviations_unexplained

DESIGN = ForestStudyOptions(
    train=range(2007, 2011), test=range(2014, 2015), quick=True, processes=1
)
STUDY = ("study", "forests", "--quick", "--jobs", "1", "--train", "2007-2010", "--test", "2014")
NOTICE = "Generated data: these banks do not exist."


def load(workspace, folder, population=None, **tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
        (done,) = ingest(workspace, [folder / f"{name}.csv"], ReadOptions(population=population))
        assert done.status != "refused", done.message


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Banks with crises in 2008 and 2014, and a population with two year ends of a few items."""
    folder = tmp_path_factory.mktemp("forests")
    settings = Workspace.create(folder / "home").home / "ews.toml"
    save_setting(settings, "report.notice", NOTICE)
    settings.write_text(settings.read_text() + '\n[populations.europe]\nkind = "bank"\n')
    workspace = Workspace.open(settings.parent)
    for seed, count, last_year in ((1, 250, 2012), (3, 150, 2018)):
        system = generate_banks(seed, count, years=8, last_year=last_year)
        tables = {n: t.assign(CERT=t.CERT + 1000 * seed) for n, t in vars(system).items()}
        load(workspace, folder, **tables)
    abroad = generate_banks(2, 90, last_year=2015).financials.rename(columns=AMOUNTS)
    abroad = abroad[abroad.REPDTE.isin(["20141231", "20151231"])]
    items = ["total_assets", "equity", "net_income", "tier1_capital", "loans", "noncurrent_loans"]
    filings = abroad[items].assign(entity=abroad.CERT, end_date=abroad.REPDTE, flow_months=12)
    newest = filings[filings.end_date == "20151231"]
    filings = filings.astype({"net_income": float})
    filings.loc[newest.index[0], "net_income"] = np.nan
    weakness = (newest.noncurrent_loans / newest.equity.clip(lower=1)).rank(pct=True)
    load(
        workspace,
        folder,
        "europe",
        filings=filings,
        countries=newest[["entity"]].assign(country=np.resize(["de", "GR", "XX"], len(newest))),
        ratings=newest[["entity"]].assign(
            agency="Generated",
            date="2015-06-30",
            rating=[AGENCY_NOTCHES[int(20 * share)] for share in weakness],
        ),
    )
    (folder / "sovereigns.csv").write_text("country,rating,uplift\nDE,Aaa,0\nGR,Caa3,1\n")
    return workspace.home


@pytest.fixture(scope="module")
def banks(home):
    workspace = Workspace.open(home)
    return Banks(load_panel(workspace, "banks"), load_events(workspace, "banks"))


def run(home, *arguments, status=0):
    words = ["--home", str(home), *STUDY, *map(str, arguments)]
    result = CliRunner().invoke(root, words, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_the_study_writes_every_table_with_the_paper_beside_it(home, tmp_path, monkeypatch):
    seen, fit = [], CamelsSelector.fit
    monkeypatch.setattr(
        CamelsSelector, "fit", lambda self, X, *rest: seen.append(len(X)) or fit(self, X, *rest)
    )
    result = run(home, "--out", tmp_path)
    assert "Out of time the random forest has an AUROC" in result.stdout
    page = (tmp_path / "forests.html").read_text()
    assert abbreviations_unexplained(page) == []
    assert page.count(NOTICE) == 1 and "A quick trial" in page
    later = pd.read_csv(tmp_path / "out_of_time.csv", index_col=0)
    assert list(later.index) == list(paper.MEASURES.values())
    assert later.loc["AUROC", "RF Paper"] == 0.976
    assert (later.loc["AUROC", [f"{model} Ours" for model in paper.MODELS]] > 0.7).all()
    intervals = pd.read_csv(tmp_path / "intervals.csv", index_col=[0, 1]).loc["RF", "AUROC"]
    low, estimate, high = (intervals[f"Out of time {end}"] for end in ("low", "estimate", "high"))
    assert low < estimate == later.loc["AUROC", "RF Ours"] < high
    for table in ("importance_ranks", "capital_ratios", "out_of_sample_by_division", "ratings"):
        assert len(pd.read_csv(tmp_path / f"{table}.csv")) >= 2
    short = pd.read_csv(tmp_path / "samples.csv", index_col=0).loc[SHORT].filter(like="Reports")
    assert seen[1:] == short.tolist()[:3]  # selection saw the short samples and nothing more


def test_another_population_is_rated_under_its_sovereigns(home, tmp_path):
    countries = home.parent / "sovereigns.csv"
    result = run(
        home, "--ratings-only", "--rate", "europe", "--countries", countries, "--out", tmp_path
    )
    assert "no sovereign adjustment (XX)" in result.stderr
    assert "ratings by Generated" in result.stdout
    rated = pd.read_csv(tmp_path / "ratings.csv")
    assert rated["Not rated because it"].dropna().tolist() == ["lacks equity or net income"]
    rated = rated.dropna(subset="PD")
    assert (rated["PD"] <= rated["Uncorrected PD"]).all()
    assert set(rated.loc[rated.Country == "GR", "Rating"]) <= {"CCC", "CC"}
    assert rated.query("Country != 'GR'").eval("Rating == Standalone").all()
    by_country = pd.read_csv(tmp_path / "high_risk_by_country.csv", index_col=0)
    assert by_country["High Risk"].sum() == (rated["PD"] > 0.25).sum() > 0
    theirs = pd.read_csv(home.parent / "ratings.csv", index_col="entity").rating[rated.Entity]
    tau = kendalltau(rated["PD"], theirs.map(AGENCY_NOTCHES.index)).statistic
    agreement = pd.read_csv(tmp_path / "agreement.csv", index_col=[0, 1])
    assert agreement.loc[("Generated", "PD"), "Kendall's τ"] == pytest.approx(tau)
    assert tau > 0.3


def test_the_divisions_hold_out_what_they_say(banks):
    adjoining = ForestStudyOptions(train=range(2006, 2010), test=range(2010, 2015))
    rows, whole, in_time = divide(banks, adjoining)
    for division in (rows, whole, in_time):
        short, full, held = (division.samples[name] for name in (SHORT, FULL, OUT_OF_SAMPLE))
        assert set(full[division.failed[full]]) <= set(short) <= set(full) - set(held)
        assert len(held) / (len(held) + len(full)) == pytest.approx(0.2, abs=0.02)
        assert bool(set(banks.entity[full]) & set(banks.entity[held])) == (division is rows)
    available = banks.panel["available"]
    first_test_day = available[in_time.samples[OUT_OF_TIME]].min()
    for division, hindsight in ((whole, True), (in_time, False)):
        settled = available[division.samples[FULL]].max() + pd.DateOffset(years=1)
        assert (settled > first_test_day) == hindsight


def test_the_papers_label_counts_assistance_and_starts_on_the_reports_date(banks):
    first, second = banks.panel.entity[~banks.panel.entity.isin(banks.events.entity)].unique()[:2]
    added = {"entity": [first, second], "event": ["assistance", "failure"]}
    events = pd.concat([banks.events, pd.DataFrame(added).assign(date=pd.Timestamp("2009-01-16"))])
    papers, _, ours = divide(Banks(banks.panel, events), DESIGN)

    def failing(division, entity):
        return banks.panel.period[division.failed & (banks.panel.entity == entity)].tolist()

    assert failing(papers, first) == failing(papers, second) == [f"2008Q{q}" for q in range(1, 5)]
    assert failing(ours, first) == []
    assert failing(ours, second) == ["2007Q4", "2008Q1", "2008Q2", "2008Q3"]


def test_ratings_use_no_later_failure_or_filing(banks):
    quarter = 4 * 2010
    day = banks.panel.available[banks.panel.quarter == quarter].max()
    earlier = banks.panel[banks.panel.quarter <= quarter].reset_index(drop=True)
    then = Banks(earlier, banks.events[banks.events.date <= day])
    now, before = (
        rating.score(each, each, rating.current_rows(each, quarter), DESIGN).banks["pd"]
        for each in (banks, then)
    )
    assert now.nunique() > 10
    pd.testing.assert_series_equal(now, before)


def test_contagion_marks_the_three_months_after_a_large_failure():
    days = pd.to_datetime(["2008-05-30", "2008-08-29", "2008-11-29", "2009-03-01"])
    panel = pd.DataFrame({"available": [*days, *days], "entity": [*"aaaabbbb"]})
    panel["total_assets"] = np.where(panel.entity == "a", 3e8, 1e5)
    dates = pd.to_datetime(["2008-09-25", "2008-06-01"])
    events = pd.DataFrame({"entity": ["a", "b"], "event": "failure", "date": dates})
    assert contagion(panel, events).tolist() == [0, 0, 1, 0] * 2


def test_a_smoothed_contribution_leaves_its_own_point_out():
    means = neighbour_means(np.array([3.0, 1, 2]), np.array([30.0, 10, 99]), reach=1)
    assert means.tolist() == [99, 99, 20]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--test", "2009-2014"], "must come after the training years"),
        (["--train", "2011"], "The study needs at least 10"),
        (["--period", "1990Q1"], "No bank has a filing for 1990Q1"),
        (["--rate", "firms"], "needs banks"),
        (["--countries", "none.csv"], "cannot be read"),
    ],
)
def test_a_study_that_cannot_be_run_says_why(home, arguments, words):
    assert words in run(home, *arguments, status=1).stderr


def test_an_empty_workspace_is_told_to_ingest(workspace):
    assert "ews ingest" in run(workspace.home, status=1).stderr
