"""Generated rows with a known truth, and the reference sample."""

import json

import numpy as np
import pandas as pd
from scipy.special import expit


def curved(rows=2000, seed=0, intercept=-3.0):
    """Risk falls steeply with `steep`, is U-shaped in `bowl`, linear in `line`, free of `noise`."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame(random.uniform(0.1, 1, (rows, 4)), columns=["steep", "bowl", "line", "noise"])
    log_odds = intercept + 0.04 / X.steep**2 + 12 * (X.bowl - 0.55) ** 2 - 2 * X.line
    return X, (random.random(rows) < expit(log_odds)).astype(int)


def reference(shared, sample="train"):
    """Ratios, outcomes and certificate numbers of reference/banks.csv."""
    banks = pd.read_csv(shared / "reference" / "banks.csv").query("sample == @sample")
    return banks.drop(columns=["cert", "year", "sample", "failed"]), banks.failed, banks.cert


def from_r(shared, model):
    return json.loads((shared / "reference" / "r_values.json").read_text())[model]
