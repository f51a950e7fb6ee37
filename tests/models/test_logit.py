import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import logit
from sklearn.linear_model import LogisticRegression

from ews.models.checks import SeparationWarning
from ews.models.logit import deviance, fit_logit, fit_sound_logit
from tests.models.mfp.samples import curved


@pytest.fixture(scope="module")
def rows():
    X, y = curved(9000)
    weight = np.random.default_rng(0).integers(1, 4, len(y)).astype(float)
    return sm.add_constant(X.to_numpy()), y.to_numpy(float), weight


@pytest.mark.parametrize("start", [None, np.full(5, 1e3)])
def test_weighted_fit_matches_statsmodels_from_any_start(rows, start):
    design, y, weight = rows
    fit = fit_logit(*rows, start=start)
    peer = sm.GLM(y, design, sm.families.Binomial(), freq_weights=weight).fit(tol=1e-12)
    assert (fit.converged, fit.separated) == (True, False)
    assert fit.coef == pytest.approx(peer.params, abs=1e-8)
    assert fit.deviance == pytest.approx(peer.deviance)
    assert np.linalg.inv(fit.information) == pytest.approx(peer.cov_params(), rel=1e-4)


def test_penalised_fit_matches_scikit_learn(rows):
    design, y, weight = rows
    fit = fit_logit(*rows, penalty=np.diag([0, 20, 20, 20, 20]))
    peer = LogisticRegression(C=1 / 20, solver="newton-cholesky", tol=1e-10)
    assert fit.coef[1:] == pytest.approx(peer.fit(design[:, 1:], y, weight).coef_[0], abs=1e-6)


def test_a_repeated_column_or_an_outlier_is_not_separation(rows):
    design, y, weight = rows
    twice = fit_logit(np.column_stack([design, design[:, 1]]), y, weight)
    assert twice.deviance == pytest.approx(fit_logit(*rows).deviance)
    design = design.copy()
    design[y.argmin(), 1] = 1e6
    assert not twice.separated
    assert not fit_logit(design, y, weight).separated


def test_separated_table_gets_firths_half_a_row_in_each_cell():
    design = np.array([[1.0, 0], [1, 0], [1, 1]])
    y, counts = np.array([0.0, 1, 0]), np.array([90.0, 10, 40])
    with pytest.warns(SeparationWarning):
        fit = fit_sound_logit(design, y, counts)
    assert fit.eta[1:] == pytest.approx(logit([10.5 / 101, 0.5 / 41]), abs=1e-4)


def test_deviance_is_finite_for_any_log_odds():
    assert deviance(np.array([-1e4, 1e4, 1e4]), np.array([0.0, 1, 0]), np.ones(3)) == 2e4
