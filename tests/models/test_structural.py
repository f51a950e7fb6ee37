import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from ews.errors import ModelError
from ews.models.leland_toft import SCENARIOS, first_passage_pd, leland_toft_barrier
from ews.models.merton import merton_equity, merton_pd, solve_assets
from ews.models.structural import structural_pds
from ews.settings.market import MarketSettings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FIRM = {
    "equity": 30,
    "equity_volatility": 0.7,
    "debt": 50,
    "rate": 0.03,
    "drift": 0.02,
    "coupon": 3,
}


def row(**changes):
    return structural_pds(**FIRM | changes).iloc[0]


def printed_barrier(coupon, principal, r, sigma, payout, tax=0.15, cost=0.3, years=10):
    """Equation 5, term by term as the paper prints it."""
    a = (r - payout - sigma**2 / 2) / sigma**2
    z = np.sqrt(a**2 * sigma**4 + 2 * r * sigma**2) / sigma**2
    x, s, discount = a + z, sigma * np.sqrt(years), np.exp(-r * years)
    shared = -2 / s * norm.pdf(z * s) + z - a
    big_a = 2 * a * discount * norm.cdf(a * s) - 2 * z * norm.cdf(z * s) + shared
    big_a += 2 * discount / s * norm.pdf(a * s)
    big_b = -(2 * z + 2 / (z * s**2)) * norm.cdf(z * s) + shared + 1 / (z * s**2)
    top = coupon / r * (big_a / (r * years) - big_b) - big_a * principal / (r * years)
    return (top - tax * coupon * x / r) / (1 + cost * x - (1 - cost) * big_b)


def test_hulls_example_matches_forty_digit_arithmetic():
    # The first Merton case of the shared reference/structural.json.
    assets = solve_assets(3, 0.8, 10, 0.05)
    assert assets.value == pytest.approx(12.395387188639658, rel=1e-12)
    assert assets.volatility == pytest.approx(0.21230471342320786, rel=1e-12)


def test_every_reference_case_matches(shared):
    reference = json.loads((shared / "reference/structural.json").read_text())
    for case in reference["merton"]:
        assets = solve_assets(case["equity"], case["equity_volatility"], case["debt"], case["r"])
        pd = merton_pd(assets.value, assets.volatility, case["debt"], case["drift"])
        inputs = {name: case[name] for name in ("equity", "equity_volatility", "debt", "drift")}
        found = [assets.value, assets.volatility, pd, row(**inputs, rate=case["r"]).merton_pd]
        names = ["asset_value", "asset_volatility", "pd_one_year", "pd_one_year"]
        np.testing.assert_allclose(found, [case[name] for name in names], rtol=1e-10)
    for case in reference["leland_toft"]:
        barrier = leland_toft_barrier(
            *(case[name] for name in ("coupon", "principal", "r", "sigma", "payout")),
            tax_rate=case["tax"],
            bankruptcy_cost=case["cost"],
            debt_maturity=case["maturity"],
        )
        pd = first_passage_pd(
            case["asset_value"], barrier, case["sigma"], case["drift"], case["payout"]
        )
        np.testing.assert_allclose(
            [barrier, pd], [case["barrier"], case["pd_one_year"]], rtol=1e-10
        )


@given(st.floats(0.7, 50), st.floats(0.1, 2), st.floats(-0.02, 0.15), st.floats(0.25, 10))
def test_assets_are_recovered_from_the_equity_that_they_imply(value, sigma, rate, maturity):
    equity, volatility = merton_equity(value, sigma, 1, rate, maturity)
    assets = solve_assets(equity, volatility, 1, rate, maturity)
    assert assets.converged
    np.testing.assert_allclose([assets.value, assets.volatility], [value, sigma], rtol=1e-7)


def test_the_solver_converges_over_thirty_orders_of_leverage():
    equity, volatility = np.meshgrid(np.logspace(-18, 12, 150), np.geomspace(0.001, 15, 150))
    assets = solve_assets(equity, volatility, 1, 0.02)
    assert assets.converged.shape == (150, 150) and assets.converged.all()
    priced, _ = merton_equity(assets.value, assets.volatility, 1, 0.02)
    np.testing.assert_allclose(priced[equity > 1e-5], equity[equity > 1e-5], rtol=1e-8)


def test_a_row_that_does_not_converge_is_flagged_alone():
    assets = solve_assets([2, 500], [1.5, 0.1], [40, 200], 0.01, max_steps=1)
    assert assets.converged.tolist() == [False, True]
    stuck = row(equity_volatility=1e6)
    assert not stuck.converged and stuck.note == "the asset value did not converge"


