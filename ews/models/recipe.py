"""What the pipeline needs to know about a model to train, store, explain and backtest it."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ews.errors import ModelError
from ews.items import Kind
from ews.settings.model import RECIPE_NAME

# While these are None they are no part of a signature: fits stored without them are still good.
_OPTIONAL_PARAMETERS = ("failure_label", "label_quarters")


@dataclass(frozen=True)
class Recipe:
    """A model with its features: what a workspace needs to train, explain and backtest it.

    A plain classifier is fitted once for each horizon. One that has ``fit_term(X, failed_in,
    observed)`` and ``predict_term(X, horizons)`` is fitted once for all of them. If it has
    ``contributions(X)``, a DataFrame of exact log-odds terms for the features, the drivers come
    from that; otherwise they are approximate.

    Parameters
    ----------
    name : str
        What ``--model`` calls it: lower-case letters, digits, _ and -.
    title : str
        A few words for reports.
    kind : {"bank", "firm"}
        What it scores.
    build : callable
        ``build(**settings)`` gives an unfitted scikit-learn classifier. It gets a DataFrame of the
        features, which may hold NaN but no infinity.
    features : sequence of str, or callable
        Columns of `Monitor.panel`. A function chooses among the names of those that have values in
        the training rows. Given no names, it must name those computed only on demand, such as
        ``roa_lag4``.
    requires : sequence of str, optional
        A report that lacks any of these is left to the next model of the ladder in docs/models.md.
    max_survivors : int, optional
        Survivors' training rows are sampled down to this many, and the odds corrected for it.
    published : bool, default=False
        The model has fixed coefficients, and is never fitted.
    optional : dict of str to sequence of str, optional
        Groups of features that a bundled model must also do without, each under the column whose
        absence shows it.
    typical : dict of str to float, optional
        For a published model without ``contributions``: the value of each feature from which its
        drivers are measured.
    adapts : bool, default=False
        It is not fitted afresh in a workspace, but moved from its bundled model.
    failures_times : int, default=1
        As a lower rung of the default ladder, it needs so many times the usual number of failures.

    Examples
    --------
    >>> from ews.models import PenalisedLogit, Recipe
    >>> recipe = Recipe("capital", "Capital alone", "bank", PenalisedLogit, ["equity_ratio"])
    >>> recipe.columns(["equity_ratio", "roa"]), recipe.build(penalty=2.0)
    (['equity_ratio'], PenalisedLogit(penalty=2.0))
    """

    name: str
    title: str
    kind: Kind
    build: Callable[..., Any]
    features: Sequence[str] | Callable[[Sequence[str]], Sequence[str]]
    requires: Sequence[str] = ()
    max_survivors: int | None = None
    published: bool = False
    optional: Mapping[str, Sequence[str]] = field(default_factory=dict, hash=False)
    typical: Mapping[str, float] = field(default_factory=dict, hash=False)
    adapts: bool = False
    failures_times: int = 1

    def __post_init__(self) -> None:
        if not re.fullmatch(RECIPE_NAME, self.name):  # it becomes part of file names
            raise ModelError(f"The name {self.name!r} must be lower-case letters, digits, _ and -.")

    def columns(self, present: Sequence[str]) -> list[str]:
        """The names of the features.

        Parameters
        ----------
        present : sequence of str
            The columns that have values. They matter only if ``features`` is a function.

        Returns
        -------
        list of str
            In the order in which the model gets them.
        """
        return list(self.features(present) if callable(self.features) else self.features)


@dataclass(frozen=True)
class Candidate:
    """A recipe with settings for its ``build``: what can be a champion or a challenger."""

    recipe: Recipe
    settings: Mapping[str, Any] = field(default_factory=dict)
    failures_times: int = 1
    """Above 1 it gives way to the next rung until it has that many times the usual failures."""

    @property
    def key(self) -> tuple[str, str]:
        """The recipe's name and the settings as JSON, by which decisions on it are stored."""
        return self.recipe.name, json.dumps(dict(self.settings), sort_keys=True, default=_plain)

    def __str__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in sorted(self.settings.items()))
        return f"{self.recipe.name} ({settings})" if settings else self.recipe.name

    def needs(self) -> list[str]:
        """The columns to ask the panel for."""
        return [*self.recipe.columns(()), *self.recipe.requires]

    def signature(self) -> str:
        """All that decides the fit besides the data. It changes when the recipe's defaults do."""
        estimator = self.build()
        parameters = estimator.get_params() if hasattr(estimator, "get_params") else {}
        parameters = {n: v for n, v in parameters.items() if not is_unset(n, v)}
        facts = self.key, self.needs(), self.recipe.max_survivors, type(estimator), parameters
        return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(facts))

    def build(self) -> Any:
        """An unfitted estimator whose fit does not depend on chance."""
        try:
            estimator = self.recipe.build(**self.settings)
        except TypeError as error:
            raise ModelError(f"The model {self} cannot be built: {error}.") from error
        parameters = estimator.get_params() if hasattr(estimator, "get_params") else {}
        unseeded = [n for n, v in parameters.items() if n.endswith("random_state") and v is None]
        return estimator.set_params(**dict.fromkeys(unseeded, 0)) if unseeded else estimator


def is_unset(parameter: str, value: Any) -> bool:
    return value is None and parameter.rpartition("__")[2] in _OPTIONAL_PARAMETERS


def _plain(value: Any) -> Any:
    """NumPy's scalars and arrays as Python's."""
    if not hasattr(value, "tolist"):
        raise ModelError(f"The setting {value!r} cannot be stored. Give numbers, text or lists.")
    return value.tolist()
