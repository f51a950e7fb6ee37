"""The paper's four measures, and how sure one can be of a difference in them."""

import numpy as np
import pandas as pd

from ews import evaluation
from ews.models.bgeva.selection import SEVERITY
from ews.studies.bgeva.paper import BGEVA, LOGISTIC

BEST = {"mae_plus": "min", "mse_plus": "min", "h_measure": "max", "auroc": "max", "brier": "min"}


def _measures(failed: np.ndarray, chance: np.ndarray) -> dict[str, float]:
    return {
        "mae_plus": evaluation.mae_plus(failed, chance),
        "mse_plus": evaluation.mse_plus(failed, chance),
        "h_measure": evaluation.h_measure(failed, chance, SEVERITY),
        "auroc": evaluation.auroc(failed, chance),
        "brier": evaluation.brier(failed, chance),
    }


def measure(failed: np.ndarray, pds: pd.DataFrame) -> pd.DataFrame:
    """A row for each model. MAE+ and MSE+ reward any rise in the PDs, so the level is shown too."""
    rows = [
        _measures(failed, chance.to_numpy())
        | {"predicted_over_observed": evaluation.predicted_over_observed(failed, chance)}
        for _, chance in pds.items()
    ]
    return pd.DataFrame(rows, index=pd.Index(pds.columns, name="model"))


def _difference(failed: np.ndarray, first: np.ndarray, second: np.ndarray) -> dict[str, float]:
    other = _measures(failed, second)
    return {name: value - other[name] for name, value in _measures(failed, first).items()}


def against_logistic(failed: np.ndarray, pds: pd.DataFrame, entity: np.ndarray) -> pd.DataFrame:
    """BGEVA less the logistic additive model, with 95% intervals from drawing whole entities."""
    table = evaluation.bootstrap(
        _difference, failed, pds[BGEVA], pds[LOGISTIC], entities=entity, draws=500, jobs=1
    )[["estimate", "low", "high"]]
    higher_wins = np.array([BEST[name] == "max" for name in table.index])
    clear = (table["low"] > 0) | (table["high"] < 0)
    winner = np.where((table["estimate"] > 0) == higher_wins, BGEVA, LOGISTIC)
    return table.assign(better=np.where(clear, winner, "Neither")).rename_axis("measure")
