import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

from ews.errors import EwsError
from ews.evaluation import auroc
from ews.models import checks, rivals
from tests.models.mfp.samples import curved


def test_stepwise_logit_keeps_only_significant_columns_and_refits():
    X, y = curved()
    model = rivals.LogitClassifier(0, False, stepwise=True).fit(X.drop(columns="bowl"), y)
    peer = sm.Logit(y, sm.add_constant(X[["steep", "line"]])).fit(disp=0)
    assert model.powers_ == {"steep": (1,), "line": (1,), "noise": ()}
    assert list(model.summary().coefficients["z"]) == pytest.approx(list(peer.tvalues), rel=1e-5)


def test_a_near_copy_does_not_give_silent_giant_coefficients():
    X, y = curved()
    X = pd.DataFrame({"a": X.noise, "b": X.noise + 1e-4 * X.steep})
    with pytest.warns(checks.LargeCoefficientWarning, match="'a', 'b'"):
        rivals.LogitClassifier(winsorize=0).fit(X, y)


def test_splines_recover_a_curve_and_leave_a_line_straight():
    X, y = curved(15_000)
    parts = rivals.SplineLogitClassifier(winsorize=0).fit(X, y).contributions(X)
    assert (parts.bowl - 12 * (X.bowl - 0.55) ** 2).std() < 0.15
    assert np.corrcoef(parts.line, X.line)[0, 1] < -0.995


def test_single_index_recovers_the_direction_and_the_linear_part():
    random = np.random.default_rng(0)
    X = pd.DataFrame(random.normal(size=(8000, 4)), columns=list("abcz"))
    index = 0.6 * X.a + 0.8 * X.b
    y = random.random(len(X)) < expit(-2 + 0.8 * (index + 0.2) ** 2 - 0.7 * X.z)
    model = rivals.SingleIndexClassifier(winsorize=0, linear=["z"]).fit(X, y)
    assert model.direction_ == pytest.approx([0.6, 0.8, 0, 0], abs=0.05)
    assert np.polyfit(X.z, model.contributions(X).z, 1)[0] == pytest.approx(-0.7, abs=0.07)


def test_network_learns_an_interaction_that_no_additive_model_can():
    random = np.random.default_rng(0)
    X = random.normal(size=(3000, 2))
    y = random.random(len(X)) < expit(3 * X[:, 0] * X[:, 1] - 1)
    model = rivals.NeuralNetClassifier(5).fit(X[:2000], y[:2000])
    assert auroc(y[2000:], model.decision_function(X[2000:])) > 0.8


@pytest.fixture(scope="module")
def falling():
    """An LSTM on rows where the fall over two quarters matters, and the level does not."""
    pytest.importorskip("torch")
    random = np.random.default_rng(0)
    path = 3 * random.normal(size=(3000, 1)) + random.normal(size=(3000, 3)).cumsum(axis=1)
    X = pd.DataFrame(path, columns=["x_lag2", "x_lag1", "x"]).assign(other=random.random(3000))
    y = random.random(len(X)) < expit(-3 + 1.5 * (X.x_lag2 - X.x))
    return rivals.LSTMClassifier(8, winsorize=0).fit(X[:2000], y[:2000]), X[2000:], y[2000:]


def test_lstm_learns_from_past_quarters_and_credits_the_ratio(falling):
    model, X, y = falling
    assert auroc(y, -X.x) < 0.7 < 0.85 < auroc(y, model.decision_function(X))
    parts = model.contributions(X)
    assert (parts[["x_lag1", "x_lag2"]] == 0).all(axis=None)
    assert parts.x.std() > 5 * parts.other.std()


def test_lstm_scores_as_torch_does(falling):
    import torch

    model, X, _ = falling
    layer = torch.nn.LSTM(2, 8, batch_first=True).double()
    arrays = model.input_weights_.T, model.recurrent_weights_.T, model.biases_, 0 * model.biases_
    layer.load_state_dict(dict(zip(layer.state_dict(), map(torch.tensor, arrays), strict=True)))
    standard = (model.scaling_.apply(X.to_numpy()) - model.centre_) * model.gain_
    states = layer(torch.tensor(standard[:, [[0, 3], [1, 3], [2, 3]]]))[0].detach().numpy()
    expected = states[:, -1] @ model.output_weights_ + model.intercept_
    assert model.decision_function(X) == pytest.approx(expected)


def test_lstm_takes_a_missing_past_to_be_like_the_present(falling):
    model, X, _ = falling
    new, flat = X.assign(x_lag1=np.nan, x_lag2=np.nan), X.assign(x_lag1=X.x, x_lag2=X.x)
    assert model.decision_function(new) == pytest.approx(model.decision_function(flat))


def test_without_torch_lstm_scores_and_says_how_to_train(falling, monkeypatch):
    model, X, y = falling
    before = model.decision_function(X)
    monkeypatch.setitem(sys.modules, "torch", None)
    assert model.decision_function(X) == pytest.approx(before)
    with pytest.raises(EwsError, match=r"\[lstm\]"):
        rivals.LSTMClassifier().fit(X, y)
