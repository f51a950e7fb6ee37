"""The nine Z-scores the plain pandas way: the tests' oracle and the benchmark's baseline."""

import numpy as np
import pandas as pd


def pandas_z_scores(
    frame: pd.DataFrame,
    step: int = 4,
    windows: tuple[int, int] = (3, 5),
    alphas: tuple[float, float] = (0.28, 0.82),
    threshold: float = 0.08,
) -> pd.DataFrame:
    """From entity, quarter, roa, capital and regulatory, sorted by entity and quarter."""

    def moments(column: str, alpha: float) -> dict[str, tuple[pd.Series, pd.Series]]:
        known = frame[frame[column].notna()]
        chain = known.groupby([known["entity"], known["quarter"] % step])
        # A new run starts after each gap.
        run = chain["quarter"].diff().ne(step).groupby(chain.ngroup()).cumsum()
        runs = known[column].groupby(chain.ngroup() * 1000 + run)
        weighted = runs.ewm(alpha=alpha, adjust=False)
        found = {
            "r3": (runs.rolling(windows[0]).mean(), runs.rolling(windows[0]).std()),
            "r5": (runs.rolling(windows[1]).mean(), runs.rolling(windows[1]).std()),
            "exp": (weighted.mean(), np.sqrt(weighted.var(bias=True))),
        }
        return {
            name: (mean.droplevel(0), deviation.droplevel(0).where(lambda d: d > 1e-12))
            for name, (mean, deviation) in found.items()
        }

    roa, capital = moments("roa", alphas[0]), moments("capital", alphas[0])
    regulatory, scores = moments("regulatory", alphas[1]), {}
    for name, (mean, deviation) in roa.items():
        scores[f"z_{name}"] = (capital[name][0] + mean) / deviation
        scores[f"z_{name}c"] = (frame["capital"] + mean) / deviation
        scores[f"z_rcap_{name}"] = (regulatory[name][0] - threshold) / regulatory[name][1]
    return pd.DataFrame(scores).reindex(frame.index)
