import re

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from benchmarks.plain_mfp import glm
from ews.errors import ModelError
from ews.models import MFPClassifier
from ews.models.mfp import powers
from tests.models.mfp.samples import curved


@pytest.fixture(scope="module")
def fitted():
    X, y = curved(4000)
    X = (100 * X - 30).assign(line=(X.line > 0.5).astype(float))
    return MFPClassifier().fit(X, y, groups=np.arange(len(y)) // 4), X, y


def test_caps_and_scale_come_from_the_training_rows(fitted):
    model, X, _ = fitted
    caps = X.steep.quantile([0.05, 0.95]).to_numpy()
    assert model.scaling_.apply(caps, 0) == pytest.approx([0.1, 1])
    beyond, at = (X[:2].assign(steep=values) for values in (caps + np.array([-3, 3]), caps))
    assert model.decision_function(beyond) == pytest.approx(model.decision_function(at))


def test_the_printed_equation_gives_the_log_odds(fitted):
    model, X, _ = fitted
    text = model.equation().replace("·", "*").replace("^", "**").replace("\n    ", " ")
    formula, *preparation = text.splitlines()
    known = {"clip": np.clip, "ln": np.log, **X}
    for line in preparation:
        name, value = line.split(" = ")
        known[name] = eval(value, known)
    log_odds = eval(formula.split(" = ")[1], known)
    assert list(log_odds) == pytest.approx(model.decision_function(X), abs=1e-5)


@pytest.mark.parametrize("chosen", [*powers.FP1, (0, 0), (-2, -2), (0.5, 3), (0, 1)])
def test_slopes_match_finite_differences(chosen):
    x = np.linspace(0.1, 1, 7)
    rise = np.array(powers.terms(x + 1e-6, chosen)) - powers.terms(x - 1e-6, chosen)
    assert np.array(powers.slopes(x, chosen)) == pytest.approx(rise / 2e-6, rel=1e-6, abs=1e-8)
    assert powers.basis(x)[powers.basis_rows(chosen)] == pytest.approx(
        np.array(powers.terms(x, chosen))
    )


def test_marginal_effects_are_the_mean_change_in_pd(fitted):
    model, X, _ = fitted
    effects = model.marginal_effects()["raw"]

    def mean_pd(**columns):
        return model.predict_proba(X.assign(**columns))[:, 1].mean()

    assert effects["line"] == pytest.approx(mean_pd(line=1.0) - mean_pd(line=0.0))
    inside = X.steep.clip(model.scaling_.low[0] + 1e-4, model.scaling_.high[0] - 1e-4)
    slope = (mean_pd(steep=inside + 1e-5) - mean_pd(steep=inside - 1e-5)) / 2e-5
    assert effects["steep"] == pytest.approx(slope, rel=1e-3)


def test_clustered_errors_of_curved_terms_match_statsmodels():
    X, y = curved()
    groups = np.arange(len(y)) // 5
    model = MFPClassifier(winsorize=0, rescale=False).fit(X, y, groups=[f"b{g}" for g in groups])
    design = glm(X, y, model.powers_).model.exog
    options = {"groups": groups, "use_correction": False}
    peer = sm.Logit(y.to_numpy(), design).fit(disp=0, cov_type="cluster", cov_kwds=options)
    assert list(model.summary().coefficients["std_error"]) == pytest.approx(peer.bse, rel=1e-5)


def test_summary_says_how_errors_were_found_and_escapes_names():
    X, y = curved()
    X = X.rename(columns={"steep": "<b>", "noise": "<i>"})
    summary = MFPClassifier().fit(X, y).summary()
    assert "rows as independent" in str(summary)
    assert "Dropped: <i>" in str(summary)
    assert not re.search("<[bi]>", summary._repr_html_())


def test_shapes_are_the_log_odds_against_the_median(fitted):
    model, X, _ = fitted
    shape = model.shapes(points=9)["bowl"]
    rows = X.iloc[[0] * 10].assign(bowl=[*shape["value"], X.bowl.median()])
    log_odds = model.decision_function(rows)
    assert list(shape["effect"]) == pytest.approx(log_odds[:-1] - log_odds[-1])
    assert ((shape["low"] < shape["effect"]) & (shape["effect"] < shape["high"])).all()
    assert [axes.get_xlabel() for axes in model.plot_shapes().axes] == ["steep", "bowl", "line"]


def test_a_model_that_keeps_nothing_gives_the_base_rate():
    X, y = curved()
    model = MFPClassifier().fit(X[["noise"]], y)
    assert expit(model.decision_function(X[["noise"]])) == pytest.approx(y.mean())
    assert "Dropped: noise" in str(model.summary())
    assert model.plot_shapes().axes == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"winsorize": 5}, "winsorize is 5"),
        ({"select": 0}, "select is 0"),
        ({"degree": 3}, "1 or 2"),
        ({"forced": ["stepe"]}, "forced names 'stepe'.*'steep'"),
        ({"linear": [9]}, "linear names 9"),
    ],
)
def test_a_bad_setting_is_named(options, words):
    with pytest.raises(ModelError, match=words):
        MFPClassifier(**options).fit(*curved(300))


def test_groups_must_cover_the_rows():
    with pytest.raises(ModelError, match="each of the 300 rows"):
        MFPClassifier().fit(*curved(300), groups=[1, 2])
