"""No shortcut changes the answer."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from benchmarks.plain_mfp import glm, plain_search
from ews.models import MFPClassifier
from ews.models.checks import ConvergenceWarning
from ews.models.logit import fit_logit
from ews.models.mfp import bounds, contest, powers
from tests.models.mfp.samples import curved, reference


def assert_same_as_plain(X, y, weight=None, **options):
    ours = MFPClassifier(winsorize=0, rescale=False, **options).fit(X, y, weight)
    chosen, plain = plain_search(X, y, weight, **options)
    assert ours.powers_ == chosen
    assert ours.deviance_ == pytest.approx(plain.deviance, abs=1e-6)
    assert [ours.intercept_, *ours.coef_] == pytest.approx(plain.params, rel=1e-5, abs=1e-5)
    return ours


@pytest.mark.parametrize(
    "options",
    [{}, {"degree": 1}, {"select": 1, "alpha": 0.3}, {"forced": ["noise"], "linear": ["bowl"]}],
)
def test_answer_is_that_of_the_plain_search_in_statsmodels(options):
    X, y = curved(900, seed=len(str(options)))
    assert_same_as_plain(X[["noise", "bowl", "steep"]], y, **options)


def test_answer_with_weights_and_a_binary_column_is_that_of_the_plain_search():
    X, y = curved(700, intercept=-1)
    X = X[["steep", "bowl"]].assign(flag=(X.line > 0.5).astype(float))
    ours = assert_same_as_plain(X, y, np.random.default_rng(0).integers(1, 4, len(y)))
    assert ours.powers_["flag"] == (1,)


@pytest.mark.filterwarnings("ignore:overflow")  # in statsmodels
def test_answer_on_real_banks_is_that_of_the_plain_search(shared):
    X, y, _ = reference(shared, "test")
    rows = (y == 1) | (np.arange(len(y)) % 12 == 0)
    assert_same_as_plain(X[rows].drop(columns=["cash_ratio", "size"]), y[rows])


def awkward_sample(seed, columns):
    random = np.random.default_rng(seed)
    rows = random.choice([200, 1200])
    common = random.normal(size=(rows, 1)) * random.choice([0, 2])
    X = np.exp(random.uniform(0.1, 0.6) * (common + random.normal(size=(rows, columns))))
    shape = np.log(X) ** random.integers(1, 4, columns) @ random.normal(0, 1, columns)
    y = (random.random(rows) < expit(shape - random.choice([0, 2, 4]))).astype(float)
    y[:4] = 0, 1, 0, 1
    return X, y, random.choice([0.5, 1, 7], rows), random


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.3, 3.0]))
def test_a_bound_is_never_above_the_deviance_from_any_log_odds(seed, noise):
    X, y, weight, random = awkward_sample(seed, 2)
    columns = [np.ones(len(y)), X[:, 1], *contest.standardise(powers.basis(X[:, 0]))]
    eta = fit_logit(np.column_stack([columns[0], X]), y, weight).eta
    eta = eta + random.normal(0, noise, len(y))
    designs = np.array([[0, 1, *(2 + r for r in powers.basis_rows(p))] for p in powers.FP2])
    merged = bounds.merge(columns, y, weight, eta, bounds.slices(X[:, 0]))
    exact = [fit_logit(np.array(columns)[each].T, y, weight).deviance for each in designs]
    assert (bounds.lower_bounds(merged, designs)[0] <= np.array(exact) + 1e-6).all()


def test_bounds_near_the_best_candidate_are_tight():
    X, y = curved(5000, intercept=-5)
    x, y, weight = X.steep.to_numpy(), y.to_numpy(float), np.ones(len(y))
    columns = [weight, X.line.to_numpy(), *powers.basis(x)[[0, 5]]]
    fit = fit_logit(np.array(columns).T, y)
    merged = bounds.merge(columns, y, weight, fit.eta, bounds.slices(x))
    assert len(merged.weight) < len(y) / 5
    bound = bounds.lower_bounds(merged, np.array([[0, 1, 2, 3]]))[0][0]
    assert bound == pytest.approx(fit.deviance, abs=1e-6)


@settings(max_examples=6)
@given(st.integers(0, 10**6))
@pytest.mark.filterwarnings("ignore::ews.models.checks.ModelWarning")
def test_every_decision_is_the_same_without_the_bounds(seed):
    X, y, weight, _ = awkward_sample(seed, 3)
    quick = MFPClassifier().fit(X, y, weight).history_
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(contest, "lower_bounds", lambda _, d: (np.full(len(d), -np.inf), d))
        slow = MFPClassifier().fit(X, y, weight).history_
    assert [visit[:3] for visit in quick] == [visit[:3] for visit in slow]


@pytest.mark.filterwarnings("ignore::ews.models.checks.ModelWarning")
def test_every_decision_on_separated_rows_is_the_same_without_the_bounds(monkeypatch):
    X, y = curved(1500, intercept=-4)
    X, y = X[["steep", "bowl"]], y * (X.steep < X.steep.quantile(0.2))
    quick = MFPClassifier(0.2).fit(X, y)
    monkeypatch.setattr(contest.Contest, "_bound", lambda *_: None)
    assert quick.separated_
    assert quick.powers_ == MFPClassifier(0.2).fit(X, y).powers_


def test_known_shapes_are_found():
    model = MFPClassifier(winsorize=0, rescale=False).fit(*curved(30_000))
    found = model.powers_
    assert (found["steep"], found["line"], found["noise"]) == ((-2,), (1,), ())
    assert len(found["bowl"]) == 2


def test_a_repeated_power_is_found():
    random = np.random.default_rng(1)
    x = random.uniform(0.1, 1, 40_000)
    y = random.random(len(x)) < expit(-2 + 2 * x**3 - 30 * x**3 * np.log(x))
    model = MFPClassifier(winsorize=0, rescale=False).fit(x[:, None], y)
    assert model.terms_ == ["x0^3", "x0^3·ln(x0)"]


def test_columns_are_visited_in_order_of_significance():
    X, y = curved()
    line = dict.fromkeys(X, (1,))
    loss = {name: glm(X, y, line | {name: ()}).deviance for name in X}
    history = MFPClassifier(winsorize=0).fit(X, y).history_
    assert [name for _, name, _, _ in history[:4]] == sorted(X, key=loss.get, reverse=True)


def test_a_search_cut_short_warns():
    with pytest.warns(ConvergenceWarning, match="max_cycles"):
        MFPClassifier(max_cycles=1).fit(*curved())


def test_without_rescaling_a_column_that_is_not_positive_is_shifted_as_by_r():
    X, y = curved()
    X = pd.DataFrame({"steep": X.steep - 0.33})
    model = MFPClassifier(winsorize=0, rescale=False).fit(X, y)
    chosen, plain = plain_search(X + 0.3, y)
    assert model.powers_ == chosen
    assert model.predict_proba(X)[:, 1] == pytest.approx(plain.fittedvalues, abs=1e-7)
