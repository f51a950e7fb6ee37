import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import genextreme

from ews.models.bgeva.links import GEVLink, LogitLink

TAUS = [-1.5, -1, -0.75, -0.25, 0, 1e-9, 0.25]
LINKS = [LogitLink(), *map(GEVLink, TAUS)]


@pytest.mark.parametrize("tau", TAUS)
def test_pd_is_the_gev_distribution_function(tau):
    eta = np.linspace(-2, 0.6, 30)
    # SciPy's shape parameter has the other sign.
    assert expit(GEVLink(tau).log_odds(eta)) == pytest.approx(genextreme.cdf(eta, -tau), rel=1e-9)


@pytest.mark.parametrize("link", LINKS, ids=str)
@pytest.mark.parametrize("failed", [True, False])
def test_derivatives_agree_with_finite_differences_inside_and_outside_the_support(link, failed):
    eta, h = np.r_[np.linspace(-2.5, 0.6, 12), 0.6665, 1.002, 1.34, 2.0, 4.001], 1e-7
    below, at, above = (link.derivatives(eta + d, np.full(len(eta), failed)) for d in (-h, 0, h))
    assert at.slope == pytest.approx((above.loss - below.loss) / (2 * h), rel=1e-5, abs=1e-7)
    assert at.curvature == pytest.approx((above.slope - below.slope) / (2 * h), rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("link", LINKS, ids=str)
def test_the_predictor_of_a_pd_gives_that_pd_back(link):
    assert expit(link.log_odds(np.array([link.predictor(0.013)]))) == pytest.approx(0.013)


@given(st.floats(-2, 2), st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=20))
def test_pd_rises_with_eta_and_is_never_zero_one_or_nan(tau, values):
    eta = np.sort(values)
    chance = expit(GEVLink(tau).log_odds(eta))
    assert (np.diff(chance) >= 0).all()
    assert ((chance > 0) & (chance < 1)).all()
    for failed in (True, False):
        assert np.isfinite(GEVLink(tau).derivatives(eta, np.full(len(eta), failed))).all()


def test_a_row_on_the_wrong_side_of_the_support_costs_more_the_further_out_it_is():
    survivors = GEVLink(-0.5).derivatives(np.array([1.9, 2.0, 2.1, 3.0]), np.zeros(4, bool))
    failures = GEVLink(0.5).derivatives(np.array([-1.9, -2.0, -2.01]), np.ones(3, bool))
    assert (np.diff(survivors.loss) > 0).all()
    assert (np.diff(failures.loss) > 0).all()
