import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from ews.indicators.frame import describe
from ews.models.recipe import Candidate
from ews.models.recipes import default_ladder
from ews.pipeline.modelling import training
from ews.pipeline.modelling.backtest import backtest
from ews.pipeline.modelling.governance import train, versions
from ews.pipeline.modelling.predict import predict
from ews.workspace import Workspace
from tests.pipeline.modelling.samples import filings, generated, load, predicted
from tests.pipeline.operations.samples import configure

PDS = ["pd_1q", "pd_4q", "pd_8q", "pd_12q"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """All the generated banks and failures, with the model of 2020 fitted."""
    workspace = Workspace.create(tmp_path_factory.mktemp("whole"))
    load(workspace, filings=filings(), failures=generated().failures)
    return workspace, *predicted(workspace, "2020Q1")


@pytest.fixture
def copy(whole, tmp_path):
    return Workspace.open(shutil.copytree(whole[0].home, tmp_path / "copy"))


def test_a_period_scores_the_same_with_and_without_all_that_came_later(whole, workspace):
    failures = generated().failures
    known = failures[pd.to_datetime(failures["FAILDATE"]) <= "2020-05-30"]
    assert 25 < len(known) < len(failures)
    _, early = predicted(load(workspace, filings=filings("20200331"), failures=known), "2020Q1")
    assert early.scores["model"].str.startswith("hazard-2020-").all()
    pd.testing.assert_frame_equal(early.scores, whole[2].scores, check_exact=True)
    pd.testing.assert_frame_equal(early.drivers, whole[2].drivers, check_exact=True)


def test_later_failures_do_not_replace_the_bundled_model_of_an_early_year(whole):
    _, early = predicted(whole[0], "2014Q2")
    assert early.scores["model"].dropna().str.contains("-bundled-").all()
    assert "2014Q2 lies inside its training years" in early.notes["2014Q2"][0]


def test_the_backtest_gives_the_pds_and_version_that_the_pipeline_does(whole):
    workspace, rows, predictions = whole
    tested = backtest(workspace, years=range(2020, 2021), horizon=8, processes=1).predictions
    tested = tested[tested["period"] == "2020Q1"]
    assert tested["entity"].tolist() == rows["entity"].tolist()
    assert tested["pd"].tolist() == predictions.scores["pd_8q"].tolist()
    assert tested["model"].tolist() == predictions.scores["model"].tolist()


def test_a_stored_model_needs_no_history_and_gives_the_same_scores(whole):
    workspace, rows, first = whole
    again = predict(workspace, "banks", rows, lambda: pytest.fail("the history was read"))
    pd.testing.assert_frame_equal(again.scores, first.scores, check_exact=True)


def test_each_driver_is_a_figure_of_its_row_with_words_for_it(whole):
    _, rows, predictions = whole
    assert predictions.scores["exact"].all()
    assert (np.diff(predictions.scores[PDS], axis=1) >= 0).all()
    worst = predictions.scores["pd_4q"].argmax()
    drivers = predictions.drivers[predictions.drivers["row"] == worst]
    assert len(drivers) == 5
    assert drivers["contribution"].is_monotonic_decreasing
    for driver in drivers.itertuples():
        assert driver.value == rows[driver.feature][worst]
        assert "_" not in describe(driver.feature).sentence(driver.value)


def test_an_amendment_changes_the_years_model_only_on_request(whole, copy):
    amended = filings().query("REPDTE == '20161231'")
    load(copy, amended=amended.assign(NETINC=amended["NETINC"] - 500))
    version = whole[2].scores["model"][0]
    assert predicted(copy, "2020Q1")[1].scores["model"][0] == version
    refitted = train(copy, year=2020, refit=True)
    assert refitted.new
    assert predicted(copy, "2020Q1")[1].scores["model"][0] == refitted.fitted.version != version


def test_failures_that_come_after_a_bundled_start_lead_to_an_own_fit(whole, workspace):
    _, before = predicted(load(workspace, filings=filings()), "2020Q1")
    assert before.scores["model"].str.contains("-bundled-").all()
    load(workspace, failures=generated().failures)
    with ThreadPoolExecutor(2) as both:
        results = list(both.map(lambda _: predicted(workspace, "2020Q1")[1], range(2)))
    for after in results:
        pd.testing.assert_frame_equal(after.scores, whole[2].scores, check_exact=True)
        assert after.notes["2020Q1"] == []
    assert len(versions(workspace)) == 1


def test_a_damaged_file_and_a_fit_that_died_before_its_commit_are_both_made_good(
    whole, copy, monkeypatch, caplog
):
    (path,) = copy.models.glob("banks/hazard-2020-*.skops")
    path.write_bytes(path.read_bytes()[:-9])
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("ews.pipeline.fits.record_fit", lambda *_: 1 / 0)
        predicted(copy, "2020Q1")
    assert "is fitted again" in caplog.text
    pd.testing.assert_frame_equal(predicted(copy, "2020Q1")[1].scores, whole[2].scores)


def test_one_quarter_and_no_failures_give_real_pds_with_their_caveats(workspace):
    rows, predictions = predicted(
        load(workspace, q=filings().query("REPDTE == '20241231'")), "2024Q4"
    )
    pds = predictions.scores["pd_4q"]
    assert pds[rows["texas_ratio"] > 2].min() > 20 * pds[rows["texas_ratio"] < 0.3].median()
    (note,) = predictions.notes["2024Q4"]
    assert "bundled model hazard-bundled-1995-2024" in note
    assert "from one period's filings alone" in note


def test_five_columns_filed_yearly_get_the_basic_model_and_fewer_get_a_reason(workspace):
    table = pd.DataFrame(
        {
            "entity": ["sound", "sinking", "silent", "insolvent"],
            "period": "2025Q4",
            "total_assets": 100_000,
            "equity": [11_000, 2_500, 9_000, -5_000],
            "net_income": [1_200, -4_000, None, 1_200],
        }
    )
    rows, predictions = predicted(load(workspace, table=table), "2025Q4")
    scores = predictions.scores.set_axis(rows["entity"])
    assert scores["model"]["sound"].startswith("portable-bundled-")
    assert scores["pd_4q"]["sound"] < 0.002 < 0.1 < scores["pd_4q"]["sinking"]
    assert scores["pd_4q"]["insolvent"] > 0.2  # though it makes a profit
    assert scores["reason"]["silent"] == "the filing does not give: return on assets"
    assert "hindsight" not in predictions.notes["2025Q4"][0]


def test_a_users_own_events_can_be_the_outcome(whole, copy):
    _, rows, _ = whole
    fine = filings().query("REPDTE == '20181231'")
    chosen = fine.assign(share=fine["BRO"] / fine["ASSET"]).nlargest(40, "share")
    events = pd.DataFrame({"entity": chosen["CERT"], "event": "Downgrade", "date": "2019-06-15"})
    workspace = configure(load(copy, events=events).home, model={"outcome": ["downgrade"]})
    _, predictions = predicted(workspace, "2020Q1")
    assert versions(workspace)["failures"].tolist()[-1] == 40
    worst = predictions.scores["pd_4q"].nlargest(30).index
    assert rows["entity"][worst].astype(int).isin(chosen["CERT"]).mean() > 0.6
    assert "predicts failure, not downgrade" in predicted(workspace, "2018Q1")[1].notes["2018Q1"][0]


@pytest.mark.parametrize("recipe", default_ladder("bank"), ids=lambda recipe: recipe.name)
def test_the_bundled_bank_models_are_of_todays_recipes(recipe):
    card, estimator = training.bundled(Candidate(recipe)).card, recipe.build()
    assert card["features"] == list(recipe.features)
    assert card["directions"] == estimator.directions
    assert all(
        repr(getattr(estimator, name)) == value for name, value in card["parameters"].items()
    )


def test_a_profitable_bank_with_clean_loans_and_no_capital_is_not_safe(workspace):
    reports = filings().query("REPDTE == '20130331'").nlargest(3, "NETINC")
    capital = (reports["ASSET"] * [-0.05, 0.005, 0.1]).round()
    reports = reports.assign(EQ=capital, RBCT1J=capital, LIAB=reports["ASSET"] - capital, NCLNLS=0)
    rows, predictions = predicted(load(workspace, reports=reports), "2013Q1")
    assert predictions.scores["model"].str.startswith("hazard-").all()
    assert ((predictions.scores["pd_4q"] > 0.1) == (rows["tier1_to_assets"] < 0.02)).all()
