from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from ews.errors import ModelError
from ews.evaluation import auroc
from ews.models import CamelsClassifier, CamelsSelector
from ews.models.forests.learners import StepwiseLogit, SupportVectors
from ews.models.forests.methods import METHODS
from ews.models.forests.sampling import correct_for_undersampling, folds, undersample

pytestmark = pytest.mark.filterwarnings("ignore::ews.models.checks.ModelWarning")


def generated(rows, seed, intercept=-4.5):
    """Failure follows leverage and bad loans. The capital ratio and ``echo`` only follow those."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame(random.normal(size=(rows, 5)), columns=["camels_lev", "bad", "n1", "n2", "n3"])
    X["camels_car"] = X.camels_lev + 0.5 * random.normal(size=rows)
    X["echo"] = X.bad + 0.7 * random.normal(size=rows)
    chance = expit(intercept - 1.5 * X.camels_lev + 1.2 * X.bad)
    return X, (random.random(rows) < chance).to_numpy(), chance


@pytest.mark.parametrize("method", METHODS)
def test_each_model_ranks_new_rows_and_gives_the_true_base_rate(method):
    X, y, _ = generated(6000, 0)
    model = CamelsClassifier(method, n_trees=30, search_rows=400).fit(X, y)
    new, failed, truth = generated(6000, 1)
    chance = model.predict_proba(new)[:, 1]
    assert model.survivor_share_ < 0.3
    assert auroc(failed, chance) > auroc(failed, truth) - 0.04
    assert chance.mean() == pytest.approx(truth.mean(), rel=0.3)
    if model.search_:
        best = min(model.search_, key=lambda tried: tried["mse"])
        assert {**model.settings_, "mse": best["mse"]} == best
    if METHODS[method].additive:
        terms = model.contributions(new)
        assert np.ptp(model.decision_function(new) - terms.sum(axis=1)) < 1e-8
        assert not terms["echo"].any()
    else:
        assert not hasattr(model, "contributions")


def test_each_stage_of_selection_drops_what_it_is_for():
    X, y, _ = generated(3000, 2, intercept=-1)
    random = np.random.default_rng(3)
    X = X.assign(
        absent=np.where(random.random(3000) < 0.6, np.nan, y),
        flat=1.0,
        weak=0.3 * y + random.normal(size=3000),
    )
    stages = CamelsSelector(n_variables=3).fit(X, y).stages_
    left = [set(X), *map(set, stages.values())]
    dropped = [before - after for before, after in pairwise(left)]
    assert dropped == [{"absent", "flat"}, {"n1", "n2", "n3"}, {"echo"}, set(), {"weak"}]


def test_the_capital_ratio_is_dropped_as_a_twin_unless_it_is_kept():
    X, y, _ = generated(2000, 2, intercept=-1)
    assert "camels_car" in CamelsSelector().fit(X, y).get_feature_names_out()
    assert "camels_car" not in CamelsSelector(keep=()).fit(X, y).get_feature_names_out()


def test_values_beyond_the_training_caps_score_as_the_caps():
    X, y, _ = generated(2000, 4, intercept=-1)
    model = CamelsClassifier("logit", survivor_share=1).fit(X, y)
    rows = X.iloc[[0, 0, 0]].assign(bad=[X.bad.quantile(0.99), 1e6, 0])
    at_cap, beyond, inside = model.decision_function(rows)
    assert beyond == pytest.approx(at_cap)
    assert inside < at_cap


def test_the_stepwise_logit_ends_where_statsmodels_does():
    X, y, _ = generated(3000, 5, intercept=-1)
    left = sm.add_constant(X.drop(columns="camels_car"))
    while (fit := sm.Logit(y, left).fit(disp=0)).pvalues.iloc[1:].max() > 0.15:
        left = left.drop(columns=fit.pvalues.iloc[1:].idxmax())
    ours = StepwiseLogit(rivals=[5, 0]).fit(X.to_numpy(), y.astype(float))
    assert len(ours.used) < 6
    assert ours.coef == pytest.approx(fit.params.reindex(X.columns, fill_value=0), abs=1e-6)


@pytest.mark.parametrize("kernel", ["linear", "rbf", "poly", "sigmoid"])
def test_the_quick_margin_is_libsvms(kernel):
    X, y, _ = generated(600, 6, intercept=-1)
    ours = SupportVectors(kernel, gamma=0.35).fit(X.to_numpy(), y.astype(float))
    scores = (X - X.mean()) / X.std(ddof=0)
    theirs = SVC(kernel=kernel, gamma=0.05, coef0=float(kernel == "poly")).fit(scores, y)
    margin = (ours.log_odds(X.to_numpy()) - ours.platt[0]) / ours.platt[1]
    assert margin == pytest.approx(theirs.decision_function(scores), abs=0.01)


def test_the_correction_turns_the_samples_failure_rate_into_the_populations():
    failed = np.arange(10_000) < 100
    rows, share = undersample(failed, 0.1, seed=0)
    assert (len(rows), failed[rows].sum()) == (1090, 100)
    corrected = correct_for_undersampling([0, failed[rows].mean(), 1], share)
    assert corrected == pytest.approx([0, 0.01, 1])


@given(st.lists(st.tuples(st.integers(0, 20), st.booleans()), min_size=1), st.integers(2, 10))
def test_folds_keep_banks_whole_and_train_on_a_failure(rows, count):
    banks, failed = map(np.array, zip(*rows, strict=True))
    for train, test in folds(failed, count, banks):
        assert sorted([*train, *test]) == list(range(len(rows)))
        assert not set(banks[train]) & set(banks[test])
        assert failed[train].any() and failed[test].any() and not failed[train].all()


@pytest.mark.parametrize("method", METHODS)
def test_one_failure_that_a_column_gives_away_still_gives_finite_pds(method):
    X = pd.DataFrame({"a": np.arange(30.0), "flat": 1.0, "absent": np.nan})
    model = CamelsClassifier(method, n_trees=5).fit(X, X.a == 29)
    assert np.isfinite(model.decision_function(X)).all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "model",
    [
        CamelsSelector(),
        CamelsClassifier("logit", n_variables=None),
        CamelsClassifier("forest", n_trees=4, n_variables=None, settings={}),
    ],
)
def test_it_passes_the_estimator_checks(model):
    results = check_estimator(model, on_fail=None)
    assert [each["check_name"] for each in results if each["status"] == "failed"] == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "rf"}, "Give one of: logit"),
        ({"survivor_share": 0}, "survivor_share is 0"),
        ({"settings": {"depth": 3}}, "no setting 'depth'"),
    ],
)
def test_a_bad_option_is_explained(options, words):
    with pytest.raises(ModelError, match=words):
        CamelsClassifier(**options).fit(*generated(300, 0, intercept=0)[:2])
