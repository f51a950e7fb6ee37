"""The registered models. A new module here that lists ``RECIPES`` is found without more ado.

Keep these modules light: import an estimator inside its ``build`` function.
"""

import functools
import importlib
import pkgutil

from ews.errors import EwsError
from ews.items import Kind
from ews.models.recipe import Recipe


@functools.cache
def _registry() -> dict[tuple[Kind, str], Recipe]:
    return dict(_shipped())


@functools.cache
def _shipped() -> dict[tuple[Kind, str], Recipe]:
    modules = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return {
        (recipe.kind, recipe.name): recipe
        for module in modules
        for recipe in importlib.import_module(f"{__name__}.{module}").RECIPES
    }


def is_shipped(recipe: Recipe) -> bool:
    """Whether a release decides the recipe's features and defaults, and not the user."""
    return _shipped().get((recipe.kind, recipe.name)) is recipe


def recipes_for(kind: Kind) -> list[Recipe]:
    return [recipe for recipe in _registry().values() if recipe.kind == kind]


def find_recipe(kind: Kind, name: str) -> Recipe:
    if (kind, name) not in _registry():
        known = ", ".join(recipe.name for recipe in recipes_for(kind))
        raise EwsError(f"There is no {kind} model called {name!r}. The models are: {known}.")
    return _registry()[kind, name]


def default_ladder(kind: Kind) -> list[Recipe]:
    """The recipes in use until another is promoted, the most demanding first."""
    module = importlib.import_module(f"{__name__}.{'core' if kind == 'bank' else 'firms'}")
    return [find_recipe(kind, name) for name in module.DEFAULT_LADDER]


def register(recipe: Recipe) -> None:
    """Make your own recipe known by its name, until this process ends.

    To keep it for the commands and the daemon, declare it in ``ews.toml``: see docs/models.md.

    Parameters
    ----------
    recipe : Recipe
        It replaces any of the same kind and name.

    Examples
    --------
    >>> from ews import open_workspace
    >>> from ews.models import PenalisedLogit, Recipe, register
    >>> register(Recipe("capital", "Capital alone", "bank", PenalisedLogit, ["equity_ratio"]))
    >>> result = open_workspace("ews-demo").backtest(range(2024, 2025), "capital", jobs=1)
    >>> result.model
    'capital'
    """
    _registry()[recipe.kind, recipe.name] = recipe
