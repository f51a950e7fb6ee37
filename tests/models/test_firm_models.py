import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from ews.errors import ModelError
from ews.evaluation import auroc
from ews.models.firm_hazard import FirmHazardClassifier
from ews.models.published import AltmanZ, PublishedLogit
from ews.models.recipes import find_recipe
from ews.models.specifications import SPECIFICATIONS, SURVIVOR_MEANS

pytestmark = pytest.mark.filterwarnings("ignore::ews.models.checks.ModelWarning")

# The means of the failed firms in table 4 of Charalambous, Martzoukos and Taoushianis (2019).
FAILED_MEANS = dict(
    zip(
        SURVIVOR_MEANS,
        [
            *(0.410, 0.888, -0.009, 1.389, 0.312, -0.414, -0.302, 0.913, -0.260, -1.736, -0.238),
            *(
                3.103,
                1.250,
                -0.147,
                -0.270,
                0.694,
                -0.909,
                1.219,
                -12.933,
                0.075,
                1.459,
                0.496,
                0.441,
            ),
        ],
        strict=True,
    )
)
FIRMS = pd.DataFrame([SURVIVOR_MEANS, FAILED_MEANS]).eval("size = size + log(100000)")


def test_ohlsons_hybrid_is_the_sum_of_the_papers_terms():
    terms = [-7.09, 0.030 * 0.410, 1.202 * 0.888, -1.809 * -0.009, -0.102 * 1.389, -0.016 * 0.312]
    terms += [-0.447 * -0.414, -0.341 * -0.302, 1.844 * 0.913, -0.369 * -0.260, 2.034 * 0.441]
    assert PublishedLogit("ohlson_lt").predict_proba(FIRMS)[1, 1] == pytest.approx(
        expit(sum(terms))
    )


@pytest.mark.parametrize("name", [name for name, each in SPECIFICATIONS.items() if each.published])
def test_a_published_logit_puts_the_papers_base_rate_between_its_two_average_firms(name):
    survivor, failure = find_recipe("firm", name).build().predict_proba(FIRMS)[:, 1]
    assert 0.0005 < survivor < 0.0077 < failure < 0.1


def test_altmans_pd_falls_as_his_z_rises():
    assert AltmanZ().z_score(FIRMS)[1] == pytest.approx(
        -0.0108 - 2.4304 - 0.7854 + 1.8618 + 1.24875
    )
    assert np.diff(AltmanZ().predict_proba(FIRMS)[:, 1]) > 0


def test_a_published_model_names_what_it_lacks():
    with pytest.raises(ModelError, match="'log_price'"):
        PublishedLogit("chs").predict_proba(FIRMS.drop(columns="log_price"))
    with pytest.raises(ModelError, match="'roa' must have a finite value"):
        PublishedLogit("ohlson").predict_proba(FIRMS.assign(roa=[0, np.nan]))


@pytest.fixture
def risks():
    random = np.random.default_rng(0)
    X = pd.DataFrame({"ratio_a": random.normal(size=4000), "ratio_b": random.normal(size=4000)})
    return X, random.random(4000) < expit(X["ratio_a"].to_numpy() - 3)


def test_the_hazard_cannot_see_that_a_failed_firms_ratio_was_blank(risks):
    X, failed = risks
    X["ratio_b"] = X["ratio_b"].mask(failed & (X.index % 2 == 0))
    model = FirmHazardClassifier(trees=50).fit(X, failed)
    blank, given = model.predict_proba(pd.DataFrame({"ratio_a": 0.0, "ratio_b": [np.nan, 0.5]}))[
        :, 1
    ]
    assert blank < 1.5 * given


def test_failures_dated_by_convention_are_spread_over_their_year(risks):
    X, failed = risks
    model = FirmHazardClassifier(trees=10).fit_term(X, 2 * failed, np.full(len(X), 4))
    quarter, year = model.predict_term(X, [1, 4]).mean(axis=0)
    assert year == pytest.approx(failed.mean(), rel=0.1) and quarter == pytest.approx(
        year / 4, rel=0.3
    )


def test_thin_early_records_neither_lower_the_pds_nor_become_a_driver(risks):
    X, failed = risks
    X["quarter"] = 8000 + 4 * (X.index % 2)
    recorded = failed & ((X["quarter"] > 8000) | (X.index % 10 == 0))
    model = FirmHazardClassifier(trees=50).fit(X, recorded)
    pds = model.predict_proba(X)[:, 1]
    assert pds.mean() == pytest.approx(failed.mean(), rel=0.2) and auroc(failed, pds) > 0.7
    assert not model.contributions(X[:50])["quarter"].any()
