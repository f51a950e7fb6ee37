import json
import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from sklearn.utils.estimator_checks import check_estimator

from ews.errors import ModelError
from ews.models import AugmentedZScore, ZScoreBound, ZScoreLogit
from ews.models.checks import ConstantColumnWarning, MissingValuesWarning
from ews.models.recipes import zscores
from ews.models.zscores import log_modulus, rescale_negative


@pytest.fixture(scope="module")
def banks():
    """Generated banks that fail by the published US formula."""
    random, rows = np.random.default_rng(0), 8000
    X = pd.DataFrame(
        {
            "z_r3c": random.lognormal(1.5, 1.2, rows) - 2,
            "listed": (random.random(rows) < 0.3) * 1.0,
            "size": random.normal(12, 1.5, rows),
            "vix": random.uniform(12, 35, rows),
        }
    )
    return X, random.random(rows) < AugmentedZScore().predict_proba(X)[:, 1]


def test_the_logit_and_its_errors_match_r(shared):
    r = json.loads((shared / "reference/r_values.json").read_text())["logit"]
    rows = pd.read_csv(shared / "reference/banks.csv").query("sample == 'train'")
    # R's logit is linear, so undo the log-modulus and give size a name that is not squared.
    X = rows[list(r["se"])[1:]].rename(columns={"size": "assets"})
    X = X.assign(equity_ratio=np.expm1(X.equity_ratio))
    # What R 4's glm gives for the plain errors when run to epsilon = 1e-15.
    settled = [0.34750681, 1.09014942, 0.24822104, 0.32235772, 0.24432884, 0.26416669]
    plain = ZScoreLogit().fit(X, rows.failed).summary().standard_error
    assert plain.tolist() == pytest.approx(settled, abs=2e-8)
    for groups, errors in ((None, "se"), (rows.cert, "se_clustered_by_cert_HC0_no_adjustment")):
        model = ZScoreLogit().fit(X, rows.failed, groups=groups)
        found = model.summary()
        assert found.coefficient.tolist() == pytest.approx(
            list(r["coefficients"].values()), abs=1e-6
        )
        # R's glm takes these from its last step but one, which leaves them up to 7e-6 off.
        assert found.standard_error.tolist() == pytest.approx(list(r[errors].values()), abs=1e-5)
        assert model.deviance_ == pytest.approx(r["deviance"], abs=1e-6)


def test_the_refit_matches_statsmodels_and_recovers_the_formula(banks):
    X, failed = banks
    groups = np.arange(len(X)) // 4
    ours = ZScoreLogit().fit(X, failed, groups=groups).summary()
    design = np.column_stack([log_modulus(X.z_r3c), X.listed, X["size"], X["size"] ** 2, X.vix])
    theirs = sm.Logit(failed * 1.0, sm.add_constant(design)).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": groups, "use_correction": False}
    )
    assert ours.coefficient.tolist() == pytest.approx(theirs.params, rel=1e-6)
    assert ours.standard_error.tolist() == pytest.approx(theirs.bse, rel=1e-6)
    truth = [-11.136, -1.6181, 0.4014, 1.1543, -0.0432, 0.1178]
    assert ((ours.coefficient - truth).abs() < 3 * ours.standard_error).all()


def test_published_formulas_equal_the_papers_equation_3():
    size = math.log(500_000)
    X = pd.DataFrame({"z_r3c": [-3.0], "listed": [1], "size": [size], "vix": [30.0]})
    us = -1.6181 * math.log(4) - 0.4014 - 1.1543 * size + 0.0432 * size**2 - 0.1178 * 30
    europe = -1.1306 * math.log(4) - 0.6654 - 0.2603 * math.log(500) - 0.0585 * 30
    for region, score, constant in (("us", us, 11.136), ("europe", europe, 4.7536)):
        model = AugmentedZScore(region)
        assert model.augmented_z(X)[0] == pytest.approx(score)
        assert model.predict_proba(X)[0, 1] == pytest.approx(1 / (1 + math.exp(score + constant)))


def test_a_control_that_the_data_lacks_is_named(banks):
    X, failed = banks
    with pytest.warns(MissingValuesWarning, match="listed is unknown in 8,000"):
        AugmentedZScore().predict_proba(X.drop(columns="listed"))
    with pytest.raises(ModelError, match="z_r3c, size, vix"):
        AugmentedZScore().predict_proba(X.drop(columns="vix"))
    assert np.isnan(AugmentedZScore().predict_proba(X.assign(vix=np.nan))).all()
    with pytest.warns(MissingValuesWarning), pytest.warns(ConstantColumnWarning, match="'vix'"):
        assert "vix" not in ZScoreLogit().fit(X.assign(vix=np.nan), failed).terms_


@given(st.lists(st.integers(-1000, 1000), min_size=1, max_size=30, unique=True))
def test_negative_scores_keep_their_order(tenths):
    z = np.sort(tenths) / 10
    rescaled, bound = rescale_negative(z), ZScoreBound("z").predict_proba(pd.DataFrame({"z": z}))
    assert rescaled[0] >= 0
    assert (np.diff(rescaled) > 0).all()
    assert (rescaled[z > 0] == z[z > 0]).all()
    assert (np.diff(bound[:, 1]) < 0).all()
    assert bound[:, 1] == pytest.approx(1 / (1 + np.maximum(z, 0) ** 2), abs=1e-4)


@pytest.mark.filterwarnings("ignore::ews.errors.EwsWarning")
@pytest.mark.parametrize("recipe", zscores.RECIPES, ids=lambda recipe: recipe.name)
def test_each_recipes_contributions_add_up_to_its_log_odds(recipe, banks):
    X = banks[0].rename(columns={"z_r3c": recipe.requires[0]})
    X = X[recipe.columns(list(X))]
    model = recipe.build() if recipe.published else recipe.build().fit(X, banks[1])
    rest = model.decision_function(X) - model.contributions(X).sum(axis=1)
    assert np.ptp(rest) < 1e-9


@pytest.mark.filterwarnings("ignore")
def test_the_logit_follows_scikit_learns_conventions():
    check_estimator(ZScoreLogit())
