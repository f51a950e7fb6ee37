"""A small table of generated ratios with a known answer, to try a model on."""

import numpy as np
import pandas as pd


def generate_ratios(banks: int = 2000, seed: int = 0) -> tuple[pd.DataFrame, pd.Series]:
    # RandomState's stream is frozen, so the reference's examples hold under every NumPy.
    """Generated banks' ratios and outcomes, to try a model on. About 6% of them fail.

    The true log-odds of failure are 3 - 40 equity_ratio - 60 roa + 1.5 ln(texas_ratio).

    Parameters
    ----------
    banks : int, default=2000
        The number of rows.
    seed : int, default=0
        The same seed gives the same rows.

    Returns
    -------
    X : DataFrame
        ``equity_ratio``, ``roa`` and ``texas_ratio`` as fractions, and ``noise``, which has no
        bearing on failure.
    y : Series
        1 for a failure and 0 for a survivor.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> X, y = generate_ratios()
    >>> X.shape, int(y.sum())
    ((2000, 4), 119)
    """
    random = np.random.RandomState(seed)
    equity, roa = random.normal(0.09, 0.025, banks), random.normal(0.005, 0.01, banks)
    texas, noise = random.lognormal(-2, 0.9, banks), random.normal(size=banks)
    log_odds = 3 - 40 * equity - 60 * roa + 1.5 * np.log(texas)
    failed = random.random_sample(banks) < 1 / (1 + np.exp(-log_odds))
    ratios = {"equity_ratio": equity, "roa": roa, "texas_ratio": texas, "noise": noise}
    return pd.DataFrame(ratios), pd.Series(failed.astype(np.int64), name="failed")
