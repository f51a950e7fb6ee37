import numpy as np
import pytest

from ews import evaluation as ev


def market(rows=20_000):
    random = np.random.default_rng(0)
    arguments = []
    for _ in range(2):
        risk = random.normal(size=rows)
        scores = {"good": risk, "poor": risk + 2 * random.normal(size=rows)}
        arguments += [risk + 0.7 * random.normal(size=rows) > 2.7, scores]
    return arguments


def test_risk_weights_match_the_illustration_in_basel_ii():
    # Annex 5 of the 2006 framework: corporate exposures, LGD 45%, maturity 2.5 years.
    weights = ev.basel_risk_weight([0, 0.0003, 0.001, 0.01, 0.2])
    assert weights == pytest.approx([0.1444, 0.1444, 0.2965, 0.9232, 2.3823], abs=5e-5)


def test_a_small_market_by_hand():
    terms = ev.MarketTerms(size=400, lgd=0.5, base_spread=0.01, refused=0, groups=2)
    trained = [0, 0, 0, 0, 0, 0, 0, 0, 0, 1]
    train = {"a": range(10), "b": range(10)}
    assert ev.credit_spreads(trained, range(10), terms).spread.tolist() == [0.01, 0.135]
    # a wins the first loan and b the third. They share the second, and the dear fourth.
    books = ev.loan_market(
        trained, train, [0, 0, 1, 1], {"a": [1, 2, 3, 4], "b": [3, 2, 1, 4]}, terms
    )
    assert books.loans.tolist() == [2, 2]
    assert books.defaults.tolist() == [0.5, 1.5]
    assert books.revenue.tolist() == pytest.approx([8.25, 8.25])
    assert books.loss.tolist() == pytest.approx([5, 15])
    assert books.roa["a"] == pytest.approx(3.25 / 200)
    assert books.rorwa["a"] == pytest.approx(
        3.25 / (ev.basel_risk_weight([0, 0.2], 0.5) @ [150, 50])
    )


def test_the_better_model_earns_more_under_every_setting():
    books = ev.loan_market(*market())
    assert books.default_rate["good"] < books.default_rate["poor"]
    varied = ev.loan_market_sensitivity(*market())
    returns = varied.pivot(index=["setting", "value"], columns="lender", values="rorwa")
    assert (returns.good > returns.poor).all()
    assert returns.good["base_spread"].is_monotonic_increasing
    assert returns.good["lgd", 0.45] == books.rorwa["good"]


def test_equal_models_share_the_market_less_the_refused():
    trained, train, failed, test = market(1000)
    twins = [dict.fromkeys("ab", scores["good"]) for scores in (train, test)]
    books = ev.loan_market(trained, twins[0], failed, twins[1])
    assert books.market_share.tolist() == pytest.approx([0.475, 0.475])


def test_tied_scores_share_their_failures_between_groups():
    spreads = ev.credit_spreads([1] * 5 + [0] * 95, np.zeros(100))
    assert spreads.failure_rate.tolist() == pytest.approx([0.05] * 10)


def test_impossible_terms_are_refused():
    with pytest.raises(ev.EvaluationError, match="lgd must be above 0 and at most 1"):
        ev.MarketTerms(lgd=45)
    with pytest.raises(ev.EvaluationError, match="vary must name"):
        ev.loan_market_sensitivity(*market(100), vary={"haircut": [1]})
