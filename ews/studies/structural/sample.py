"""The firm-years of the study, and the models that they allow."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ews.evaluation.outcomes import Outcomes, find_outcomes
from ews.indicators.frame import describe
from ews.models.fitting import meets
from ews.models.recipe import Recipe
from ews.models.recipes import find_recipe, recipes_for
from ews.models.rivals import LogitClassifier
from ews.models.specifications import SPECIFICATIONS

FEWEST_TO_TRAIN, FEWEST_TO_TEST = 20, 10
HAZARDS = ("hazard_market", "hazard_listed", "hazard_accounts")
_TRAINING_SHARE = 0.7


@dataclass(frozen=True)
class Sample:
    """The rows that every one of ``models`` can score. ``not_run`` says why the others cannot.

    A row's outcome is settled ``settled_after`` quarters from its available date.
    """

    rows: pd.DataFrame
    outcomes: Outcomes
    settled_after: int
    first_test_year: int
    models: dict[str, Recipe]
    not_run: dict[str, str]

    @functools.cached_property
    def failed(self) -> np.ndarray:
        return self.outcomes.within(4)

    @property
    def years(self) -> np.ndarray:
        return self.rows["quarter"].to_numpy() // 4


def draw_sample(
    panel: pd.DataFrame, events: pd.DataFrame, outcome: Sequence[str], test_years: range | None
) -> Sample:
    """Each firm's last filing of each year, where its next year has been observed."""
    years = panel["quarter"].to_numpy() // 4
    outcomes = find_outcomes(panel, events, outcome)
    failed = outcomes.within(4)
    # Where failures are dated by convention, say at six months, a year's are all in by then.
    settled_after = int(outcomes.failed_in[failed].max(initial=1))
    kept = (
        ~pd.DataFrame({"entity": panel["entity"], "year": years}).duplicated(keep="last").to_numpy()
    )
    if failed.any():
        kept &= outcomes.known(settled_after, max(events["date"].max(), panel["available"].max()))
    if test_years:
        kept &= years <= test_years[-1]
    ordered = np.sort(years[kept])
    usual = ordered[int(_TRAINING_SHARE * len(ordered))] if len(ordered) else 0
    start = test_years[0] if test_years else int(usual)
    models, not_run = {}, {}
    for recipe in _candidates(panel):
        shared = kept & meets(recipe, panel)
        counts = [int((failed & shared & side).sum()) for side in (years < start, years >= start)]
        if counts[0] >= FEWEST_TO_TRAIN and counts[1] >= FEWEST_TO_TEST:
            models[recipe.name], kept = recipe, shared
        else:
            not_run[recipe.title] = _why_not(recipe, panel, *counts)
    names = [name for each in models.values() for name in each.columns(_present(panel))]
    solved = ("asset_value", "asset_volatility", "debt", "coupon", "dividends", "rate", "drift")
    columns = [
        name for name in dict.fromkeys(["entity", "quarter", *names, *solved]) if name in panel
    ]
    rows = panel[columns][kept].reset_index(drop=True)
    return Sample(rows, outcomes[kept], settled_after, start, models, not_run)


def _candidates(panel: pd.DataFrame) -> list[Recipe]:
    """The structural models come first, since the rows that they need decide the sample."""
    names = [*(name + suffix for name in SPECIFICATIONS for suffix in ("_refit", "")), *HAZARDS]
    known = {recipe.name for recipe in recipes_for("firm")}
    recipes = [find_recipe("firm", name) for name in names if name in known]
    if "cash_flow_cover" in _present(panel):
        return recipes
    ohlson = tuple(name for name in SPECIFICATIONS["ohlson"].features if name != "cash_flow_cover")
    stand_ins = {
        "leverage_refit": ("Market leverage alone", ("market_leverage",)),
        "short_ohlson_refit": ("Ohlson without cash flow", ohlson),
        "short_ohlson_leverage_refit": (
            "Ohlson without cash flow, with market leverage",
            (*ohlson, "market_leverage"),
        ),
    }
    build = functools.partial(LogitClassifier, winsorize=0.01)
    for name, (title, columns) in stand_ins.items():
        # A firm's first year takes the medians of these two, rather than leave the sample.
        needed = [each for each in columns if each not in ("two_year_loss", "income_change")]
        recipes.append(Recipe(name, title, "firm", build, columns, needed))
    return recipes


def _present(panel: pd.DataFrame) -> list[str]:
    return [name for name, values in panel.select_dtypes("float").items() if values.notna().any()]


def _why_not(recipe: Recipe, panel: pd.DataFrame, to_train: int, to_test: int) -> str:
    absent = [name for name in recipe.requires if name not in panel or panel[name].isna().all()]
    if absent:
        return (
            "No filing gives: " + "; ".join(describe(name, "firm").label for name in absent) + "."
        )
    return (
        f"The rows that it shares with the other models have {to_train} failures to train on and "
        f"{to_test} to test on. It needs {FEWEST_TO_TRAIN} and {FEWEST_TO_TEST}."
    )
