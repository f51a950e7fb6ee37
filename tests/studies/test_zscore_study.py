import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from ews.cli import root
from ews.errors import EwsError
from ews.indicators.frame import build_indicators
from ews.indicators.zscores import Z_SCORES
from ews.models import ZScoreLogit
from ews.settings.edit import save_setting
from ews.settings.zscores import ZScoreSettings
from ews.studies.zscores import alpha_grid, best_alphas, select_sample, zscore_study
from ews.studies.zscores.analysis import bound_measures
from ews.studies.zscores.grid import _auroc
from ews.workspace import Workspace


def generated(banks=400, first=2000, last=2012):
    """Yearly filings of generated banks, with gaps. A bank fails the summer after a bad year."""
    random, rows, events = np.random.default_rng(0), [], []
    for bank in range(banks):
        capital, assets = random.uniform(0.06, 0.13), random.lognormal(12, 1)
        for year in range(first, last + 1):
            roa = random.normal(0.002 - 0.004 * (bank % 2), 0.004 + 0.014 * (bank % 2))
            capital += roa
            if random.random() > 0.02:
                rows.append(
                    (str(bank), year, assets, capital * assets, roa * assets, 1.4 * capital)
                )
            if capital < random.normal(0.02, 0.02):
                events.append((str(bank), "failure", pd.Timestamp(year + 1, 7, 1)))
                break
    names = ["entity", "year", "total_assets", "equity", "net_income", "total_capital_ratio"]
    filings = pd.DataFrame(rows, columns=names)
    end = pd.to_datetime(filings.pop("year").astype(str) + "-12-31")
    filings = filings.assign(
        quarter=4 * end.dt.year + 3, end_date=end, available=end + pd.Timedelta(days=60),
        flow_months=12, name="Bank " + filings.entity, charter="N",
    )  # fmt: skip
    return filings, pd.DataFrame(events, columns=["entity", "event", "date"])


FILINGS, EVENTS = generated()


def panel_of(filings=FILINGS, **settings):
    panel = build_indicators(filings, "bank", ZScoreSettings(**settings)).copy()
    return panel.assign(vix=15.0 + panel.quarter % 17, listed=panel.entity.astype(int) % 2 * 1.0)


@pytest.fixture(scope="module")
def panel():
    return panel_of()


def test_the_grid_equals_computing_each_alpha_from_scratch(panel):
    sample = select_sample(panel, EVENTS)
    grid = alpha_grid(panel, sample)
    assert list(grid.index) == [step / 100 for step in range(1, 100)]
    for alpha in (0.02, 0.28, 0.6, 0.99):
        rows = panel_of(alpha_roa=alpha, alpha_capital=alpha).loc[sample.rows.index]
        for score in ("z_expc", "z_rcap_exp"):
            X = rows[[score, *sample.controls]]
            fitted = ZScoreLogit().fit(X, sample.failed).decision_function(X)
            expected = [roc_auc_score(sample.failed, each) for each in (fitted, -rows[score])]
            assert grid.loc[alpha, score].tolist() == pytest.approx(expected, abs=2e-5)
    assert grid["z_expc", "logit"][best_alphas(grid)["alpha_roa"]] == grid["z_expc", "logit"].max()


@given(
    st.lists(st.integers(-6, 6) | st.floats(-50, 50, width=32), min_size=2, max_size=40), st.data()
)
def test_the_grids_quick_auroc_is_exact(scores, data):
    failures = data.draw(st.integers(1, len(scores) - 1))
    expected = roc_auc_score(np.arange(len(scores)) < failures, scores)
    assert _auroc(np.array(scores, float), failures) == pytest.approx(expected)


def test_a_year_whose_outcome_is_not_known_yet_is_left_out(panel):
    early = EVENTS[EVENTS.date < "2013"]
    assert select_sample(panel, early).rows.year.max() == 2011


def test_a_failure_before_publication_counts_only_from_the_reports_date(panel):
    bank = panel.entity[panel.z_r5.notna() & (panel.quarter == 4 * 2012 + 3)].iloc[0]
    events = pd.concat(
        [
            EVENTS,
            pd.DataFrame([(bank, "failure", pd.Timestamp("2011-01-20"))], columns=list(EVENTS)),
        ]
    )
    for label, year in (("report", 2010), ("available", 2009)):
        rows = select_sample(panel, events, label=label).rows.query("entity == @bank")
        assert rows.year[rows.failed].tolist() == [year]


def test_the_papers_label_counts_rescues_and_weak_takeovers_and_drops_mergers(panel):
    whole = panel.groupby("entity").total_capital_ratio.agg(["size", "min"])
    sound = whole.query("size == 13 and min > 0.09").index.difference(EVENTS.entity)
    rescued, merged, weak, new, survivor = sound[:5]
    year = panel.quarter // 4
    panel = panel[
        ~(panel.entity.isin([merged, weak]) & (year > 2008) | (panel.entity == new) & (year < 2006))
    ]
    panel = panel.assign(
        total_capital_ratio=panel.total_capital_ratio.mask(panel.entity == weak, 0.05)
    )
    rescue = pd.DataFrame(
        [(rescued, "assistance", pd.Timestamp("2008-11-23"))], columns=list(EVENTS)
    )
    rows = select_sample(panel, pd.concat([EVENTS, rescue]), range(2005, 2010), "paper").rows
    labels = rows.groupby("entity").failed.agg(list)
    assert labels[rescued] == labels[weak] == [False, False, True]
    assert labels[survivor] == [False] * 5
    assert not {merged, new} & set(labels.index)


