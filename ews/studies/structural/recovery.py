"""On simulated firms: do the methods give back what was put in?"""

import numpy as np
import pandas as pd

from ews.evaluation.outcomes import find_outcomes
from ews.indicators.frame import describe
from ews.models.fitting import quietly
from ews.models.merton import solve_assets
from ews.models.published import PublishedLogit
from ews.models.rivals import LogitClassifier
from ews.models.specifications import SPECIFICATIONS
from ews.studies.structural.simulation import TRUE_MODEL

_BANDS = (0, 0.001, 0.01, 0.05, 0.2, 0.5, 1)


def recovered_assets(panel: pd.DataFrame) -> pd.DataFrame:
    """Relative errors of the solved assets, from the true and from the measured volatility."""
    rows = {}
    for words, column in (
        ("True", "true_equity_volatility"),
        ("From 30 returns", "equity_volatility"),
    ):
        solved = solve_assets(panel["market_value"], panel[column], panel["debt"], panel["rate"])
        for name in ("value", "volatility"):
            error = np.abs(getattr(solved, name) / panel[f"true_asset_{name}"] - 1)
            rows[words, f"Asset {name}"] = {
                "Median error": error.median(),
                "Largest error": error.max(),
            }
    return pd.DataFrame(rows).T.rename_axis(["Equity volatility", "Solved for"])


def recovered_pds(panel: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Each structural PD against the failures on one simulated path of each firm's assets."""
    random, sigma = np.random.default_rng(seed), panel["asset_volatility"]
    move = panel["drift"] - sigma**2 / 2 + sigma * random.normal(size=len(panel))
    with np.errstate(divide="ignore"):  # no barrier
        start = np.log(panel["asset_value"] / panel["barrier"]).clip(0, 1e6)
    end = (start + move - panel["payout"]).clip(lower=0)
    # Given both ends of a path, a Brownian bridge gives the chance of a touch in between.
    failures = {
        "merton_pd": panel["asset_value"] * np.exp(move) < panel["debt"],
        "leland_toft_pd": random.random(len(panel)) < np.exp(-2 * start * end / sigma**2),
    }
    tables = {}
    for name, failed in failures.items():
        band = pd.cut(
            panel[name],
            _BANDS,
            labels=[f"up to {top:.1%}" for top in _BANDS[1:]],
            include_lowest=True,
        )
        parts = {"Firm-years": 1, "Expected": panel[name], "Simulated": failed.astype(int)}
        tables[describe(name, "firm").label] = pd.DataFrame(parts).groupby(band).sum()
    return pd.concat(tables, names=["Model", "PD"])


def recovered_coefficients(panel: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """The true model's coefficients beside a refit's, with errors clustered by firm."""
    true = SPECIFICATIONS[TRUE_MODEL]
    X = panel[list(true.features)]
    X = X.assign(size=X["size"] - np.log(1000 * PublishedLogit().price_level))
    table = coefficients(X, find_outcomes(panel, events).within(4), panel["entity"], winsorize=0)
    table.insert(0, "True", true.published)
    return table.assign(
        **{"Errors apart": (table["Estimate"] - table["True"]) / table["Standard error"]}
    )


def coefficients(
    X: pd.DataFrame, failed: np.ndarray, entities: pd.Series, winsorize: float
) -> pd.DataFrame:
    """A logit's constant and slopes in the columns' own units. A dropped column has none."""
    with quietly():
        model = LogitClassifier(winsorize).fit(X, failed, groups=entities)
    scaling, used = model.scaling_, model.used_
    # The model works on floor + factor * (x - origin).
    back = np.diag(np.append(1, scaling.factor[used]))
    back[0, 1:] = (scaling.floor - scaling.factor * scaling.origin)[used]
    figures = {
        "Estimate": back @ np.append(model.intercept_, model.coef_),
        "Standard error": np.sqrt((back @ model.covariance_ @ back.T).diagonal()),
    }
    table = pd.DataFrame(figures, index=["", *X.columns[used]]).reindex(["", *X.columns])
    labels = ["Constant", *(describe(name, "firm").label for name in X)]
    return table.set_axis(pd.Index(labels, name="Term"))
