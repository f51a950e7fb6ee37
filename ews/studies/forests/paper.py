"""The figures of Petropoulos, Siakoulis, Stavroulakis and Vlachogiannakis (April 2017)."""

import pandas as pd

from ews.studies.forests.design import FULL, OUT_OF_SAMPLE, OUT_OF_TIME, SHORT

MODELS = ["Logit", "LDA", "RF", "SVM", "NN", "CRF"]
# Our name of each measure, and the paper's.
MEASURES = {
    "auroc": "AUROC",
    "g_mean": "G-mean",
    "lr_minus": "LR-",
    "discriminant_power": "DP",
    "balanced_accuracy": "BA",
    "youden": "Youden",
    "wba1": "WBA1",
    "wba2": "WBA2",
}


def _table(*rows: tuple[float, ...]) -> pd.DataFrame:
    return pd.DataFrame(rows, index=list(MEASURES.values()), columns=MODELS)


# Tables 1 to 4.
PERFORMANCE = {
    SHORT: _table(
        (0.980, 0.973, 0.989, 0.981, 0.984, 0.991),
        (0.898, 0.884, 0.921, 0.898, 0.923, 0.914),
        (0.183, 0.209, 0.139, 0.184, 0.137, 0.156),
        (3.116, 2.971, 3.255, 3.181, 3.356, 3.312),
        (0.902, 0.889, 0.923, 0.902, 0.925, 0.916),
        (0.804, 0.778, 0.846, 0.804, 0.851, 0.833),
        (0.943, 0.936, 0.953, 0.944, 0.955, 0.951),
        (0.861, 0.842, 0.893, 0.860, 0.895, 0.881),
    ),
    OUT_OF_SAMPLE: _table(
        (0.990, 0.983, 0.990, 0.992, 0.980, 0.989),
        (0.919, 0.905, 0.934, 0.916, 0.922, 0.907),
        (0.144, 0.169, 0.113, 0.150, 0.130, 0.165),
        (3.239, 3.099, 3.352, 3.268, 3.051, 3.147),
        (0.921, 0.908, 0.935, 0.919, 0.923, 0.910),
        (0.842, 0.816, 0.871, 0.837, 0.847, 0.821),
        (0.952, 0.945, 0.959, 0.952, 0.948, 0.947),
        (0.890, 0.871, 0.912, 0.886, 0.898, 0.874),
    ),
    OUT_OF_TIME: _table(
        (0.990, 0.974, 0.976, 0.993, 0.990, 0.965),
        (0.741, 0.824, 0.862, 0.819, 0.862, 0.838),
        (0.452, 0.321, 0.255, 0.329, 0.255, 0.296),
        (3.684, 3.590, 3.793, 3.804, 3.722, 3.668),
        (0.774, 0.839, 0.871, 0.835, 0.871, 0.851),
        (0.548, 0.677, 0.743, 0.670, 0.742, 0.702),
        (0.886, 0.918, 0.934, 0.916, 0.934, 0.924),
        (0.662, 0.759, 0.809, 0.754, 0.809, 0.778),
    ),
    FULL: _table(
        (0.980, 0.973, 0.998, 0.981, 0.981, 0.990),
        (0.898, 0.884, 0.992, 0.897, 0.926, 0.914),
        (0.184, 0.209, 0.000, 0.185, 0.125, 0.153),
        (3.079, 2.960, float("inf"), 3.115, 3.124, 3.202),
        (0.901, 0.889, 0.992, 0.901, 0.927, 0.916),
        (0.803, 0.777, 0.984, 0.802, 0.854, 0.832),
        (0.942, 0.935, 0.988, 0.943, 0.951, 0.950),
        (0.860, 0.842, 0.996, 0.859, 0.903, 0.883),
    ),
}

# Section 4.
REPORTS = {SHORT: 11_573, OUT_OF_SAMPLE: 25_252, OUT_OF_TIME: 48_756, FULL: 101_641}
FAILURES = {SHORT: 1_572, FULL: 1_573}
VARIABLES = {
    "candidates": 660,
    "pairwise correlation": 104,
    "elastic net": 59,
    "forest importance": 23,
}

# Table 5: the random forest on the out-of-sample and out-of-time rows together.
STABILITY = pd.DataFrame(
    {
        "Mean": (0.9886, 0.9183, 0.1511, 3.6619, 0.9210, 0.8421, 0.9565, 0.8856),
        "Low": (0.9886, 0.9181, 0.1509, 3.6538, 0.9209, 0.8418, 0.9564, 0.8854),
        "High": (0.9887, 0.9184, 0.1514, 3.6701, 0.9212, 0.8423, 0.9566, 0.8857),
    },
    index=list(MEASURES.values()),
)

# Table 6: the mean rank over the six models, 1 being the most important of 11.
MEAN_RANK = {
    "camels_cfea": 2.3,
    "camels_lev": 4.2,
    "camels_roe": 5.5,
    "camels_equity_pct4": 5.7,
    "camels_nloan_cdep": 5.7,
    "camels_lev_d4": 5.8,
    "camels_loss_loan_dfs": 5.8,
    "camels_ncass_ore_d4": 6.2,
    "camels_npl": 7.5,
    "camels_roa_d4": 7.7,
    "camels_loss_npl": 9.7,
}

# Tables 7 and 8.
BETTER_CAPITAL_RATIO = dict(zip(MODELS, ("LEV", "LEV", "CAR", "CAR", "CAR", "CAR"), strict=True))
CAPITAL_LOGITS = pd.DataFrame(
    {
        "Coefficient": (-0.449, -0.246),
        "AIC": (2457.652, 2518.936),
        "BIC": (2545.650, 2606.934),
        "Deviance": (2433.652, 2494.936),
    },
    index=["LEV", "CAR"],
)

# Section 6.6: 95 European banks against Moody's, and Table 9.
AGREEMENT = {"rows": 95, "spearman": 0.67, "kendall": 0.47, "pearson": 0.59}
HIGH_RISK, RATED = 41, 173
