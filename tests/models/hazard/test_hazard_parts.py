from itertools import permutations

import lightgbm
import numpy as np
import pytest
from scipy.special import expit

from ews.models.hazard.sampling import draw_exposures
from ews.models.hazard.trees import Trees

QUARTERS = np.array([1, 2, 7])


@pytest.fixture(scope="module")
def boosted():
    rng = np.random.default_rng(1)
    X, quarter = rng.normal(size=(3000, 4)), rng.integers(1, 13, 3000)
    failed = rng.random(3000) < expit(X[:, 0] * X[:, 1] + X[:, 2] * (quarter < 4) + X[:, 3])
    settings = {"objective": "binary", "num_leaves": 8, "verbose": -1, "num_threads": 1}
    rows = lightgbm.Dataset(np.column_stack([X, quarter]), failed)
    booster = lightgbm.train({**settings, "min_gain_to_split": 6}, rows, 40)

    def log_odds(X):
        columns = [np.column_stack([X, np.full(len(X), each)]) for each in QUARTERS]
        return np.column_stack([booster.predict(c, raw_score=True, num_threads=1) for c in columns])

    return X, log_odds, Trees.of(booster.dump_model()["tree_info"], 4)


def test_the_tables_give_lightgbms_own_predictions(boosted):
    X, log_odds, trees = boosted
    ours = trees.look_up(X, trees.value_table(QUARTERS))
    np.testing.assert_allclose(ours, log_odds(X), atol=1e-12)


def test_the_tables_give_the_shapley_values_of_the_definition(boosted):
    X, log_odds, trees = boosted
    reference, X = X[0], X[1:60]
    expected = np.zeros((len(X), len(QUARTERS), 4))
    for order in permutations(range(4)):
        mixed = np.tile(reference, (len(X), 1))
        for feature in order:
            before = log_odds(mixed)
            mixed[:, feature] = X[:, feature]
            expected[:, :, feature] += (log_odds(mixed) - before) / 24
    ours = trees.look_up(X, trees.shapley_table(QUARTERS, reference))
    np.testing.assert_allclose(ours.reshape(expected.shape), expected, atol=1e-12)


def test_the_samples_weights_stand_for_every_quarter_survived():
    rng = np.random.default_rng(2)
    X = rng.normal(size=(60_000, 2))
    failed_in = (rng.random(len(X)) < expit(2 * X[:, 0] - 7)) * 3
    survived = np.where(failed_in, 2, rng.integers(0, 13, len(X)))
    drawn = draw_exposures(X, failed_in, survived, 12, rng)
    assert len(drawn.report) < survived.sum() / 5
    assert drawn.failed.sum() == (failed_in > 0).sum()
    assert (drawn.quarter <= survived[drawn.report] + drawn.failed).all()
    by_quarter = np.bincount(drawn.quarter, drawn.weight * (1 - drawn.failed))[1:9]
    np.testing.assert_allclose(by_quarter, [(survived >= k).sum() for k in range(1, 9)], rtol=0.2)
    assert drawn.weight @ (1 - drawn.failed) == pytest.approx(survived.sum(), rel=0.04)
