"""Which models a workspace can use, and which of them score: the ladder and the challengers."""

import difflib
import functools
import importlib
import json
from typing import Any

import pandas as pd

from ews.errors import EwsError, ModelError, SettingsError
from ews.indicators.history import split_lag
from ews.indicators.panel_columns import PANEL, features_of
from ews.items import RATIO_PREFIX, Kind
from ews.models.recipe import Candidate, Recipe
from ews.models.recipes import default_ladder, recipes_for
from ews.settings.model import OwnRecipe
from ews.store import connect
from ews.store.models import Key, read_standing
from ews.workspace import SETTINGS_FILE, Workspace


def recipes_of(workspace: Workspace, population: str) -> dict[str, Recipe]:
    """The registered recipes of the population's kind, and the user's own from the settings."""
    kind = workspace.population(population).kind
    recipes = {recipe.name: recipe for recipe in recipes_for(kind)}
    for name, own in workspace.settings.model.recipes.items():
        if own.kind != kind:
            continue
        if name in recipes:
            raise SettingsError(
                SETTINGS_FILE, "is the name of one of ours.", f"model.recipes.{name}"
            )
        build = functools.partial(_build_own, name, own)
        recipes[name] = Recipe(
            name, own.estimator, kind, build, own.features, own.requires, own.max_survivors
        )
    return recipes


def find_candidate(
    workspace: Workspace, population: str, name: str, settings: dict[str, Any] | None = None
) -> Candidate:
    recipes = recipes_of(workspace, population)
    if name not in recipes:
        raise EwsError(
            f"There is no model called {name!r} for {population}. The models are: "
            f"{', '.join(recipes)}. Declare your own under [model.recipes.NAME] in {SETTINGS_FILE}."
        )
    return Candidate(recipes[name], settings or {})


def candidate_of(workspace: Workspace, population: str, key: Key) -> Candidate:
    return find_candidate(workspace, population, key[0], json.loads(key[1]))


def ladder_of(
    workspace: Workspace, population: str, promoted: list[Key] | None = None
) -> list[Candidate]:
    """The champion, and then the default models for the reports that it cannot score.

    ``promoted`` is the promotion of another day, or empty for a day without one.
    """
    if promoted is None:
        with connect(workspace) as db:
            promoted = read_standing(db, population).promoted[-1:]
    ladder = [_in_use(workspace, population, key, "undo") for key in promoted]
    names = [candidate.recipe.name for candidate in ladder]
    defaults = default_ladder(workspace.population(population).kind)
    rungs = [Candidate(recipe, failures_times=recipe.failures_times) for recipe in defaults]
    return ladder + [rung for rung in rungs if rung.recipe.name not in names]


def challengers_of(workspace: Workspace, population: str) -> list[Candidate]:
    with connect(workspace) as db:
        standing = read_standing(db, population)
    keys = [key for key in standing.enlisted if key not in standing.promoted[-1:]]
    return [_in_use(workspace, population, key, f"retire {key[0]}") for key in keys]


def _in_use(workspace: Workspace, population: str, key: Key, way_out: str) -> Candidate:
    if key[0] not in recipes_of(workspace, population):
        raise EwsError(
            f"The model {key[0]} scores {population}, but {SETTINGS_FILE} does not declare it. "
            f"Add [model.recipes.{key[0]}], or run: ews models {way_out} --population {population}"
        )
    return candidate_of(workspace, population, key)


def named_ratios(recipe: Recipe) -> list[str]:
    """The ready-made ratios that a recipe names. Only the filings can tell if they exist."""
    names = (*(() if callable(recipe.features) else recipe.features), *recipe.requires)
    return [name for name in names if name.startswith(RATIO_PREFIX)]


def check_features(recipe: Recipe, panel: pd.DataFrame) -> None:
    """Refuse a feature that is neither a column of numbers in the panel nor an indicator."""
    numbers = list(panel.select_dtypes(["number", "bool"]).columns)
    # All populations share the ready-made ratios' columns, so an empty one is another's.
    numbers = [n for n in numbers if not n.startswith(RATIO_PREFIX) or panel[n].notna().any()]
    for name in (*(() if callable(recipe.features) else recipe.features), *named_ratios(recipe)):
        if name not in numbers and (
            name.startswith(RATIO_PREFIX) or _unknown_column(recipe.kind, (name,))
        ):
            raise _no_feature(name, numbers)


def declared_needs(candidate: Candidate) -> list[str]:
    """The columns that a candidate reads, of which the panel must declare each."""
    for name in (needs := candidate.needs()):
        if PANEL.get(name) is None:
            candidate.build()  # a recipe from the settings names its place in them
            raise _no_feature(name, list(PANEL.columns))
    return needs


def _no_feature(name: str, known: list[str]) -> ModelError:
    near = difflib.get_close_matches(name, known, 1)
    return ModelError(
        f"The feature {name!r} is no indicator, and no figure of these filings."
        + (f" Did you mean {near[0]}?" if near else "")
    )


def _build_own(name: str, own: OwnRecipe, /, **settings: Any) -> Any:
    def refuse(key: str, cause: str) -> SettingsError:
        return SettingsError(SETTINGS_FILE, cause, f"model.recipes.{name}.{key}")

    for key, columns in (("features", own.features), ("requires", own.requires)):
        if cause := _unknown_column(own.kind, columns):
            raise refuse(key, cause)
    module, _, attribute = own.estimator.rpartition(".")
    try:
        maker = getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError) as error:
        raise refuse("estimator", f"cannot be imported: {error}.") from error
    estimator = maker(**{**own.settings, **settings})
    if not (hasattr(estimator, "fit") and hasattr(estimator, "predict_proba")):
        raise refuse("estimator", "must give a classifier with fit and predict_proba.")
    return estimator


def _unknown_column(kind: Kind, columns: tuple[str, ...]) -> str | None:
    """A misspelt feature would otherwise pass for one that is never reported."""
    known = features_of(kind)
    for name in columns:
        if split_lag(name)[0] not in known and not name.startswith(RATIO_PREFIX):
            near = difflib.get_close_matches(name, known, 1)
            return f"{name!r} is not an indicator." + (f" Did you mean {near[0]}?" if near else "")
    return None
