import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ews.errors import EwsError
from ews.indicators.stress import Scenario, stress

BANK = {
    "total_assets": 1000,
    "total_liabilities": 900,
    "equity": 100,
    "net_income": 8,
    "loans": 500,
    "cash": 50,
    "overnight_lending": 30,
    "securities": 400,
    "provisions": 1,
    "htm_cost": 300,
    "htm_fair_value": 260,
    "afs_cost": 120,
    "afs_fair_value": 100,
    "deposits": 800,
    "core_deposits": 600,
    "uninsured_deposits": 500,
    "tier1_capital": 90,
    "total_capital": 96,
    "total_capital_ratio": 0.16,
    "leverage_ratio": 0.1,
}


def shocked(scenario, **changes):
    after, effects = stress(pd.DataFrame([BANK | changes], dtype=float), scenario)
    return pd.concat([after, effects], axis=1).iloc[0]


def assert_has(row, **expected):
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_a_credit_loss_comes_out_of_loans_income_and_every_tier():
    row = shocked(Scenario(credit_loss=0.06))
    assert_has(row, loans=470, total_assets=970, equity=70, net_income=-22, provisions=31)
    # The reported ratios imply average assets of 900 and risk-weighted ones of 600.
    assert_has(row, tier1_capital=60, leverage_ratio=60 / 900, total_capital_ratio=66 / 600)


def test_an_outflow_spends_cash_and_then_realises_losses_on_securities():
    # 260 leaves: 80 in cash, and half of the securities, which are worth 360.
    row = shocked(Scenario(deposit_outflow=0.325))
    assert_has(row, cash=0, overnight_lending=0, sold=200, borrowed=0, uninsured_deposits=240)
    assert_has(row, loss=30, tier1_capital=60, equity=80, deposits=540, total_assets=720)


def test_what_liquid_assets_cannot_pay_is_borrowed():
    assert_has(shocked(Scenario(deposit_outflow=1)), securities=0, borrowed=360, deposits=0)


def test_a_missing_base_is_a_reason_and_a_missing_item_stays_missing():
    assert shocked(Scenario(0.1), loans=None)["reason"] == "the filing does not give loans"
    row = shocked(Scenario(0.1, 0.1, 0.1), tier1_capital=None, cash=None)
    assert np.isnan([row["tier1_capital"], row["cash"], row["cet1_ratio"]]).all()


@settings(max_examples=15)
@given(*[st.floats(0, 1)] * 3)
def test_the_balance_sheet_still_balances(credit, securities, outflow):
    row = shocked(Scenario(credit, securities, outflow))
    parts = row[["loans", "cash", "overnight_lending", "securities"]]
    assert row["total_assets"] == pytest.approx(row["total_liabilities"] + row["equity"])
    assert row["total_assets"] == pytest.approx(parts.sum() + 20)
    assert parts.min() >= -1e-9


@pytest.mark.parametrize("text", ["-1", "100.5", "lots", "inf", "2,5"])
def test_a_shock_must_be_a_percentage(text):
    assert Scenario.parse(credit_loss=" 2.5% ", deposit_outflow=None) == Scenario(0.025)
    with pytest.raises(EwsError, match="The credit loss"):
        Scenario.parse(credit_loss=text)
