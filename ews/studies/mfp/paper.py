"""The published figures: Taoushianis (2025), European Journal of Operational Research."""

import pandas as pd

from ews.items import Kind
from ews.models.mfp.powers import Powers, describe

MFP, SPLINES, INDEX, NETWORKS, LSTM, STEPWISE, FULL = MODELS = (
    "MFP",
    "Splines",
    "Single index",
    "Networks",
    "LSTM",
    "Stepwise logit",
    "Full logit",
)

TEST_YEARS: dict[Kind, range] = {"bank": range(2003, 2024), "firm": range(2009, 2024)}
SAMPLES: dict[Kind, str] = {
    "bank": "1,934,396 quarterly reports of US banks with 2,217 failures. It trains on 1976-2002 "
    "(1,656 failures) and tests on 2003-2023",
    "firm": "1,262,355 quarterly reports of listed US firms with 2,298 failures. It trains on "
    "1979-2008 (1,619 failures) and tests on 2009-2023",
}

# Table 8: test AUROC by horizon, in the order of MODELS.
AUROC: dict[Kind, dict[int, tuple[float, ...]]] = {
    "bank": {
        1: (0.9686, 0.9673, 0.9318, 0.9556, 0.8765, 0.9119, 0.9119),
        4: (0.9163, 0.9136, 0.8702, 0.9111, 0.8662, 0.8683, 0.8683),
        8: (0.7598, 0.7566, 0.7294, 0.7462, 0.7290, 0.7166, 0.7166),
        12: (0.6533, 0.6673, 0.6008, 0.6441, 0.5921, 0.5971, 0.5971),
    },
    "firm": {
        1: (0.8299, 0.7851, 0.7867, 0.7833, 0.7652, 0.7508, 0.7483),
        4: (0.7527, 0.6939, 0.7203, 0.7237, 0.6796, 0.6571, 0.6575),
        8: (0.6881, 0.6478, 0.6098, 0.6322, 0.6337, 0.6123, 0.6146),
        12: (0.6238, 0.6005, 0.5833, 0.6165, 0.6223, 0.6190, 0.6133),
    },
}
# Table 9: the same at one quarter, by the first year of other test periods.
AUROC_FROM: dict[Kind, dict[int, tuple[float, ...]]] = {
    "bank": {
        2000: (0.9632, 0.9621, 0.9243, 0.9496, 0.8680, 0.9065, 0.9065),
        2012: (0.9785, 0.9778, 0.9649, 0.9707, 0.8880, 0.9419, 0.9425),
    },
    "firm": {
        2000: (0.8476, 0.8143, 0.7935, 0.8014, 0.7873, 0.7668, 0.7653),
        2012: (0.8351, 0.7809, 0.7803, 0.8216, 0.7593, 0.7514, 0.7476),
    },
}
# Table 10.
SIMULATED: dict[Kind, tuple[float, ...]] = {
    "bank": (0.9391, 0.9383, 0.8942, 0.9222, 0.5450, 0.8839, 0.8839),
    "firm": (0.8718, 0.8628, 0.6925, 0.8387, 0.5857, 0.7070, 0.6874),
}
# Tables 2 and 6.
POWERS: dict[Kind, dict[str, Powers]] = {
    "bank": {
        "equity_ratio": (-2, 2),
        "provision_ratio": (-2, 0),
        "roa": (2, 3),
        "cash_ratio": (0,),
        "size": (0,),
    },
    "firm": {
        "equity_ratio": (),
        "current_ratio": (),
        "roa": (3, 3),
        "cash_cover": (-2, 3),
        "liabilities_ratio": (3, 3),
        "short_debt_ratio": (1,),
        "income_to_interest": (),
        "working_capital_ratio": (2, 3),
        "size": (1, 2),
    },
}

# The rest is published for firms at one quarter only: tables 1, 3, 4, 11 and 12.
ALONE = pd.DataFrame.from_dict(
    {
        "equity_ratio": ((-0.5, 0.5), 0.0594, 0.0526),
        "current_ratio": ((-2, -2), 0.0523, 0.0444),
        "roa": ((3, 3), 0.0438, 0.0245),
        "cash_cover": ((-2, 3), 0.0361, 0.0267),
        "liabilities_ratio": ((2, 3), 0.0590, 0.0513),
        "short_debt_ratio": ((-2, 1), 0.0573, 0.0564),
        "income_to_interest": ((3, 3), 0.0029, 0.0004),
        "working_capital_ratio": ((-1, 0), 0.0443, 0.0439),
        "size": ((2, 3), 0.0080, 0.0),
    },
    orient="index",
    columns=["Powers", "R² curved", "R² linear"],
).assign(Powers=lambda table: table["Powers"].map(describe))
DECILES = pd.DataFrame(
    {
        MFP: (0.007, 0.012, 0.022, 0.013, 0.021, 0.028, 0.055, 0.099, 0.296, 0.448),
        STEPWISE: (0.009, 0.019, 0.027, 0.040, 0.069, 0.066, 0.115, 0.140, 0.113, 0.402),
        FULL: (0.007, 0.021, 0.025, 0.043, 0.072, 0.071, 0.111, 0.137, 0.116, 0.398),
    },
    index=range(1, 11),
)
MISSED = pd.DataFrame(
    {
        MFP: (6, 7, 10, 19, 34, 41, 43, 54, 63, 75, 90, 103, 125, 158, 193),
        STEPWISE: (4, 9, 18, 28, 37, 54, 74, 94, 110, 163, 197, 230, 281, 345, 423),
        FULL: (4, 7, 19, 28, 37, 53, 75, 96, 122, 168, 202, 239, 283, 349, 426),
    },
    index=range(5, 80, 5),
).div(1000)
MARKET = pd.DataFrame(
    {
        "market_share": (16.69, 30.19, 14.00, 19.41, 5.65, 5.38, 6.13),
        "default_rate": (0.04, 0.18, 0.12, 0.10, 0.35, 0.28, 0.37),
        "roa": (0.30, 0.22, 0.28, 0.26, 0.17, 0.19, 0.28),
        "rorwa": (3.03, 2.25, 2.10, 2.88, 1.09, 1.22, 0.84),
    },
    index=MODELS,
).div(100)
TESTS = pd.DataFrame(
    {
        "DeLong z": (9.20, 7.33, 8.98, 9.49, 11.02, 11.22),
        "Vuong z": (5.51, 15.67, 2.21, 4.64, 0.79, 1.96),
    },
    index=MODELS[1:],
)


def auroc(kind: Kind, horizon: int, first_test_year: int) -> pd.Series | None:
    """The paper's test AUROCs, from the test period that starts in the same year if it has one."""
    figures = AUROC_FROM[kind].get(first_test_year) if horizon == 1 else None
    figures = figures or AUROC[kind].get(horizon)
    return pd.Series(figures, index=MODELS) if figures else None
