"""Generated samples with a known truth."""

import numpy as np
import pandas as pd


def wave(x):
    return 0.5 * np.sin(2 * np.pi * x)


def gev_sample(rows=3000, tau=-0.25, seed=0, intercept=-1.0):
    """``wavy`` acts through `wave`, ``straight`` has slope 1, and ``idle`` does nothing."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.random((rows, 3)), columns=["wavy", "straight", "idle"])
    eta = intercept + wave(X["wavy"]) + X["straight"] - 0.5
    chance = np.exp(-(np.maximum(1 + tau * eta, 1e-9) ** (-1 / tau)))
    return X, (rng.random(rows) < chance).astype(int).to_numpy()
