import numpy as np
import pandas as pd
import pytest

from ews.indicators import firm
from ews.indicators.frame import build_indicators

ITEMS = {
    "total_assets": 1000.0,
    "total_liabilities": 600.0,
    "current_assets": 500.0,
    "cash": 50.0,
    "current_liabilities": 250.0,
    "short_term_debt": 100.0,
    "retained_earnings": 200.0,
    "market_value": 900.0,
    "sales": 1500.0,
    "ebit": 100.0,
    "net_income": 40.0,
    "interest_expense": 20.0,
}


def indicators(years=(2020,), month=12, **changes):
    keys = {"entity": "A", "quarter": [4 * year + (month - 1) // 3 for year in years]}
    return build_indicators(pd.DataFrame({**keys, "flow_months": 12.0, **ITEMS, **changes}), "firm")


def test_the_ratios_are_those_worked_out_from_the_definitions():
    row = indicators().iloc[0]
    assert row.altman_z == pytest.approx(0.3 + 0.28 + 0.33 + 0.9 + 1.4985)
    expected = [0.04, 0.2, 2, 0.25, 0.6, 0.1, 2, 0.4, np.log(1000)]
    assert row[list(firm.MFP_RATIOS)].tolist() == pytest.approx(expected)
    assert row[["market_leverage", "market_to_book"]].tolist() == [0.4, 2.25]


@pytest.mark.parametrize("market_value", [900.0, np.nan])
def test_every_declared_indicator_is_computed(market_value):
    assert {each.name for each in firm.INDICATORS} <= set(indicators(market_value=market_value))


@pytest.mark.parametrize("month", [3, 12])
def test_last_year_means_a_year_before_and_not_the_row_before(month):
    rows = indicators((2016, 2017, 2019), month, net_income=[-60.0, 20, 20])
    np.testing.assert_array_equal(rows.income_change, [np.nan, 1, np.nan])
    np.testing.assert_array_equal(rows.two_year_loss, [np.nan, 1, np.nan])


def test_zero_denominators_give_no_infinity_and_missing_items_no_zero():
    rows = indicators(total_liabilities=0.0, current_liabilities=0.0, interest_expense=0.0)
    assert not np.isinf(rows[[each.name for each in firm.INDICATORS]]).any(axis=None)
    assert rows[["current_ratio", "income_to_interest", "cash_flow_ratio"]].isna().all(axis=None)


def test_negative_book_equity_is_the_highest_market_to_book():
    row = indicators(total_liabilities=1200.0).iloc[0]
    assert (row.market_to_book, row.insolvent) == (firm.HIGHEST_MARKET_TO_BOOK, 1)


def test_a_ready_made_ratio_fills_the_indicator_of_its_name():
    given = {"ratio_roa": [0.5, 0.5], "ratio_other": [1, np.nan], "ratio_third": [1, np.nan]}
    rows = indicators((2019, 2020), net_income=[np.nan, 40], **given)
    assert rows.roa.tolist() == [0.5, 0.04]
    np.testing.assert_allclose(rows.ready_ratios, [1, np.nan])
