"""PDs and their drivers, each period by its own year's models."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ews import corrections
from ews.evaluation.outcomes import has_failed
from ews.indicators.panel_columns import PANEL
from ews.models.fitting import Fitted
from ews.models.ladder import score_rows
from ews.models.recipe import Candidate
from ews.models.soundness import ModelFault
from ews.monitoring.frames import SCORES
from ews.periods import to_period
from ews.pipeline.modelling.basis import basis_notes
from ews.pipeline.modelling.candidates import declared_needs, ladder_of
from ews.pipeline.modelling.model_faults import screen
from ews.pipeline.modelling.training import Models, Trainer, bundled
from ews.store import connect
from ews.store.models import stored_features
from ews.workspace import Workspace

__all__ = ["Predictions", "columns_in_use", "predict"]


@dataclass(frozen=True)
class Predictions:
    """``scores`` is aligned with the rows, and has the columns of `SCORES`.

    ``drivers`` has row (a position), feature, value and contribution to the log-odds of pd_4q:
    each row's largest of either sign, the most incriminating first. ``notes`` has, by period,
    what a reader of its PDs must be told. ``faults`` has the periods in which a model was at fault,
    and ``corrected`` the last of `ews.corrections` that each period's PDs take into account.
    """

    scores: pd.DataFrame
    drivers: pd.DataFrame
    notes: dict[str, list[str]]
    faults: dict[str, ModelFault] = field(default_factory=dict)
    corrected: dict[str, int] = field(default_factory=dict)
    models: dict[str, Fitted] = field(default_factory=dict)  # by version


def columns_in_use(
    workspace: Workspace, population: str, candidates: Sequence[Candidate]
) -> list[str]:
    """What the recipes read, and what their stored models read, which may be older."""
    with connect(workspace) as db:
        stored = [name for each in candidates for name in stored_features(db, population, each.key)]
    return list(dict.fromkeys([*columns_of(candidates), *filter(PANEL.get, stored)]))


def columns_of(candidates: Sequence[Candidate]) -> list[str]:
    return list(dict.fromkeys(name for each in candidates for name in declared_needs(each)))


def predict(
    workspace: Workspace,
    population: str,
    rows: pd.DataFrame,
    history: Callable[[], pd.DataFrame],
    *,
    renew: bool = False,
    revision: int | None = None,
    ladder: Sequence[Candidate] = (),
) -> Predictions:
    """Score panel rows, by default with the champion. ``history`` is called only for a fit."""
    trainer = Trainer(workspace, population, history, renew=renew, revision=revision)
    ladder = ladder or ladder_of(workspace, population)
    return predict_with(trainer, ladder, rows, workspace.settings.model.drivers)


def predict_with(
    trainer: Models, ladder: Sequence[Candidate], rows: pd.DataFrame, drivers: int = 0
) -> Predictions:
    events = trainer.events()
    at_risk, quarter = ~has_failed(rows, events), rows["quarter"].to_numpy()
    years = np.unique(quarter // 4).tolist() or [0]
    places = [np.flatnonzero(quarter // 4 == year) for year in years]
    shipped = functools.cache(lambda rung: bundled(ladder[rung], only_to_score=True))

    def borrowed(candidate: Candidate, year: int) -> Fitted | None:
        start = shipped(ladder.index(candidate))
        return trainer.at_stated_rate(candidate, start, year) if start else None

    scores, explained, notes, corrected = [], [], {}, {}
    faults: dict[str, ModelFault] = {}
    models: dict[str, Fitted] = {}
    for year, place in zip(years, places, strict=True):
        of_year = rows if len(years) == 1 else rows.iloc[place]
        scored = score_rows(
            of_year,
            at_risk[place],
            ladder,
            functools.partial(trainer.own, year=year),
            functools.partial(borrowed, year=year),
            drivers=drivers,
        )
        scored, found = screen(scored, of_year, ladder)
        faults |= found
        models |= scored.models
        scores.append(scored.scores)
        explained.append(scored.drivers.assign(row=place[scored.drivers["row"]]))
        for each, versions in scored.scores["model"].groupby(quarter[place]):
            used = [scored.models[version] for version in sorted(versions.dropna().unique())]
            period = to_period(each)
            notes[period] = [found[period].sentence] if period in found else []
            notes[period] += basis_notes(scored, of_year, int(each), trainer)
            reached = (corrections.reached_by(fitted.card) for fitted in used)
            corrected[period] = min(reached, default=corrections.latest())
    return Predictions(
        SCORES.checked(pd.concat(scores).iloc[np.argsort(np.concatenate(places))]),
        pd.concat(explained).sort_values("row", kind="stable", ignore_index=True),
        notes,
        faults,
        corrected,
        models,
    )
