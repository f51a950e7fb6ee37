"""All the measures at once, and what they are called."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ews.evaluation import probability as levels
from ews.evaluation.cutoffs import cutoff_measures
from ews.evaluation.inputs import divide, predicted
from ews.evaluation.ranking import Ranking
from ews.evaluation.resampling import bootstrap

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


def _of_ranking(ranking: Ranking) -> dict[str, float]:
    return {
        "auroc": ranking.area(1.0),
        "partial_auroc": ranking.area(0.5),
        "pr_auc": ranking.pr_auc(),
        "h_measure": ranking.h_measure(None),
        "ks": ranking.ks(),
        "recall_top_2pct": ranking.recall_at(0.02),
    }


def evaluate(
    failed: ArrayLike, probability: ArrayLike, *, cutoff: float | None = None
) -> dict[str, float]:
    """All the usual measures of one model's PDs.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    probability : array-like
        Each row's PD, from 0 to 1.
    cutoff : float, optional
        If given, the `cutoff_measures` at this PD are added.

    Returns
    -------
    dict of str to float
        ``rows``, ``failures``, `auroc`, `partial_auroc` (to 0.5), `pr_auc`, `h_measure`, `ks`,
        ``recall_top_2pct``, `brier`, `tjur`, `pseudo_r2`, `log_likelihood`, `mae_plus`, `mse_plus`
        and `predicted_over_observed`. ``ews.evaluation.LABELS`` maps each key to its name for
        display.

    Examples
    --------
    >>> from ews.evaluation import LABELS, evaluate
    >>> failed, pds = [0, 0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4, 0.9]
    >>> found = evaluate(failed, pds)
    >>> LABELS["brier"], round(found["brier"], 3)
    ('Brier score', 0.142)
    """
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
        **_of_ranking(ranking),
        **{measure.__name__: measure(failed, probability) for measure in of_levels},
        **({} if cutoff is None else cutoff_measures(failed, probability, cutoff)),
    }


def compare(
    failed: ArrayLike, models: Mapping[str, ArrayLike], *, cutoff: float | None = None
) -> pd.DataFrame:
    """`evaluate` for several models on the same rows.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    models : dict of str to array-like
        Each model's name and its PDs.
    cutoff : float, optional
        If given, the `cutoff_measures` at this PD are added.

    Returns
    -------
    DataFrame
        A row for each model, and a column for each measure.

    Examples
    --------
    >>> from ews.evaluation import compare
    >>> models = {"sharp": [0.1, 0.2, 0.8], "blunt": [0.3, 0.5, 0.4]}
    >>> compare([0, 0, 1], models)[["auroc", "brier"]].round(3)
           auroc  brier
    model
    sharp    1.0  0.030
    blunt    0.5  0.233
    """
    rows = [evaluate(failed, models[name], cutoff=cutoff) for name in models]
    return pd.DataFrame(rows, index=pd.Index(list(models), name="model"))


def intervals(
    failed: ArrayLike,
    probability: ArrayLike,
    entities: ArrayLike | None = None,
    *,
    unscored: ArrayLike | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Confidence intervals for the ranking measures, Brier and predicted over observed.

    It is `bootstrap`, but sorts once and not in every draw, which is several times quicker on many
    rows.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    probability : array-like
        Each row's PD, from 0 to 1.
    entities : array-like, optional
        Each row's bank or firm. Give it if one has several rows, since they are not independent.
    unscored : array-like of bool, optional
        Marks rows whose PD is only a stand-in. They are ranked by it, and left out of Brier and
        predicted over observed.
    **options
        ``draws``, ``level``, ``seed``, ``jobs``, ``cluster`` and ``progress``, as in `bootstrap`.

    Returns
    -------
    DataFrame
        By measure: ``estimate``, ``low``, ``high``, ``standard_error`` and ``draws``.

    Examples
    --------
    >>> from ews.evaluation import intervals
    >>> failed, pds = [0, 0, 1, 0, 1] * 40, [0.1, 0.2, 0.3, 0.4, 0.9] * 40
    >>> intervals(failed, pds, draws=200).loc[["auroc"], ["estimate", "low", "high"]].round(2)
             estimate   low  high
    measure
    auroc        0.83  0.78  0.89
    """
    failed, probability = predicted(failed, probability)
    # Survivors between two failures' scores are as good as tied, for every ranking measure.
    marks = np.unique(probability[failed])
    step = np.searchsorted(marks, probability) + np.searchsorted(marks, probability, side="right")
    cells = (2 * step + failed).astype(np.int32)
    if unscored is not None:
        probability = np.where(np.asarray(unscored, bool), np.nan, probability)
    return bootstrap(_of_cells, cells, probability, entities=entities, **options)


def _of_cells(cells: np.ndarray, probability: np.ndarray) -> dict[str, float]:
    counts = np.bincount(cells, minlength=cells.max() // 2 * 2 + 2).reshape(-1, 2)
    steps = np.flatnonzero(counts.any(axis=1))[::-1]
    scored = ~np.isnan(probability)
    failed, probability = (cells & 1).astype(bool)[scored], probability[scored]
    return {
        **_of_ranking(Ranking(steps, counts[steps, 1], counts[steps, 0])),
        "brier": levels.brier(failed, probability) if len(failed) else np.nan,
        "predicted_over_observed": divide(probability.sum(), failed.sum()),
    }
