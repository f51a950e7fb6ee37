import importlib.util

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from ews.errors import EwsError
from ews.evaluation import auroc
from ews.indicators.history import with_lags
from ews.models import MFPClassifier
from ews.periods import quarter_end
from ews.studies.mfp import MfpStudyOptions, mfp_study, needed_columns, simulation
from ews.studies.mfp.cases import build_cases, choose_years
from ews.studies.mfp.contenders import thin
from tests.terms import abbreviations_unexplained

RATIOS = ["equity_ratio", "size"]


def generated(entities=700, step=1):
    """Reports of 2010-2015. Failure follows a report by 50 days, and is U-shaped in size."""
    random = np.random.default_rng(0)
    grid = [[f"e{n:03}" for n in range(entities)], range(4 * 2010 + step - 1, 4 * 2016, step)]
    panel = pd.MultiIndex.from_product(grid, names=["entity", "quarter"]).to_frame(index=False)
    own = random.uniform(size=(entities, 2)).repeat(len(grid[1]), axis=0)
    panel[RATIOS] = own + random.normal(0, 0.03, own.shape)
    panel["available"] = pd.to_datetime(panel.quarter.map(quarter_end)) + pd.Timedelta(days=60)
    risk = -5 - 2 * panel.equity_ratio + 14 * (panel["size"] - 0.5) ** 2
    fails = pd.Series(random.random(len(panel)) < expit(risk))
    alive = fails.groupby(panel.entity).cumsum() - fails == 0
    last = panel[alive & fails]
    dates = last.available + pd.Timedelta(days=50)
    events = pd.DataFrame({"entity": last.entity, "event": "failure", "date": dates})
    return panel[alive].reset_index(drop=True), events


@pytest.fixture(scope="module")
def studied():
    panel, events = generated()
    design = MfpStudyOptions(
        years=range(2014, 2016), horizons=[1, 40], ratios=RATIOS, simulations=20, max_survivors=1500
    )
    panel = with_lags(panel, needed_columns(design))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulation, "POOL", 1000)
        return mfp_study(panel, events, design, processes=1), panel, events


def test_curved_risk_is_found_and_the_linear_logit_loses(studied):
    tables = studied[0].tables
    tests = tables["tests_paper_1q"]
    assert tests.loc["Full logit", "DeLong z"] > 2 < tests.loc["Full logit", "Vuong z"]
    assert "," in tables["powers"].loc["Log of total assets", "In 1q"]
    alone = tables["alone_paper_1q"].loc["Log of total assets"]
    assert alone["R² curved"] > 10 * alone["R² linear"]
    assert list(tables["deciles_ours_1q"].sum()) == pytest.approx(
        [1] * len(tables["deciles_ours_1q"].T)
    )
    assert ("LSTM" in tests.index) == bool(importlib.util.find_spec("torch"))


def test_reported_auroc_is_that_of_a_model_trained_on_the_earlier_years(studied):
    study, panel, events = studied
    failed = panel.entity.isin(events.entity) & ~panel.entity.duplicated(keep="last")
    train = panel.quarter < 4 * 2014
    test = ~train & (panel.quarter < panel.quarter.max())  # the last quarter has not ended
    model = MFPClassifier().fit(panel.loc[train, RATIOS], failed[train])
    expected = auroc(failed[test], model.decision_function(panel.loc[test, RATIOS]))
    assert study.tables["auroc_ours"].loc["MFP", "1q"] == pytest.approx(expected, abs=0.01)


def test_page_has_the_papers_figures_and_says_what_was_left_out(studied, tmp_path):
    page = studied[0].write(tmp_path).read_text()
    assert abbreviations_unexplained(page) == []
    assert "failure in quarter 40: 0 of the 0 training rows" in page
    assert "How this differs from the paper" in page
    assert pd.read_csv(tmp_path / "auroc_paper.csv")["1q Paper"][0] == 0.9686  # its table 8
    for name in ("errors_ours_1q", "loan_market_paper_1q", "simulation", "coefficients_ours_1q"):
        assert not pd.read_csv(tmp_path / f"{name}.csv").empty


