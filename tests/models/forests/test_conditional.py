import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import chi2
from sklearn.ensemble import RandomForestClassifier
from sklearn.utils.estimator_checks import check_estimator

from ews.errors import ModelError
from ews.models import ConditionalInferenceForest
from ews.models.forests.trees import Trees

pytestmark = pytest.mark.filterwarnings("ignore::ews.models.checks.ModelWarning")


def one_tree(X, y, **options):
    options = {"n_estimators": 1, "subsample": 1, "max_features": None, **options}
    return ConditionalInferenceForest(**options).fit(X, y).trees_


def leaf_shares(trees):
    return np.sort(trees.share[np.isinf(trees.threshold)])


@pytest.fixture(scope="module")
def waves():
    i = np.arange(400)
    X = pd.DataFrame(
        {"a": np.sin(i * 1.7), "b": np.cos(i * 0.61) ** 3, "c": i * 7 % 5, "e": i * 37 % 101 / 101}
    )
    return X, (X.a + 0.8 * X.b + 0.3 * X.c + 1.5 * np.sin(i * i * 0.37) > 1.2).to_numpy()


def test_a_tree_is_the_one_that_party_grows(waves):
    # ctree(y ~ ., d) in party 1.3-11. Two of its splits pass narrowly, at p = .049 and .042.
    trees = one_tree(*waves, alpha=0.05)
    shares = [0.012987013, 0.066666667, 0.108695652, 0.390243902, 0.464285714, 0.505882353]
    assert leaf_shares(trees) == pytest.approx([*shares, 0.738461538])
    inner = np.isfinite(trees.threshold)
    assert trees.feature[inner].tolist() == [0, 1, 2, 0, 2, 2]
    assert trees.threshold[inner] == pytest.approx([0.3828363, 0.4148564, 2, -0.3199114, 2, 1])


def test_a_tree_on_real_banks_has_as_many_leaves_as_partys(shared):
    banks = pd.read_csv(shared / "reference" / "banks.csv").query("sample == 'train'")
    # party 1.3-11's ctree, with its defaults, on the same rows.
    assert len(leaf_shares(one_tree(banks.iloc[:, 3:8], banks.failed, alpha=0.05))) == 14


def test_the_test_uses_the_moments_of_all_permutations():
    x, y = np.array([0.3, 1.1, 1.2, 2.0, 3.5, 4.1, 9.0]), np.array([0, 0, 1, 0, 0, 1, 1])
    sums = np.array([x @ order for order in itertools.permutations(y)])
    p_value = chi2.sf((x @ y - sums.mean()) ** 2 / sums.var(), 1)
    small = {"min_samples_split": 2, "min_samples_leaf": 1, "max_depth": 1}
    assert len(one_tree(x[:, None], y, alpha=p_value * 1.0001, **small).left) == 3
    assert len(one_tree(x[:, None], y, alpha=p_value * 0.9999, **small).left) == 1


def test_unlike_a_random_forest_it_does_not_favour_many_valued_noise():
    ours, theirs = [], []
    for seed in range(100):
        random = np.random.default_rng(seed)
        X = np.column_stack([random.integers(2, size=100), random.normal(size=100)])
        y = random.integers(2, size=100)
        ours.append(one_tree(X, y, max_depth=1).feature[0])
        cart = RandomForestClassifier(1, max_features=None, max_depth=1, random_state=0).fit(X, y)
        theirs.append(cart.estimators_[0].tree_.feature[0])
    assert 0.35 < np.mean(ours) < 0.65
    assert np.mean(theirs) > 0.85


@given(st.integers(0, 10_000), st.integers(1, 9), st.integers(2, 30))
def test_leaves_hold_enough_rows_and_their_own_failure_rate(seed, least, values):
    random = np.random.default_rng(seed)
    X = random.integers(values, size=(120, 3)) * [1e-9, 1, 1e9]
    y = np.append(random.random(118) < X[2:, 1] / values, [True, False])
    trees = one_tree(X, y, min_samples_leaf=least, min_samples_split=2)
    leaf = Trees(**{**vars(trees), "share": np.arange(len(trees.left))}).votes(X)[0]
    groups = pd.Series(y).groupby(leaf)
    assert groups.size().min() >= least
    assert trees.votes(X)[0] == pytest.approx(groups.transform("mean"))


def test_contributions_add_up_to_the_log_odds_and_pass_over_a_constant(waves):
    X, y = waves[0].assign(same=0.1), waves[1]
    forest = ConditionalInferenceForest(n_estimators=30).fit(X, y)
    terms = forest.contributions(X)
    rest = forest.decision_function(X) - terms.sum(axis=1)
    assert np.ptp(rest) < 1e-9
    assert expit(rest[0]) == pytest.approx(y.mean(), abs=0.02)
    assert terms.abs().mean().idxmax() == "a"
    assert not terms["same"].any()


def test_flattened_trees_vote_as_scikit_learns_do(waves):
    forest = RandomForestClassifier(20, min_samples_leaf=3, random_state=0).fit(
        waves[0].to_numpy(), waves[1]
    )
    trees = Trees.joined([Trees.of_cart(tree.tree_) for tree in forest.estimators_])
    X = np.random.default_rng(0).normal(size=(5000, 4)).astype(np.float32)
    assert trees.mean_vote(X) == pytest.approx(forest.predict_proba(X)[:, 1])


def test_it_passes_the_estimator_checks():
    forest = ConditionalInferenceForest(n_estimators=5, min_samples_split=4, min_samples_leaf=2)
    results = check_estimator(forest, on_fail=None)
    assert [each["check_name"] for each in results if each["status"] == "failed"] == []


@pytest.mark.parametrize(
    "option", [{"n_estimators": 0}, {"alpha": 0}, {"subsample": 1.5}, {"max_features": "sqrt"}]
)
def test_a_bad_option_is_named(waves, option):
    with pytest.raises(ModelError, match=next(iter(option))):
        ConditionalInferenceForest(**option).fit(*waves)
