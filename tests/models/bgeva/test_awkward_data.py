"""Each gives a sound fit or a named warning: never a NaN, or a silent giant coefficient."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from ews.models import BGEVAClassifier, checks
from ews.models.bgeva import OutlierWarning
from tests.models.bgeva.samples import gev_sample

pytestmark = pytest.mark.filterwarnings("error")

each_model = pytest.mark.parametrize(
    "settings",
    [{}, {"tau": -1}, {"link": "logit"}, {"link": "loglog"}, {"smooth": False}],
    ids=str,
)


def assert_sound(model, X):
    chance = model.predict_proba(X)[:, 1]
    assert ((chance > 0) & (chance < 1)).all()
    assert np.abs(model.linear_predictor(X)).max() < 60
    summary = model.summary()
    assert np.isfinite(summary.parametric.to_numpy(float)).all()
    assert np.isfinite(summary.smooth.to_numpy(float)).all()


@each_model
def test_complete_separation_is_named_and_restrained(settings):
    X, _ = gev_sample(1000)
    y = X["straight"] > 0.9
    with pytest.warns(checks.SeparationWarning, match="'straight'"):
        model = BGEVAClassifier(**settings).fit(X, y)
    assert_sound(model, X)
    assert roc_auc_score(y, model.decision_function(X)) > 0.99


@each_model
@pytest.mark.parametrize("outcome", [0, 1])
def test_a_flag_that_only_one_class_has_is_named_and_restrained(settings, outcome):
    X, y = gev_sample(2000)
    X["flag"] = (y == outcome) & (np.arange(2000) % 20 == 0)
    with pytest.warns(checks.SeparationWarning, match="effect of 'flag':"):
        model = BGEVAClassifier(**settings).fit(X, y)
    assert_sound(model, X)
    assert 0 < model.coef_[0, 3] * (2 * outcome - 1) < 12


@pytest.mark.parametrize("link", ["gev", "logit"])
def test_separation_by_a_curve_is_named(link):
    X, _ = gev_sample(1000)
    with pytest.warns(checks.SeparationWarning):
        model = BGEVAClassifier(link=link).fit(X, X["wavy"].between(0.4, 0.6))
    assert_sound(model, X)


@pytest.mark.parametrize("link", ["gev", "logit"])
def test_a_wide_range_without_failures_gives_no_giant_curve(link):
    X, y = gev_sample(3000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", checks.SeparationWarning)
        model = BGEVAClassifier(link=link).fit(X, y * (X["idle"] < 0.3))
    assert_sound(model, X)


@pytest.mark.parametrize(
    ("extra", "warning"),
    [
        (lambda X: 7.0, checks.ConstantColumnWarning),
        (lambda X: X["wavy"], checks.DuplicateColumnWarning),
        (lambda X: 3 - 2 * X["wavy"] + X["idle"], checks.DuplicateColumnWarning),
    ],
)
def test_a_column_that_adds_nothing_is_named_and_changes_nothing(extra, warning):
    X, y = gev_sample(1000)
    wider = X.assign(extra=extra(X))
    with pytest.warns(warning, match="'extra'"):
        model = BGEVAClassifier().fit(wider, y)
    assert list(model.left_out_) == ["extra"]
    assert model.predict_proba(wider) == pytest.approx(BGEVAClassifier().fit(X, y).predict_proba(X))


def test_a_near_copy_gives_no_silent_giant_coefficient():
    X, y = gev_sample(1000)
    X["twin"] = X["straight"] + np.random.default_rng(1).normal(0, 2e-5, 1000)
    with pytest.warns(checks.SeparationWarning, match="'straight', 'twin'.*nearly repeat"):
        model = BGEVAClassifier(smooth=False).fit(X, y)
    assert np.abs(model.coef_).max() < 2


def test_with_only_constant_columns_the_pd_is_the_failure_rate():
    with pytest.warns(checks.ConstantColumnWarning):
        model = BGEVAClassifier(max_vif=5, select=0.05).fit(np.ones((100, 2)), np.arange(100) < 30)
    assert model.predict_proba([[1, 1]])[0, 1] == pytest.approx(0.3)


@each_model
def test_a_column_that_is_mostly_one_value_gets_a_line(settings):
    X, y = gev_sample(3000)
    X["idle"] = X["idle"].where(X.index % 25 == 0, 0)
    with pytest.warns(checks.MostlyOneValueWarning, match="'idle'"):
        model = BGEVAClassifier(**settings, winsorize=0.05).fit(X, y)
    assert model.edf_["idle"] == pytest.approx(1)
    assert_sound(model, X)


@each_model
def test_five_failures_in_100_000_rows_give_lines_and_the_right_level(settings):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(100_000, 3)), np.arange(100_000) < 5
    X[y, 0] += 2
    with pytest.warns(checks.FewFailuresWarning):
        model = BGEVAClassifier(**settings).fit(X, y)
    assert_sound(model, X)
    assert model.total_edf_ == pytest.approx(4)
    assert model.predict_proba(X)[:, 1].sum() == pytest.approx(5, rel=0.1)


def test_a_missing_value_is_named_and_scored_as_the_training_median():
    X, y = gev_sample(1000)
    holed = X.assign(wavy=X["wavy"].mask(X.index % 10 == 0))
    with pytest.warns(checks.MissingValuesWarning, match="'wavy'"):
        model = BGEVAClassifier().fit(holed, y)
    with pytest.warns(checks.MissingValuesWarning):
        chance = model.predict_proba(holed)
    assert chance == pytest.approx(model.predict_proba(holed.fillna(holed.median())))


@each_model
def test_a_row_far_outside_the_training_range_is_named_and_scored_as_at_its_edge(settings):
    X, y = gev_sample(1000)
    model = BGEVAClassifier(**settings).fit(X, y)
    with pytest.warns(checks.OutsideRangeWarning):
        far = model.predict_proba(pd.DataFrame([[1e12, -1e100, 50]], columns=X.columns))
    edge = pd.DataFrame(
        [[X["wavy"].max(), X["straight"].min(), X["idle"].max()]], columns=X.columns
    )
    assert far == pytest.approx(model.predict_proba(edge))


def test_one_wild_value_is_named_and_does_not_flatten_the_curve():
    X, y = gev_sample(3000)
    clean = BGEVAClassifier().fit(X, y)
    X.loc[0, "wavy"] = 1e9
    with pytest.warns(OutlierWarning, match="'wavy'"):
        model = BGEVAClassifier().fit(X, y)
    assert model.predict_proba(X[1:]) == pytest.approx(clean.predict_proba(X[1:]), abs=0.01)


def test_a_fit_that_is_cut_short_says_so():
    with pytest.warns(checks.ConvergenceWarning, match="max_iter"):
        BGEVAClassifier(max_iter=2).fit(*gev_sample(1000))


@given(
    seed=st.integers(0, 10_000),
    rows=st.integers(4, 400),
    tau=st.sampled_from([-2, -1, -0.5, -0.25, 0, 0.5, 2]),
    digits=st.integers(0, 6),
    signal=st.sampled_from([0, 1, 30]),
)
def test_any_small_rough_sample_gives_finite_answers(seed, rows, tau, digits, signal):
    rng = np.random.default_rng(seed)
    X = rng.standard_cauchy((rows, 3)).round(digits) * 10.0 ** rng.integers(-8, 9, 3)
    y = signal * np.sign(X[:, 0]) + rng.normal(size=rows) > 0.5
    y[:2] = True, False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", checks.ModelWarning)
        model = BGEVAClassifier(tau).fit(X, y)
        assert np.isfinite(model.contributions(X).to_numpy()).all()
    assert np.isfinite([model.deviance_, *model.p_values_.values(), *model.coef_[0]]).all()
    assert model.deviance_ <= -2 * np.log(np.where(y, y.mean(), 1 - y.mean())).sum() + 1e-6
