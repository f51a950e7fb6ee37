import numpy as np
import pandas as pd
import pytest

import ews as api

YEARLY = pd.DataFrame(
    {
        "entity": 7,
        "period": [2022, 2020, 2021],
        "total_assets": 1000,
        "equity": [130, 80, 90],
        "net_income": [0, 10, 20],
    },
    index=["x", "y", "z"],
)


@pytest.mark.parametrize(
    "periods",
    [
        [2022, 2020, 2021],
        ["2022Q4", "2020Q4", "2021Q4"],
        ["2022-12-31", "2020-12-31", "2021-12-31"],
        pd.to_datetime(["2022-06-30", "2020-06-30", "2021-06-30"]),
        pd.PeriodIndex(["2022", "2020", "2021"], freq="Y"),
    ],
)
def test_z_scores_of_a_plain_frame_keep_its_order(periods):
    scores = api.z_scores(YEARLY.assign(period=periods))
    np.testing.assert_allclose(scores.loc[["x", "y", "z"], "z_r3"], [11, np.nan, np.nan])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"period": ["2020Q1", "2020Q2", "2020Q3"]}, "flows="),
        ({"period": [2020, 2020, 2021]}, "more than one row"),
        ({"equity": [1, "lots", 3]}, "Row 2: equity is 'lots'"),
    ],
)
def test_an_unclear_frame_is_refused(change, message):
    with pytest.raises(api.EwsError, match=message):
        api.z_scores(YEARLY.assign(**change))


def test_a_plain_frame_gives_the_z_scores_that_the_pipeline_stores(demo_home):
    monitor = api.open_workspace(demo_home)
    ours = api.z_scores(monitor.filings()).set_index(["entity", "period"])
    stored = monitor.scores().set_index(["entity", "period"])
    assert stored["z_rcap_exp"].notna().sum() > 500
    names = [name for name in ours if name != "z_missing"]
    pd.testing.assert_frame_equal(ours.loc[stored.index, names], stored[names])


def test_a_script_can_do_the_whole_job(tmp_path):
    YEARLY.to_csv(tmp_path / "filings.csv", index=False)
    (tmp_path / "bad.csv").write_text("entity,period,total_assets\n1,someday,5\n")
    monitor = api.open_workspace(tmp_path / "home", create=True)
    with pytest.raises(api.EwsError, match="someday"):
        monitor.ingest(tmp_path / "bad.csv", tmp_path / "filings.csv")
    (report,) = monitor.run()
    assert report.name == "banks-2022Q4.html"
    assert 0 < monitor.scores("2022Q4")["pd_4q"].item() < 0.05


def test_every_public_name_exists():
    for package in (api, api.models, api.evaluation):
        assert all(getattr(package, name) is not None for name in package.__all__)


@pytest.mark.parametrize("horizon", [0, -4, 1.5])
def test_a_panel_refuses_a_horizon_within_which_nobody_could_fail(horizon, workspace):
    with pytest.raises(api.EwsError, match="whole number of quarters"):
        api.open_workspace(workspace.home).panel(horizon=horizon)