def test_without_debt_the_assets_are_the_equity_and_nothing_fails():
    found = row(debt=0, coupon=0)
    assert (found.asset_value, found.asset_volatility) == (30, 0.7)
    assert (found.merton_pd, found.leland_toft_pd, found.note) == (0, 0, "no debt")


@pytest.mark.parametrize(("name", "nearly"), [("coupon", 1e-9), ("rate", 1e-10), ("rate", -1e-10)])
def test_zero_is_the_limit_of_its_neighbours(name, nearly):
    at, near = row(**{name: 0}), row(**{name: nearly})
    assert 0 < at.leland_toft_pd < 1
    assert at.leland_toft_pd == pytest.approx(near.leland_toft_pd, rel=1e-7)


@pytest.mark.parametrize("rate", [-0.02, -0.0011, -0.0009, 0.0003, 0.0009, 0.0011, 0.08])
@pytest.mark.parametrize(("sigma", "payout"), [(0.25, 0.04), (0.02, 0.0), (0.05, 0.06), (1.2, 0)])
def test_the_barrier_is_the_printed_formula_on_both_sides_of_zero(rate, sigma, payout):
    expected = max(printed_barrier(4, 50, rate, sigma, payout), 0)
    assert leland_toft_barrier(4, 50, rate, sigma, payout) == pytest.approx(expected, rel=1e-7)


def test_endless_maturity_gives_lelands_perpetual_barrier():
    # Leland (1994): (1 - τ) C / (r + σ²/2).
    found = leland_toft_barrier(4, 50, 0.05, 0.2, 0, debt_maturity=1e9)
    assert found == pytest.approx(0.85 * 4 / 0.07, rel=1e-6)


def test_vanishing_equity_leaves_the_discounted_debt():
    tiny, nothing = row(equity=1e-9, drift=0.03), row(equity=0, drift=0.03)
    assert nothing.asset_value == pytest.approx(50 * np.exp(-0.03))
    assert nothing.merton_pd == pytest.approx(tiny.merton_pd, rel=1e-8)
    assert row(equity=0, drift=-0.5)[["merton_pd", "leland_toft_pd"]].tolist() == [1, 1]


def test_assets_below_the_barrier_have_failed():
    found = row(equity=0.5, coupon=0, rate=0.05, settings=MarketSettings(debt_maturity=0.5))
    assert (found.leland_toft_pd, found.note) == (1, "assets are at or below the barrier")


def test_no_corner_gives_a_nan():
    amounts = [0, 1e-12, 1e-3, 1, 50, 1e9]
    corners = {"equity": amounts, "debt": amounts, "coupon": amounts, "drift": [-5, 0, 0.2, 5]}
    corners |= {"equity_volatility": [0, 1e-6, 0.4, 6, 20], "rate": [-0.03, 0, 1e-9, 0.2]}
    grid = (each.ravel() for each in np.meshgrid(*corners.values()))
    found = structural_pds(**dict(zip(corners, grid, strict=True)))
    assert found.notna().all(axis=None)
    assert found.merton_pd.between(0, 1).all() and found.leland_toft_pd.between(0, 1).all()


@pytest.mark.parametrize("name", list(FIRM))
def test_a_missing_input_is_named(name):
    found = row(**{name: np.nan})
    assert np.isnan(found.leland_toft_pd) and "missing" in found.note
    assert np.isnan(found.merton_pd) == (name != "coupon")


def test_first_passage_agrees_with_simulated_paths():
    random, steps, sigma = np.random.default_rng(1), 24, 0.3
    moves = random.normal(
        (0.02 - sigma**2 / 2) * 3 / steps, sigma * np.sqrt(3 / steps), (40_000, steps)
    )
    room = np.maximum(np.log(100 / 60) + np.c_[np.zeros(40_000), moves.cumsum(axis=1)], 0)
    # A Brownian bridge gives the chance of a touch between two steps.
    touch = np.exp(-2 * room[:, 1:] * room[:, :-1] / (sigma**2 * 3 / steps))
    simulated = 1 - (1 - touch).prod(axis=1).mean()
    assert first_passage_pd(100, 60, sigma, 0.06, 0.04, 3) == pytest.approx(simulated, abs=0.008)


def test_pds_at_other_horizons_follow_the_formulas():
    found = [row(horizon=years) for years in (0.25, 1, 3, 30)]
    assert np.all(np.diff([each.leland_toft_pd for each in found]) > 0)
    expected = merton_pd(found[2].asset_value, found[2].asset_volatility, 50, 0.02, 3)
    assert found[2].merton_pd == pytest.approx(expected)
    with pytest.raises(ModelError, match="horizon"):
        row(horizon=0)


def test_each_of_the_252_scenarios_moves_the_barrier():
    assert len({row(settings=each).barrier for each in SCENARIOS}) == 252
