import numpy as np
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from ews.models import PenalisedLogit

pytestmark = pytest.mark.filterwarnings("ignore::ews.models.checks.ModelWarning")


def test_it_equals_scikit_learns_ridge_logit_on_the_winsorised_columns():
    rng = np.random.default_rng(0)
    X = rng.standard_t(3, size=(2000, 3)) * [1, 10, 0.1] + 5
    y = rng.random(2000) < expit(X[:, 0] - 8)
    cut = X.clip(*np.quantile(X, [0.01, 0.99], axis=0))
    peer = make_pipeline(StandardScaler(), LogisticRegression(C=0.1, tol=1e-10)).fit(cut, y)
    model = PenalisedLogit(penalty=10).fit(X, y)
    np.testing.assert_allclose(model.decision_function(X), peer.decision_function(cut), atol=1e-5)
    total = model.contributions(X).sum(axis=1) + model.intercept_
    np.testing.assert_allclose(total, model.decision_function(X))


def test_it_passes_the_estimator_checks():
    check_estimator(PenalisedLogit(), on_skip=None)