def test_the_study_compares_all_nine_scores_with_all_three_controls(panel, tmp_path):
    study = zscore_study(panel, EVENTS, years=range(2004, 2009))
    tables = study.tables
    assert list(tables["scores"].index) == list(Z_SCORES)
    assert (tables["scores"]["auroc", "Ours"] > 0.7).all()
    assert tables["scores"]["auroc", "Paper"]["z_r3c"] == 0.9376
    assert (tables["coefficients"]["z", "Ours"] < 0).all()
    assert list(tables["standard_errors"]) == [
        "z",
        "listed",
        "size",
        "size_squared",
        "vix",
        "intercept",
    ]
    assert len(tables["tests"]) == 36
    assert list(tables["augmented_accuracy"].index.unique(0)) == ["2004-2008", "2009-2011"]
    assert (
        tables["years"].rows.sum() + tables["left_out"].rows.sum()
        == (panel.quarter // 4).between(2004, 2008).sum()
    )
    assert study.write(tmp_path).read_text().count('role="img"') == 4


def test_what_the_data_lacks_is_named_and_the_rest_is_studied():
    filings = FILINGS[FILINGS.quarter // 4 >= 2008].drop(columns="total_capital_ratio")
    study = zscore_study(build_indicators(filings, "bank"), EVENTS)
    assert list(study.tables["scores"].index) == ["z_r3", "z_r3c", "z_exp", "z_expc"]
    assert list(best_alphas(study.tables["alpha_grid"])) == ["alpha_roa"]
    said = " ".join(study.warnings)
    assert all(word in said for word in ("listing", "the VIX", "z_r5", "z_rcap_exp"))
    assert "published formulas cannot be applied" in study.html()


def test_too_little_data_is_refused_with_the_way_out(panel):
    with pytest.raises(EwsError, match=r"hold 0 failures.*filings run from 2000 to 2012"):
        zscore_study(panel, EVENTS, years=range(1990, 1995))
    with pytest.raises(EwsError, match="ews ingest"):
        zscore_study(panel[:0], EVENTS)


def test_the_command_writes_the_page_and_saves_the_best_alpha(tmp_path):
    def ews(*arguments):
        return CliRunner().invoke(root, ["--home", str(tmp_path), *map(str, arguments)])

    Workspace.create(tmp_path)
    save_setting(tmp_path / "ews.toml", "report.notice", "Generated data")
    assert "There are no filings to study" in ews("study", "zscores").stderr
    items = ["entity", "name", "end_date", "total_assets", "equity", "net_income"]
    FILINGS[items].round(dict.fromkeys(items[3:], 1)).to_csv(tmp_path / "filings.csv", index=False)
    EVENTS.to_csv(tmp_path / "events.csv", index=False)
    loaded = ews("ingest", tmp_path / "filings.csv", tmp_path / "events.csv")
    assert loaded.exit_code == 0, loaded.output
    done = ews("study", "zscores", "--years", "2004-2010", "--save-alpha")
    folder = tmp_path / "reports/studies/zscores"
    assert done.stdout.splitlines()[-1] == str(folder / "zscores.html")
    assert "Generated data" in (folder / "zscores.html").read_text()
    best = pd.read_csv(folder / "best_alpha.csv")["Best α"][0]
    assert Workspace.open(tmp_path).settings.zscores.alpha_roa == best != 0.28
    assert ews("study", "zscores", "--years", "2010-2004").exit_code == 2


def test_the_real_banks_give_the_figures_measured_independently(shared):
    """The AUROCs of a separate prototype, on 60,065 rows with 482 failures."""
    fields = {"CERT": "entity", "ASSET": "total_assets", "EQ": "equity", "NETINC": "net_income"}
    years = []
    for year in range(1995, 2014):
        path = shared / f"data/fdic/financials/financials_{year}1231.csv.gz"
        rows, end = pd.read_csv(path, usecols=[*fields, "RBCRWAJ"]), pd.Timestamp(year, 12, 31)
        rows["total_capital_ratio"] = rows.pop("RBCRWAJ").replace(0, np.nan) / 100
        years.append(rows.assign(quarter=4 * year + 3, end_date=end, available=end, flow_months=12))
    filings = pd.concat(years, ignore_index=True).rename(columns=fields).astype({"entity": "str"})
    failures = pd.read_csv(shared / "data/fdic/failures/failures_api.csv").dropna(subset="CERT")
    events = pd.DataFrame(
        {
            "entity": failures.CERT.astype(int).astype("str"),
            "event": failures.RESTYPE.str.lower(),
            "date": pd.to_datetime(failures.FAILDATE),
        }
    )
    sample = select_sample(build_indicators(filings, "bank"), events)
    assert (len(sample.rows), sample.failed.sum()) == (pytest.approx(60_065, abs=15), 482)
    areas = bound_measures(sample).auroc[["z_r3", "z_r3c", "z_rcap_r3", "z_expc"]]
    assert areas.tolist() == pytest.approx([0.973, 0.978, 0.954, 0.973], abs=6e-4)
