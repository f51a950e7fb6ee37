"""The short cuts for many rows leave the fit as it is."""

import numpy as np
import pytest

from ews.models import BGEVAClassifier
from ews.models.bgeva import fitting, likelihood


@pytest.mark.parametrize("settings", [{"tau": -0.25}, {"tau": 0.25}, {"link": "logit"}])
def test_the_fit_is_that_from_every_row_at_every_step(settings, monkeypatch):
    random = np.random.default_rng(0)
    X = random.uniform(-2, 2, (12_000, 2))
    y = random.random(len(X)) < 1 / (1 + np.exp(4 - 1.5 * np.sin(2 * X[:, 0]) - X[:, 1]))
    plain = BGEVAClassifier(basis_size=10, **settings).fit(X, y)
    for module in (fitting, likelihood):
        monkeypatch.setattr(module, "MANY_ROWS", 10_000)
    quick = BGEVAClassifier(basis_size=10, **settings).fit(X, y)
    assert quick.n_iter_ < plain.n_iter_
    assert quick.deviance_ == pytest.approx(plain.deviance_, abs=0.1)
    assert quick.edf_ == pytest.approx(plain.edf_, abs=0.05)
    np.testing.assert_allclose(quick.predict_proba(X), plain.predict_proba(X), atol=1e-3)
