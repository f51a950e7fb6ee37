import numpy as np
import pandas as pd
import pytest
import skops.io
import statsmodels.api as sm
from scipy.optimize import minimize
from scipy.stats import genextreme
from sklearn.utils.estimator_checks import check_estimator
from statsmodels.stats.outliers_influence import variance_inflation_factor

from ews.errors import ModelError
from ews.models import BGEVAClassifier
from ews.models.bgeva import PAPER_TAUS
from ews.models.bgeva.inference import rounded_rank
from tests.models.bgeva.samples import gev_sample, wave


@pytest.fixture(scope="module")
def sample():
    return gev_sample(6000)


@pytest.fixture(scope="module")
def model(sample):
    return BGEVAClassifier().fit(*sample)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("settings", [{}, {"link": "logit"}, {"link": "loglog"}, {"smooth": False}])
def test_it_passes_the_estimator_checks(settings):
    results = check_estimator(BGEVAClassifier(**settings), on_fail=None)
    assert [each["check_name"] for each in results if each["status"] == "failed"] == []


def test_the_linear_log_log_model_is_that_of_statsmodels(sample):
    X, y = sample
    family = sm.families.Binomial(sm.families.links.LogLog())
    theirs = sm.GLM(y, sm.add_constant(X), family).fit(method="newton", tol=1e-12)
    ours = BGEVAClassifier(link="loglog", smooth=False).fit(X, y).summary().parametric
    assert ours["estimate"].to_numpy() == pytest.approx(theirs.params.to_numpy(), abs=1e-7)
    assert ours["std_error"].to_numpy() == pytest.approx(theirs.bse.to_numpy(), rel=1e-4)
    assert ours["p_value"]["idle"] == pytest.approx(theirs.pvalues["idle"], rel=1e-3)


@pytest.mark.parametrize("tau", [-1, -0.75, -0.5, 0.5])
def test_rows_outside_the_support_stay_in_the_likelihood(tau):
    rng = np.random.default_rng(0)
    x = rng.uniform(-2.5, 2.5, 1500)
    y = rng.random(1500) < genextreme.cdf(1.2 * x, -tau)

    def deviance(beta):
        chance = genextreme.cdf(beta[0] + beta[1] * x, -tau)
        return -2 * np.log(np.where(y, chance, 1 - chance).clip(1e-300)).sum()

    model = BGEVAClassifier(tau, smooth=False).fit(x[:, None], y)
    best = minimize(deviance, [0, 0.1], method="Nelder-Mead", options={"xatol": 1e-6})
    assert (1 + tau * model.linear_predictor(x[:, None]) < 0).sum() > 100
    assert model.deviance_ == pytest.approx(best.fun, abs=0.1)
    assert [model.intercept_[0], model.coef_[0, 0]] == pytest.approx(best.x, abs=0.01)


def test_it_recovers_a_known_curve_and_a_known_line(model):
    curve = model.curve("wavy", np.linspace(0.02, 0.98, 25))
    assert curve["effect"].to_numpy() == pytest.approx(wave(curve["x"]), abs=0.12)
    line = model.curve("straight", curve["x"])
    assert line["effect"].to_numpy() == pytest.approx(line["x"] - 0.5, abs=0.15)
    assert model.coef_[0, 1] == pytest.approx(1, abs=0.15)
    assert model.p_values_["wavy"] < 1e-10 < 0.01 < model.p_values_["idle"]


def test_the_deviance_is_that_of_the_predicted_pds(model, sample):
    X, y = sample
    chance = model.predict_proba(X)[np.arange(len(y)), y]
    assert model.deviance_ == pytest.approx(-2 * np.log(chance).sum())


def test_bands_cover_the_true_curve_and_an_idle_column_is_seldom_significant():
    grid, covered, p_values = np.linspace(0.02, 0.98, 25), [], []
    for seed in range(40):
        X, y = gev_sample(1500, seed=seed)
        model = BGEVAClassifier(basis_size=10).fit(X, y)
        band, truth = model.curve("wavy", grid), wave(grid) - wave(X["wavy"]).mean()
        covered.append(((band["lower"] < truth) & (truth < band["upper"])).mean())
        p_values.append(model.p_values_["idle"])
    assert 0.9 < np.mean(covered) < 0.99
    assert np.mean(np.array(p_values) < 0.05) <= 0.15
    assert 0.3 < np.mean(p_values) < 0.65


@pytest.mark.parametrize(
    ("edf", "rank"), [(5.42, 6), (7.82, 8), (3.29, 4), (6.91, 7), (1.0, 1), (2.04, 2), (0.9, 1)]
)
def test_ranks_are_rounded_as_in_table_1_of_the_paper(edf, rank):
    assert rounded_rank(edf) == rank


def test_backward_selection_drops_the_idle_column_and_says_why(sample):
    model = BGEVAClassifier(select=0.05).fit(*sample)
    assert list(model.edf_) == ["wavy", "straight"]
    assert model.left_out_["idle"].startswith("p-value")
    with pytest.raises(ModelError, match=r"'idle' is not in the model \(p-value"):
        model.curve("idle")


def test_selection_may_leave_the_intercept_alone(sample):
    X, y = sample
    model = BGEVAClassifier(select=0.001).fit(X[["idle"]], y)
    assert model.predict_proba(X[["idle"]])[:, 1] == pytest.approx(y.mean())
    assert list(model.summary().parametric.index) == ["Intercept"]


