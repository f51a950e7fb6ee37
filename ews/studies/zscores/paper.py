"""The US figures of Bouvatier, Lepetit, Rehault and Strobel (2018), to show beside ours."""

from itertools import combinations

import numpy as np
import pandas as pd

SCORES = ["z_r3", "z_r3c", "z_rcap_r3", "z_expc", "z_rcap_exp"]
MEASURES = ["auroc", "pr_auc", "h_measure", "tjur"]
ALPHAS = {"alpha_roa": 0.28, "alpha_capital": 0.82}

# Table 1
COUNTS = pd.DataFrame(
    {
        "rows": [5692, 5780, 5589, 5447, 5373, 5327, 5304, 5285],
        "failures": [43, 191, 132, 84, 46, 23, 19, 5],
    },
    index=range(2007, 2015),
)

# Table 2, and table B3 for the five-year windows
BOUND = pd.DataFrame.from_dict(
    {
        "z_r3": [0.9256, 0.3025, 0.6341, 0.3171],
        "z_r3c": [0.9376, 0.4250, 0.6682, 0.5456],
        "z_r5": [0.9266, 0.2273, 0.6416, 0.1672],
        "z_r5c": [0.9401, 0.4324, 0.6937, 0.5095],
        "z_rcap_r3": [0.9379, 0.2668, 0.6760, 0.5875],
        "z_rcap_r5": [0.9328, 0.2217, 0.6552, 0.4964],
        "z_expc": [0.9438, 0.4400, 0.6709, 0.6257],
        "z_rcap_exp": [0.9371, 0.2728, 0.6867, 0.7418],
    },
    orient="index",
    columns=MEASURES,
)

# Tables 3 and 7
LOGIT = pd.DataFrame(
    {
        "auroc": [0.9415, 0.9499, 0.9514, 0.9532, 0.9479],
        "pr_auc": [0.3657, 0.4693, 0.3389, 0.4306, 0.2890],
        "h_measure": [0.6657, 0.6998, 0.6993, 0.7072, 0.7124],
        "tjur": [0.2248, 0.3102, 0.2181, 0.2387, 0.1870],
        "pseudo_r2": [0.4184, 0.4786, 0.4175, 0.4506, 0.4094],
        "LR test": [264.40, 206.63, 492.26, 232.42, 355.86],
    },
    index=SCORES,
)
COEFFICIENTS = pd.DataFrame(
    {
        "z": [-1.7386, -1.6181, -2.3353, -1.6200, -1.2787],
        "listed": [0.4731, 0.4014, 0.4429, 0.3613, 0.3345],
        "size": [1.1526, 1.1543, 0.8073, 1.6876, 1.3042],
        "size_squared": [-0.0650, -0.0432, -0.0293, -0.0648, -0.0440],
        "vix": [0.1266, 0.1178, 0.1886, 0.1127, 0.1420],
        "intercept": [-13.0309, -11.1360, -11.4991, -14.5717, -15.1030],
    },
    index=SCORES,
)

# Table 5, by pairs in the order of SCORES
TESTS = pd.DataFrame(
    {
        "Vuong z": [-12.89, 0.08, -4.01, 0.72, 5.23, 3.54, 5.44, -2.71, 1.23, 3.57],
        "Clarke share": [0.33, 0.52, 0.23, 0.52, 0.54, 0.25, 0.54, 0.31, 0.51, 0.68],
        "DeLong χ²": [69.38, 5.40, 11.35, 1.56, 0.14, 0.98, 0.18, 0.22, 1.64, 1.70],
    },
    index=pd.MultiIndex.from_tuples(list(combinations(SCORES, 2))),
)

# Table B2
CORRELATIONS = pd.DataFrame(
    [
        [0.9938, np.nan, np.nan, np.nan, np.nan],
        [0.4309, 0.4393, np.nan, np.nan, np.nan],
        [0.8257, 0.8348, 0.4543, np.nan, np.nan],
        [0.3806, 0.4070, 0.7981, 0.4960, np.nan],
        [0.2204, 0.2277, 0.2188, 0.1838, -0.0227],
    ],
    index=[*SCORES[1:], "total_capital_ratio"],
    columns=SCORES,
)
