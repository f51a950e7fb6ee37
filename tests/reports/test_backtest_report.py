import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score

from ews.errors import EwsError
from ews.reports.backtest import backtest_report
from tests.terms import unexplained


@pytest.fixture
def predictions():
    """200 generated banks over three years. Banks 0 to 3 fail, and bank 3 looks safe."""
    entity, quarter = np.divmod(np.arange(2400), 12)
    periods = pd.period_range("2008Q1", periods=12, freq="Q")[quarter]
    rows = pd.DataFrame(
        {
            "entity": entity.astype(str),
            "name": [f"<i>Bank {number}" for number in entity],
            "period": periods.astype(str),
            "available": periods.end_time.normalize() + pd.Timedelta(days=60),
            "pd": np.where(entity < 3, 0.3 + quarter / 20, entity / 1e5 + quarter / 1e7),
            "failure_date": pd.Series(pd.Timestamp("2010-12-15"), range(2400)).where(entity < 4),
        }
    )
    rows = rows[~(rows.failure_date <= rows.available)]
    return rows.assign(failed=rows.failure_date <= rows.available + pd.DateOffset(years=1))


def report(rows):
    return backtest_report(rows, model="trial", horizon=4, draws=20)


def test_the_report_measures_the_model_and_names_the_missed_failure(predictions):
    study = report(predictions)
    expected = average_precision_score(predictions.failed, predictions.pd)
    assert study.tables["measures"].estimate["pr_auc"] == pytest.approx(expected)
    assert study.tables["missed"].name.tolist() == ["<i>Bank 3"]
    assert study.tiles["Warned 180 days ahead"] == "75.0%"
    assert study.tables["years"].failures.to_dict() == {2008: 0, 2009: 4, 2010: 12}


def test_unscored_reports_are_listed_and_count_against_the_model(predictions):
    blind = predictions.entity == "0"
    study = report(predictions.assign(pd=predictions.pd.mask(blind), reason="no equity"))
    listed = study.tables["unscored"].iloc[0]
    assert listed[["entity", "reason", "reports", "failures"]].tolist() == ["0", "no equity", 11, 4]
    assert study.tables["missed"].entity.tolist() == ["0", "3"]


def test_reports_with_an_open_horizon_are_left_out(predictions):
    study = report(predictions.assign(known=predictions.period < "2010"))
    assert list(study.tables["years"].index) == [2008, 2009]
    with pytest.raises(EwsError, match="No prediction has a known outcome"):
        report(predictions.assign(known=False))


@pytest.mark.parametrize("change", [{"failed": False, "failure_date": pd.NaT}, {"pd": np.nan}])
def test_no_failures_or_no_scores_still_give_a_page(predictions, change):
    page = report(predictions.assign(**change)).html()
    assert "n/a" in page
    assert ">nan" not in page


def test_the_page_ends_with_a_glossary_of_its_measures(predictions):
    body, _, section = report(predictions).html().partition('<h2 id="terms">')
    assert unexplained(body) == []
    assert all(f"<dt>{term}</dt>" in section for term in ("AUROC", "PR-AUC", "Brier score"))


def test_the_page_fits_a_phone_and_needs_nothing_else(predictions, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    address, requests = report(predictions).write(tmp_path).as_uri(), []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 375, "height": 700})
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        assert page.get_by_role("img").count() == 4
        assert page.get_by_role("cell", name="<i>Bank 3").first.is_visible()
    assert requests == [address]


def test_a_missing_pd_is_no_pd_of_zero(predictions):
    blind = predictions.entity == "0"
    study, scored = report(predictions.assign(pd=predictions.pd.mask(blind))), predictions[~blind]
    measures, years = study.tables["measures"].estimate, study.tables["years"]
    assert measures["predicted_over_observed"] == pytest.approx(scored.pd.sum() / 12)
    assert measures["brier"] == pytest.approx(((scored.pd - scored.failed) ** 2).mean())
    last = scored[scored.period >= "2010"]
    assert years.predicted_over_observed[2010] == pytest.approx(last.pd.sum() / 9)
    assert study.tables["deciles"].failures.sum() == 12
    ranked_last = average_precision_score(predictions.failed, predictions.pd.mask(blind, -1))
    assert measures["pr_auc"] == pytest.approx(ranked_last)


def test_reports_without_a_pd_are_not_flagged_even_if_they_are_most(predictions):
    study = report(predictions.assign(pd=predictions.pd.where(predictions.entity == "1")))
    assert study.tables["cutoffs"].at["sensitivity", "On the watchlist"] == 0.25
