"""The paper's appendix A: does Leland-Toft's ranking depend on its three assumed settings?"""

import pandas as pd
from numpy.typing import ArrayLike

from ews.evaluation import auroc
from ews.models.leland_toft import SCENARIOS, first_passage_pd, leland_toft_barrier


def leland_toft_sensitivity(rows: pd.DataFrame, failed: ArrayLike) -> pd.DataFrame:
    """The AUROC and the mean one-year PD in each of the 252 scenarios.

    The rows need asset_value, asset_volatility, debt, coupon, dividends, rate and drift.
    """
    value, sigma, debt, coupon, dividends, rate, drift = (
        rows[name].to_numpy(float)
        for name in (
            "asset_value",
            "asset_volatility",
            "debt",
            "coupon",
            "dividends",
            "rate",
            "drift",
        )
    )
    payout, results = (coupon + dividends) / value, []
    for years, group in pd.DataFrame(SCENARIOS).groupby("debt_maturity"):
        # One call for each maturity, as the costly terms depend on neither of the other two.
        varied = {name: group[[name]].to_numpy() for name in ("tax_rate", "bankruptcy_cost")}
        barriers = leland_toft_barrier(
            coupon, debt, rate, sigma, payout, debt_maturity=years, **varied
        )
        pds = (first_passage_pd(value, barrier, sigma, drift, payout) for barrier in barriers)
        figures = [(auroc(failed, each), each.mean()) for each in pds]
        results.append(group.join(pd.DataFrame(figures, group.index, ["auroc", "mean_pd"])))
    return pd.concat(results).sort_index()
