import numpy as np
import pandas as pd
import pytest

from ews.indicators.frame import build_indicators, with_extras


def risks(filings):
    return with_extras(build_indicators(filings, "bank"), ["capital_burn"])


def banks(count, **items):
    keys = {"entity": np.arange(count).astype(str), "quarter": 8039, "flow_months": 12.0}
    return pd.DataFrame(
        {**keys, "total_assets": 1000.0, "equity": 80.0, "net_income": 10.0, **items}
    )


def test_nearness_to_the_limits_by_hand():
    row = risks(banks(1, tier1_capital=50.0, net_income=-15.0, total_capital_ratio=0.09)).iloc[0]
    assert row["capital_burn"] == pytest.approx(0.015 / (0.05 - 0.02))
    assert row["equity_burn"] == pytest.approx(0.015 / (0.08 - 0.02))
    assert row["projected_equity_ratio"] == pytest.approx(0.065)
    assert row["capital_headroom"] == pytest.approx(0.09 / 0.08)


def test_a_region_is_the_states_other_banks_leaning_on_the_system():
    state = ["GA"] * 21 + ["TX"] * 78 + [None]
    shares = risks(banks(100, state=state, net_income=[-1.0] * 11 + [1.0] * 89))[
        "regional_loss_share"
    ]
    assert shares[0] == pytest.approx((10 + 10 * 0.11) / 30)
    assert shares[20] == pytest.approx((11 + 10 * 0.11) / 30)
    assert shares[99] == pytest.approx(0.11)


def test_a_handful_of_banks_says_nothing_of_a_system():
    frame = risks(banks(5, state="GA", net_income=-1.0, construction_loans=100.0))
    assert frame[["regional_loss_share", "system_construction_ratio"]].isna().all(axis=None)


def test_growth_of_bad_assets_counts_only_banks_that_filed_at_both_ends():
    before = banks(60, quarter=8035, noncurrent_loans=10.0, foreclosed_property=0.0)
    now = banks(70, noncurrent_loans=[15.0] * 60 + [100.0] * 10, foreclosed_property=0.0)
    frame = risks(pd.concat([before, now], ignore_index=True))
    np.testing.assert_allclose(frame["regional_bad_asset_growth"][60:], 0.5)