def test_the_vif_screen_drops_the_worst_column_with_the_vif_of_statsmodels(sample):
    X, y = sample
    noise = np.random.default_rng(1).normal(0, 0.05, len(X))
    X = X.assign(blend=X["wavy"] + X["straight"] + noise)
    vif = variance_inflation_factor(sm.add_constant(X).to_numpy(), 4)
    model = BGEVAClassifier(max_vif=5, smooth=False).fit(X, y)
    assert model.left_out_ == {"blend": f"VIF {vif:.1f}"}


@pytest.mark.parametrize("tau", [-1.0, -0.25])
def test_the_search_finds_the_tau_that_made_the_data(tau):
    rng = np.random.default_rng(0)
    x = rng.uniform(-4, 0.9, 8000)
    y = rng.random(8000) < genextreme.cdf(x, -tau)
    model = BGEVAClassifier([-1, -0.25, 0.1], smooth=False).fit(x[:, None], y)
    assert model.tau_ == tau == min(model.tau_scores_, key=model.tau_scores_.get)
    assert model.deviance_ == BGEVAClassifier(tau, smooth=False).fit(x[:, None], y).deviance_


def test_the_search_takes_the_callers_splits_and_criterion(sample):
    X, y = sample
    split = np.arange(4000), np.arange(4000, 6000)
    model = BGEVAClassifier([-1, -0.25], smooth=False, cv=[split], tau_criterion="mae_plus")
    alone = BGEVAClassifier(-1, smooth=False).fit(X[:4000], y[:4000])
    missed = alone.predict_proba(X[4000:])[y[4000:] == 1, 0].mean()
    assert model.fit(X, y).tau_scores_[-1] == pytest.approx(missed, abs=1e-5)


def test_only_the_named_columns_get_a_curve(sample):
    summary = BGEVAClassifier(smooth=["wavy"]).fit(*sample).summary()
    assert list(summary.smooth.index) == ["wavy"]
    assert list(summary.parametric.index) == ["Intercept", "straight", "idle"]


def test_a_weight_is_a_repeated_row():
    X, y = gev_sample(800)
    weight = np.random.default_rng(0).integers(0, 4, 800)
    weighted = BGEVAClassifier(winsorize=0.01).fit(X, y, sample_weight=weight)
    repeated = BGEVAClassifier(winsorize=0.01).fit(X.loc[X.index.repeat(weight)], y.repeat(weight))
    assert weighted.predict_proba(X) == pytest.approx(repeated.predict_proba(X), abs=1e-6)


def test_the_units_of_a_column_do_not_matter(model, sample):
    X, y = sample
    moved = X * [1e12, 1e-9, 1] + [0, 0, 1e5]
    again = BGEVAClassifier().fit(moved, y)
    assert again.predict_proba(moved) == pytest.approx(model.predict_proba(X), abs=1e-4)


def test_contributions_add_up_to_the_log_odds(model, sample):
    rows = sample[0].iloc[100:200]
    parts = model.contributions(rows)
    assert parts.index.equals(rows.index)
    assert list(parts.sum(axis=1) + model.base_log_odds_) == pytest.approx(
        model.decision_function(rows)
    )
    assert np.corrcoef(parts["wavy"], wave(rows["wavy"]))[0, 1] > 0.95


def test_it_is_stored_without_a_pickle(model, sample):
    stored = skops.io.dumps(model)
    ours = skops.io.get_untrusted_types(data=stored)
    assert all(name.startswith("ews.models.") for name in ours)
    loaded = skops.io.loads(stored, trusted=ours)
    assert (loaded.predict_proba(sample[0]) == model.predict_proba(sample[0])).all()
    assert repr(loaded.summary()) == repr(model.summary())


def test_a_column_name_stays_text_in_the_summary_and_the_plot(sample):
    X, y = sample
    name = r"<b>$\oops$"
    model = BGEVAClassifier(basis_size=6).fit(X.rename(columns={"wavy": name}), y)
    assert "<b>" not in model.summary()._repr_html_()
    figure = model.plot()
    figure.draw_without_rendering()
    assert [axes.get_xlabel() for axes in figure.axes] == [name, "straight", "idle"]
    assert figure.axes[0].lines[-1].get_ydata() == pytest.approx(model.curve(name)["effect"])


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"tau": float("nan")}, "tau must be"),
        ({"tau": []}, "tau must be"),
        ({"tau": -25}, "from -2 to 2"),
        ({"link": "probit"}, "'link'"),
        ({"smooth": ["wavey"]}, "'wavey'"),
        ({"winsorize": 5}, "'winsorize'"),
        ({"tau": PAPER_TAUS, "cv": [([0], [1])]}, "single tau"),
    ],
)
def test_a_bad_setting_is_named(settings, says, sample):
    with pytest.raises(ModelError, match=says):
        BGEVAClassifier(**settings).fit(*sample)


def test_a_model_too_large_to_fit_is_refused_at_once():
    rng = np.random.default_rng(0)
    with pytest.raises(ModelError, match="Lower basis_size"):
        BGEVAClassifier().fit(pd.DataFrame(rng.random((1000, 220))), np.arange(1000) % 2)