def cases_of(panel, events, **settings):
    cases = build_cases(panel, events, MfpStudyOptions(**settings), range(2014, 2016))
    return {case.name: case for case in cases}


def test_training_outcomes_were_known_when_the_test_began():
    panel, events = generated(100)
    case = cases_of(panel, events, horizons=[4])["ours_4q"]
    ends = panel.available[case.train] + pd.DateOffset(months=12)
    assert ends.max() <= panel.available[case.test].min()
    assert panel.quarter[case.train].max() == 4 * 2013


def test_papers_target_is_one_quarter_and_counts_assistance():
    panel, events = generated(100)
    sound = panel.entity[~panel.entity.isin(events.entity)].iloc[0]
    rescue = pd.DataFrame(
        {"entity": [sound], "event": "assistance", "date": pd.Timestamp("2012-07-01")}
    )
    cases = cases_of(panel, pd.concat([events, rescue]), horizons=[4])
    paper, ours = (panel.iloc[c.train[c.failed[c.train]]].entity for c in cases.values())
    assert (paper.value_counts().max(), ours.value_counts().max()) == (1, 4)
    assert sound in set(paper) - set(ours)


def test_for_yearly_reports_the_papers_quarter_becomes_a_year():
    case = cases_of(*generated(300, step=4), kind="firm", horizons=[8])["paper_8q"]
    assert case.title.endswith("quarters 5 to 8")
    assert case.failed[case.train].any()


def test_default_test_years_are_the_papers_or_the_last_that_hold_failures():
    panel, events = generated(300)
    assert choose_years(panel, events, MfpStudyOptions()) == range(2014, 2016)
    assert choose_years(panel, events[events.date < "2013-06"], MfpStudyOptions()) == range(
        2012, 2016
    )
    long = panel.assign(quarter=2 * panel.quarter - 4 * 2022)  # every other quarter of 1998-2009
    assert choose_years(long, events, MfpStudyOptions()) == range(2003, 2010)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"years": range(2010, 2013)}, "run from 2010 to 2015"),
        ({"years": range(2030, 2031)}, "run from 2010 to 2015"),
        ({"ratios": ["sise"]}, "'sise'"),
        ({"outcome": ["downgrade"]}, "needs 5 failures"),
    ],
)
def test_a_study_that_cannot_run_says_why(settings, words):
    with pytest.raises(EwsError, match=words):
        mfp_study(*generated(50), MfpStudyOptions(**settings))


def test_thinned_rows_keep_every_failure_and_weigh_as_much_as_all():
    risk = np.random.default_rng(1).beta(0.2, 30, 50_000)
    failed = risk > 0.1
    rows, weight = thin(failed, risk, 5000)
    assert failed[rows].sum() == weight @ failed[rows] == failed.sum()
    assert len(rows) < 6000
    assert (weight.sum(), weight @ risk[rows]) == pytest.approx((len(risk), risk.sum()), rel=0.04)


def test_auroc_of_a_drawn_sample_is_the_ordinary_one_with_ties():
    random = np.random.default_rng(0)
    safe, risky = random.integers(0, 9, 50), random.integers(3, 12, 50)
    copies, drawn = random.integers(0, 4, 50), random.integers(0, 50, 20)
    scores = np.append(np.repeat(safe, copies), risky[drawn])
    expected = auroc(np.arange(len(scores)) >= copies.sum(), scores)
    assert simulation._area(*simulation._ranked(safe, risky), copies, drawn) == pytest.approx(
        expected
    )


def test_command_writes_the_page_into_the_workspace(demo_workspace, ews):
    options = "--horizon 4 --target ours --no-lstm --simulations 0 --max-survivors 500 --jobs 1"
    printed = ews(demo_workspace, "study", "mfp", *options.split()).stdout
    assert "Our target, failure within 4 quarters: MFP's test AUROC is 0." in printed
    assert "Simulation" not in (demo_workspace.reports / "studies/mfp/mfp.html").read_text()
