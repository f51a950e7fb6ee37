"""What MFP and all its rivals promise alike: scikit-learn's rules, and awkward data."""

import importlib.util

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator

from ews.evaluation import auroc
from ews.models import MFPClassifier, checks, rivals
from tests.models.mfp.samples import curved

needs_torch = pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="torch is absent")

MODELS = [
    MFPClassifier(),
    rivals.LogitClassifier(),
    rivals.LogitClassifier(stepwise=True),
    rivals.SplineLogitClassifier(),
    rivals.SingleIndexClassifier(),
    rivals.NeuralNetClassifier(3, steps=40),
    pytest.param(rivals.LSTMClassifier(6, steps=25), marks=needs_torch),
]


@pytest.fixture(params=MODELS, ids=repr)
def model(request):
    return clone(request.param)


def assert_sound(model, X, largest=40):
    assert np.abs(model.decision_function(X)).max() < largest
    assert np.isfinite(model.contributions(X)).all(axis=None)


@pytest.mark.filterwarnings("ignore")
def test_passes_the_estimator_checks(model):
    results = check_estimator(model, on_fail=None)
    assert len(results) > 50
    assert [each["check_name"] for each in results if each["status"] == "failed"] == []


@pytest.mark.filterwarnings("error")
def test_ordinary_rows_give_a_calibrated_fit_whose_contributions_add_up(model):
    (X, y), (new, failed) = curved(), curved(seed=1)
    assert model.fit(X, y).predict_proba(X)[:, 1].mean() == pytest.approx(y.mean(), rel=0.02)
    log_odds, parts = model.decision_function(new), model.contributions(new)
    assert auroc(failed, log_odds) > 0.65
    assert list(parts.sum(axis=1) + model.baseline_) == pytest.approx(log_odds)
    assert parts["steep"].std() > 2 * parts["noise"].std()


@pytest.mark.parametrize("leak", ["whole", "part", "threshold"])
def test_separation_gives_a_finite_fit(model, leak):
    X, y = curved(600)
    leaks = {"whole": y, "part": y * (X.noise > 0.5), "threshold": y + X.noise / 2}
    X = X.assign(leak=leaks[leak])
    if hasattr(model, "units"):  # networks have weight decay at all times
        model.fit(X, y)
    else:
        with pytest.warns(checks.SeparationWarning, match="gives the outcome away"):
            model.fit(X, y)
    assert_sound(model, X, largest=100)


def test_constant_empty_and_repeated_columns_are_left_out_by_name(model):
    X, y = curved(600)
    padded = X.assign(same=7.0, empty=np.nan, twice=3 - 2 * X.steep)
    with pytest.warns(checks.ModelWarning) as caught:
        model.fit(padded, y)
    said = {each.category: str(each.message) for each in caught}
    assert "'same', 'empty'" in said[checks.ConstantColumnWarning]
    assert "'twice'" in said[checks.DuplicateColumnWarning]
    changed = padded.assign(same=1e6, empty=5.0, twice=0.0)
    assert model.decision_function(changed) == pytest.approx(model.decision_function(padded))


def test_no_usable_column_gives_the_base_rate(model):
    X, y = curved(300)
    with pytest.warns(checks.ConstantColumnWarning):
        model.fit(X * 0, y)
    assert model.predict_proba(X)[:, 1] == pytest.approx(y.mean(), rel=0.02)


def test_a_column_that_is_mostly_one_value_survives_winsorising(model):
    X, y = curved(3000)
    rare = np.where(np.arange(len(y)) % 40 == 0, X.noise, 0)
    X, y = X.assign(noise=rare), y | ((rare > 0) & (X.line > 0.4))
    with pytest.warns(checks.MostlyOneValueWarning, match="'noise'"):
        model.fit(X, y)
    assert model.contributions(X)["noise"][rare > 0].mean() > 0.3
    assert_sound(model, X)


def test_five_failures_in_100_000_rows_warn_and_give_a_finite_fit(model):
    X = curved(100_000)[0][["steep", "line"]].round(2)
    y = X.index.isin(X.index[X.steep < 0.3][:5])
    with pytest.warns(checks.ModelWarning) as caught:
        model.fit(X, y)
    assert checks.FewFailuresWarning in [each.category for each in caught]
    chance = model.predict_proba(X[:5000])[:, 1]
    assert chance.mean() == pytest.approx(5e-5, rel=0.7)
    assert chance.max() < 0.01


def test_missing_values_are_scored_as_the_training_median(model):
    X, y = curved(600)
    X.loc[::7, "steep"] = np.nan
    with pytest.warns(checks.MissingValuesWarning, match="86 of 600 rows.*'steep'"):
        log_odds = model.fit(X, y).decision_function(X)
    assert log_odds == pytest.approx(model.decision_function(X.fillna(X.median())))


@pytest.mark.parametrize("winsorize", [0, 0.05])
def test_far_outside_the_training_range_scores_as_its_edge_and_warns(model, winsorize):
    X, y = curved(600)
    model.set_params(winsorize=winsorize).fit(X, y)
    with pytest.warns(checks.OutsideRangeWarning, match="'steep'"):
        far = model.decision_function(X[:2].assign(steep=[-1e9, 1e9]))
    edge = X[:2].assign(steep=[X.steep.min(), X.steep.max()])
    assert far == pytest.approx(model.decision_function(edge))
