"""Any recipe, from fitting to storage, on a generated panel without a workspace."""

import io
import zipfile
from dataclasses import replace
from datetime import date
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import skops.io
from scipy.special import expit
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression

from ews.errors import ModelError
from ews.evaluation.outcomes import find_outcomes
from ews.models import PenalisedLogit, Recipe
from ews.models.fitting import TooFewFailures, cutoff_of, fit_candidate
from ews.models.ladder import score_rows
from ews.models.recipe import Candidate
from ews.models.storage import from_bytes, to_bytes
from ews.periods import quarter_end

FEATURES = ("equity_ratio", "roa")
LOGIT = Recipe("plain", "A logit", "bank", LogisticRegression, FEATURES, FEATURES)


@pytest.fixture(scope="module")
def panel():
    """Each entity files once, in 2000 to 2003. Weak ones fail in their second quarter."""
    rng = np.random.default_rng(0)
    quarter = rng.integers(8000, 8016, 8000)
    available = pd.to_datetime([quarter_end(each) for each in quarter]) + pd.Timedelta(days=60)
    frame = pd.DataFrame(rng.normal(size=(8000, 2)), columns=FEATURES)
    frame = frame.assign(entity=np.arange(8000).astype(str), quarter=quarter, available=available)
    failed = frame[rng.random(8000) < expit(-4 - 1.5 * frame["equity_ratio"])]
    events = failed[["entity"]].assign(
        event="failure", date=failed.available + pd.Timedelta("120D")
    )
    return frame, find_outcomes(frame, events)


def fit(panel, recipe, least=25, **settings):
    candidate = Candidate(recipe, settings)
    return fit_candidate(candidate, *panel, year=2004, cutoff=date(2004, 5, 30), min_failures=least)


def test_sampling_survivors_leaves_the_level_of_the_pds(panel):
    model = fit(panel, replace(LOGIT, max_survivors=600)).model
    assert model.predict(panel[0], [4]).mean() == pytest.approx(panel[1].within(4).mean(), rel=0.15)


def test_classifiers_fitted_apart_never_cross(panel):
    recipe = replace(LOGIT, build=ExtraTreesClassifier)
    model = fit(panel, recipe, n_estimators=3).model
    rows = panel[0].assign(roa=-panel[0]["roa"])
    pds = model.predict(rows, [1, 4, 8, 12])
    assert (np.diff(pds, axis=1) >= 0).all()
    assert np.array_equal(model.predict(rows, [12])[:, 0], pds[:, 3])


def test_a_horizon_without_failures_carries_on_its_neighbours_hazard(panel):
    one, four = fit(panel, LOGIT).model.predict(panel[0], [1, 4]).T
    np.testing.assert_allclose((1 - one) ** 4, 1 - four)


def test_approximate_drivers_of_a_linear_model_are_its_terms(panel):
    model, rows = fit(panel, LOGIT).model, panel[0].head(50).copy()
    rows.loc[0, "roa"] = np.nan
    expected = (rows[list(FEATURES)] - model.medians).fillna(0) * model.estimators[4].coef_[0]
    assert not model.exact
    np.testing.assert_allclose(model.contributions(rows), expected, atol=1e-6)


def test_too_few_failures_are_counted_and_refused(panel):
    with pytest.raises(TooFewFailures, match=r"from \d+ failures known on 2004-05-30.*needs 9000"):
        fit(panel, LOGIT, least=9000)


def test_the_version_follows_the_settings_and_the_data(panel):
    frame, outcomes = panel
    amended = frame.assign(roa=frame["roa"] + 0.01 * (frame["quarter"] == 8001))
    versions = [fit(panel, LOGIT), fit(panel, LOGIT, C=0.5), fit((amended, outcomes), LOGIT)]
    assert len({each.version for each in versions}) == 3
    assert fit(panel, LOGIT).version == versions[0].version


def test_an_early_filing_of_the_first_quarter_brings_the_cutoff_forward():
    frame = pd.DataFrame(
        {"quarter": [8015, 8016], "available": pd.to_datetime(["2004-02-01", "2004-04-20"])}
    )
    assert cutoff_of(frame, 2004, 60) == date(2004, 4, 20)
    assert cutoff_of(frame.head(1), 2004, 60) == date(2004, 5, 30)


def test_each_row_takes_the_first_model_it_can_or_gets_the_reason(panel):
    basic = replace(LOGIT, name="basic", features=FEATURES[:1], requires=FEATURES[:1])
    rows = pd.DataFrame({"equity_ratio": [-1, -1, np.inf, 0], "roa": [0.5, np.nan, 0, 0]})
    at_risk = np.array([True, True, True, False])
    ladder = [Candidate(LOGIT), Candidate(basic)]
    scored = score_rows(rows, at_risk, ladder, lambda each: fit(panel, each.recipe), drivers=1)
    assert scored.scores["model"].str[:5].tolist()[:2] == ["plain", "basic"]
    assert scored.scores["pd_4q"].isna().tolist() == [False, False, True, True]
    assert scored.scores["reason"].tolist()[2:] == [
        "the filing does not give: equity to assets",
        "failed before this filing was available",
    ]
    assert scored.drivers[["row", "feature", "value"]].to_numpy().tolist() == [
        [0, "equity_ratio", -1],
        [1, "equity_ratio", -1],
    ]


def test_an_own_fit_lower_down_goes_before_a_bundled_model(panel):
    ladder, rows = [Candidate(LOGIT), Candidate(replace(LOGIT, name="low"))], panel[0].head(1)
    shipped, low = replace(fit(panel, LOGIT), version="shipped"), fit(panel, ladder[1].recipe)

    def model_of(own, bundled):
        return score_rows(rows, np.ones(1, bool), ladder, own, bundled).scores.iloc[0]

    assert (
        model_of(lambda c: low if c == ladder[1] else None, lambda c: shipped).model == low.version
    )
    assert model_of(lambda c: None, lambda c: shipped).model == "shipped"
    assert "too few failures" in model_of(lambda c: None, lambda c: None).reason


@pytest.mark.parametrize("build", [ExtraTreesClassifier, PenalisedLogit])
def test_a_stored_model_is_no_pickle_and_predicts_the_same(panel, build):
    recipe = replace(LOGIT, build=build, max_survivors=200)
    fitted = fit(panel, recipe, **({} if build is PenalisedLogit else {"n_estimators": 3}))
    raw = to_bytes(fitted, Candidate(recipe))
    for name in zipfile.ZipFile(io.BytesIO(raw)).namelist():
        assert name.endswith((".json", ".npy"))
    loaded = from_bytes(raw, Candidate(recipe))
    assert (loaded.version, loaded.card) == (fitted.version, fitted.card)
    assert np.array_equal(*(each.model.predict(panel[0], [4]) for each in (loaded, fitted)))


def test_a_file_with_a_strange_class_or_of_another_format_is_not_loaded():
    with pytest.raises(ModelError, match=r"fractions\.Fraction, which is not trusted"):
        from_bytes(skops.io.dumps({"model": Fraction}), Candidate(LOGIT))
    with pytest.raises(ModelError, match="not a model"):
        from_bytes(b"plain text", Candidate(LOGIT))
