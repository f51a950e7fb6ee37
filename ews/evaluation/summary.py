"""All the measures at once, and what they are called."""

from collections.abc import Mapping

import pandas as pd
from numpy.typing import ArrayLike

from ews.evaluation import probability as levels
from ews.evaluation.cutoffs import cutoff_measures
from ews.evaluation.inputs import predicted
from ews.evaluation.ranking import Ranking

LABELS = {
    "rows": "Rows",
    "failures": "Failures",
    "auroc": "AUROC",
    "partial_auroc": "Partial AUROC",
    "pr_auc": "PR-AUC",
    "h_measure": "H-measure",
    "ks": "KS",
    "recall_top_2pct": "Recall in the top 2%",
    "brier": "Brier score",
    "tjur": "Tjur R²",
    "pseudo_r2": "Pseudo-R²",
    "log_likelihood": "Log-likelihood",
    "mae_plus": "MAE+",
    "mse_plus": "MSE+",
    "predicted_over_observed": "Predicted over observed",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "precision": "Precision",
    "accuracy": "Accuracy",
    "type_1": "Type I error",
    "type_2": "Type II error",
    "g_mean": "G-mean",
    "lr_minus": "LR-",
    "discriminant_power": "Discriminant power",
    "balanced_accuracy": "Balanced accuracy",
    "youden": "Youden index",
    "wba1": "WBA1",
    "wba2": "WBA2",
}


def evaluate(
    failed: ArrayLike, probability: ArrayLike, *, cutoff: float | None = None
) -> dict[str, float]:
    """Every measure of a model's PDs, from one sort. A ``cutoff`` adds the measures at it."""
    failed, probability = predicted(failed, probability)
    ranking = Ranking.of(failed, probability)
    of_levels = (
        levels.brier,
        levels.tjur,
        levels.pseudo_r2,
        levels.log_likelihood,
        levels.mae_plus,
        levels.mse_plus,
        levels.predicted_over_observed,
    )
    return {
        "rows": len(failed),
        "failures": int(failed.sum()),
        "auroc": ranking.area(1.0),
        "partial_auroc": ranking.area(0.5),
        "pr_auc": ranking.pr_auc(),
        "h_measure": ranking.h_measure(None),
        "ks": ranking.ks(),
        "recall_top_2pct": ranking.recall_at(0.02),
        **{measure.__name__: measure(failed, probability) for measure in of_levels},
        **({} if cutoff is None else cutoff_measures(failed, probability, cutoff)),
    }


def compare(
    failed: ArrayLike, models: Mapping[str, ArrayLike], *, cutoff: float | None = None
) -> pd.DataFrame:
    """`evaluate` for several models' PDs on the same rows: a row for each model."""
    rows = [evaluate(failed, models[name], cutoff=cutoff) for name in models]
    return pd.DataFrame(rows, index=pd.Index(list(models), name="model"))
