"""MFP and its rivals as registered models."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest

from ews.evaluation.outcomes import Outcomes
from ews.models.fitting import fit_candidate
from ews.models.recipe import Candidate
from ews.models.recipes import find_recipe
from ews.models.recipes.mfp import RECIPES
from ews.models.storage import from_bytes, to_bytes
from tests.models.mfp.samples import curved


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: f"{recipe.kind}-{recipe.name}")
def test_recipe_is_fitted_stored_and_explained(recipe):
    if recipe.name == "lstm":
        pytest.importorskip("torch")
    X, y = curved(500, intercept=-2)
    panel = X.set_axis(["roa", "size", "equity_ratio", "current_ratio"], axis=1)
    panel = panel.assign(entity=panel.index.astype(str), quarter=4 * 2000)
    start = np.full(len(y), np.datetime64("2000-06-01"))
    ended = np.where(y, start + 200, np.datetime64("NaT", "D"))
    candidate = Candidate(recipe, {"steps": 20} if recipe.name[:4] in ("lstm", "netw") else {})
    fitted = fit_candidate(
        candidate,
        panel,
        Outcomes(start, ended, np.ones(len(y), bool)),
        year=2002,
        cutoff=date(2002, 6, 1),
        min_failures=10,
        horizons=[4],
    )
    loaded = from_bytes(to_bytes(fitted, candidate), candidate).model
    assert (loaded.predict(panel, [4]) == fitted.model.predict(panel, [4])).all()
    assert loaded.exact
    drivers = pd.DataFrame(loaded.contributions(panel), columns=loaded.features)
    assert drivers["roa"].corr(panel["roa"]) < -0.3


def test_firm_recipe_takes_the_ratios_at_hand_and_not_both_sides_of_the_balance_sheet():
    present = ["size", "equity_ratio", "liabilities_ratio", "roa", "sales_ratio"]
    assert find_recipe("firm", "mfp").columns(present) == ["roa", "liabilities_ratio", "size"]


def test_mfp_is_promoted_and_scores_the_newest_period(demo_workspace, ews):
    ews(demo_workspace, "train", "--model", "mfp")
    ews(demo_workspace, "models", "promote", "mfp")
    ews(demo_workspace, "run")
    printed = ews(demo_workspace, "export", "scores", "--period", "2024Q4").stdout
    scores = pd.read_csv(io.StringIO(printed)).dropna(subset="pd_4q")
    assert scores["model"].str.startswith("mfp-2024").mean() > 0.95
    assert (scores["pd_4q"] <= scores["pd_12q"]).all()
