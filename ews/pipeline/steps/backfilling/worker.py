"""Score a year on a worker. It has no workspace: it is given data, and gives back results."""

import functools
from dataclasses import dataclass, field
from importlib import metadata

import pandas as pd

from ews import __version__
from ews.errors import EwsError
from ews.models.fitting import Fitted
from ews.models.recipe import Candidate
from ews.pipeline.fits import DueFit, Found, Made
from ews.pipeline.modelling.distress import predict_distress_with
from ews.pipeline.modelling.distress_labels import Distress
from ews.pipeline.modelling.predict import predict_with
from ews.pipeline.steps.score_year import Tables, Year, compute_year

# Another version of one of these may give other numbers, or a model that the caller cannot load.
_LIBRARIES = ("scikit-learn", "lightgbm", "skops")

Slot = tuple[str, str]  # "own", "stated" or "distress", and the recipe's name
DISTRESS_SLOT = "distress", ""


@dataclass(frozen=True)
class Common:
    """What every year needs. ``history`` has all filings, with the columns that models read."""

    history: pd.DataFrame
    events: pd.DataFrame
    outcome: tuple[str, ...]
    distress: Distress | None
    drivers: int
    versions: dict[str, str]


@dataclass(frozen=True)
class Task:
    """``found`` has what the workspace holds for each model that the year may ask for."""

    year: Year
    rows: pd.DataFrame
    ladder: list[Candidate]
    found: dict[Slot, Found]


@dataclass(frozen=True)
class Done:
    """``made`` has the fits that were due and asked for, in their order."""

    tables: Tables
    made: dict[Slot, Made | None]


@functools.cache
def versions() -> dict[str, str]:
    return {"ews": __version__, **{name: metadata.version(name) for name in _LIBRARIES}}


def score_year(task: Task, common: Common) -> Done:
    for name, wanted in common.versions.items():
        if (here := versions().get(name)) != wanted:
            raise EwsError(
                f"A worker has {name} {here}, and this machine has {wanted}. Install the same "
                "versions on every worker, so that the results do not depend on where they ran."
            )
    models = _Models(common, dict(task.found), common.outcome, task.year.lag_days)
    score = functools.partial(predict_with, models, task.ladder, drivers=common.drivers)
    distress = functools.partial(
        predict_distress_with, common.distress, models.of_distress, common.drivers
    )
    tables = compute_year(task.year, task.rows, common.history, task.ladder, score, distress)
    return Done(tables, models.made)


@dataclass
class _Models:
    """Stands in for the `Trainer`. A fit that is due is made only if some filing needs it."""

    common: Common
    found: dict[Slot, Found]
    outcome: tuple[str, ...]
    lag_days: int
    made: dict[Slot, Made | None] = field(default_factory=dict)

    def own(self, candidate: Candidate, year: int) -> Fitted | None:
        return self._model(("own", candidate.recipe.name))

    def at_stated_rate(self, candidate: Candidate, start: Fitted, year: int) -> Fitted:
        slot = "stated", candidate.recipe.name
        return (self._model(slot) if slot in self.found else None) or start

    def of_distress(self, distress: Distress, year: int) -> Fitted | None:
        return self._model(DISTRESS_SLOT)

    def events(self) -> pd.DataFrame:
        return self.common.events

    def _model(self, slot: Slot) -> Fitted | None:
        found = self.found[slot]
        if isinstance(found, DueFit):
            keep = functools.partial(self.made.__setitem__, slot)
            found = self.found[slot] = found.make(self.common.history, keep)
        return found
