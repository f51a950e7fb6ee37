"""Measures and tests for any model. Outcomes come first, and a higher score is riskier."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ews.evaluation.cutoffs import best_cutoff, cutoff_measures, decile_table, error_table
    from ews.evaluation.inputs import EvaluationError
    from ews.evaluation.lending import (
        MarketTerms,
        basel_risk_weight,
        credit_spreads,
        loan_market,
        loan_market_sensitivity,
    )
    from ews.evaluation.probability import (
        brier,
        log_likelihood,
        mae_plus,
        mse_plus,
        predicted_over_observed,
        pseudo_r2,
        tjur,
    )
    from ews.evaluation.ranking import auroc, curve, h_measure, ks, partial_auroc, pr_auc, recall_at
    from ews.evaluation.resampling import bootstrap
    from ews.evaluation.significance import (
        Comparison,
        auroc_variance,
        clarke_test,
        delong_test,
        likelihood_ratio_test,
        partial_auroc_test,
        vuong_test,
    )
    from ews.evaluation.splits import (
        Split,
        fixed_date,
        k_fold_by_entity,
        k_fold_by_time,
        rolling_window,
        time_reversed,
        walk_forward,
    )
    from ews.evaluation.stability import (
        Agreement,
        calibration_table,
        cross_table,
        jeffreys_test,
        psi,
        psi_table,
        rank_agreement,
    )
    from ews.evaluation.summary import LABELS, compare, evaluate, intervals
    from ews.evaluation.timeliness import lead_times, missed_failures, watchlist_cutoff

__all__ = [
    "LABELS",
    "Agreement",
    "Comparison",
    "EvaluationError",
    "MarketTerms",
    "Split",
    "auroc",
    "auroc_variance",
    "basel_risk_weight",
    "best_cutoff",
    "bootstrap",
    "brier",
    "calibration_table",
    "clarke_test",
    "compare",
    "credit_spreads",
    "cross_table",
    "curve",
    "cutoff_measures",
    "decile_table",
    "delong_test",
    "error_table",
    "evaluate",
    "fixed_date",
    "h_measure",
    "intervals",
    "jeffreys_test",
    "k_fold_by_entity",
    "k_fold_by_time",
    "ks",
    "lead_times",
    "likelihood_ratio_test",
    "loan_market",
    "loan_market_sensitivity",
    "log_likelihood",
    "mae_plus",
    "missed_failures",
    "mse_plus",
    "partial_auroc",
    "partial_auroc_test",
    "pr_auc",
    "predicted_over_observed",
    "pseudo_r2",
    "psi",
    "psi_table",
    "rank_agreement",
    "recall_at",
    "rolling_window",
    "time_reversed",
    "tjur",
    "vuong_test",
    "walk_forward",
    "watchlist_cutoff",
]

_HOMES = {
    "cutoffs": "best_cutoff cutoff_measures decile_table error_table",
    "inputs": "EvaluationError",
    "lending": "MarketTerms basel_risk_weight credit_spreads loan_market loan_market_sensitivity",
    "probability": "brier log_likelihood mae_plus mse_plus predicted_over_observed pseudo_r2 tjur",
    "ranking": "auroc curve h_measure ks partial_auroc pr_auc recall_at",
    "resampling": "bootstrap",
    "significance": "Comparison auroc_variance clarke_test delong_test likelihood_ratio_test "
    "partial_auroc_test vuong_test",
    "splits": "Split fixed_date k_fold_by_entity k_fold_by_time rolling_window "
    "time_reversed walk_forward",
    "stability": "Agreement calibration_table cross_table jeffreys_test psi psi_table "
    "rank_agreement",
    "summary": "LABELS compare evaluate intervals",
    "timeliness": "lead_times missed_failures watchlist_cutoff",
}


def __getattr__(name: str) -> Any:
    # Imported on first use: SciPy takes longer to load than most commands take to answer.
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
