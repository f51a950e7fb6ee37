"""The chance of distress or failure within a year, each period by its own year's model."""

import functools
import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from ews import corrections
from ews.disk import write_whole
from ews.errors import EwsError
from ews.models.distress import BUNDLED_REQUIRES, DISTRESS
from ews.models.fitting import (
    Fitted,
    cutoff_of,
    first_quarter_due,
    fit_candidate,
    meets,
)
from ews.models.ladder import no_drivers, score_rows
from ews.models.recipe import Candidate
from ews.models.storage import to_bytes
from ews.models.variants import Variants
from ews.pipeline.fits import DueFit, Found, fitting_turn, keep_fit, load_fit
from ews.pipeline.modelling.distress_labels import (
    QUARTERS,
    Distress,
    is_predicted,
    load_distress,
    tested_columns,
)
from ews.pipeline.modelling.training import bundled, bundled_name
from ews.pipeline.panel import load_panel
from ews.reports.model_card import HINDSIGHT, model_card
from ews.settings.distress import DistressSettings
from ews.store import connect
from ews.store.history_changes import is_outdated
from ews.store.models import find_fit, known_before
from ews.workspace import Workspace

_NO_PD = "It has no failure PD."
_ALREADY = "It is in distress already."
_UNTOLD = "The filing gives none of the figures that define distress (model.distress.when)."
_AS_FAILURE = "The model of distress gave less than the failure PD, which stands in its place."
_UNREAD = "The filing lacks equity or income."
_TOO_FEW = (
    "Too few banks had fallen into distress by the start of the year to fit a model "
    "(model.min_failures), and the bundled one {}."
)


@dataclass(frozen=True)
class DistressScores:
    """``scores`` is aligned with the rows. ``drivers`` is as those of the failure PD."""

    scores: pd.DataFrame
    drivers: pd.DataFrame


def distress_columns(workspace: Workspace, population: str) -> list[str]:
    """The ``columns`` to give `load_panel`."""
    if not is_predicted(workspace, population):
        return []
    return [*DISTRESS.needs(), *tested_columns(workspace.settings.model.distress)]


def predict_distress(
    workspace: Workspace,
    population: str,
    rows: pd.DataFrame,
    failure_pd: np.ndarray,
    history: Callable[[], pd.DataFrame],
    *,
    renew: bool = False,
    revision: int = 0,
) -> DistressScores:
    """Score one year's panel rows. ``history``, as at ``revision``, is called only for a fit."""
    distress = load_distress(workspace, population) if is_predicted(workspace, population) else None

    def own(distress: Distress, year: int) -> Fitted | None:
        with fitting_turn(workspace, population, DISTRESS, year):
            found = find_distress_model(workspace, population, distress, year, renew=renew)
            if not isinstance(found, DueFit):
                return found
            keep = functools.partial(keep_fit, workspace, population, revision, found)
            return found.make(history(), keep)

    return predict_distress_with(distress, own, workspace.settings.model.drivers, rows, failure_pd)


def predict_distress_with(
    distress: Distress | None,
    own: Callable[[Distress, int], Fitted | None],
    drivers: int,
    rows: pd.DataFrame,
    failure_pd: np.ndarray,
) -> DistressScores:
    """The same without a workspace. ``own`` gives a year's fit. None is not to be predicted."""
    if rows.empty or distress is None:
        nothing, none = np.full(len(rows), np.nan), np.full(len(rows), None)
        return DistressScores(_frame(nothing, nothing, none, none), no_drivers())
    now, lack = distress.now(rows), ""
    fitted = None
    if ((now == 0) & ~np.isnan(failure_pd)).any():
        fitted = own(distress, int(rows["quarter"].iloc[0]) // 4)
        if fitted is None and distress.settings != DistressSettings():
            lack = _TOO_FEW.format("knows only the default definition")
        elif fitted is None and distress.outcome != ("failure",):
            lack = _TOO_FEW.format("knows no outcome but failure")
        elif fitted is None:
            lack = _TOO_FEW.format("needs tier 1 capital and bad assets")
            if meets(BUNDLED_REQUIRES, rows).any():
                fitted = _bundled()
    return score_distress(rows, now, failure_pd, fitted, lack, drivers)


def score_distress(
    rows: pd.DataFrame,
    now: np.ndarray,
    failure_pd: np.ndarray,
    fitted: Fitted | None,
    lack: str,
    drivers: int = 0,
) -> DistressScores:
    """``now`` says which rows are in distress, and ``lack`` why a model may score none."""
    has_pd = ~np.isnan(failure_pd)
    wanted, chance = has_pd & (now == 0), np.full(len(rows), np.nan)
    version, note = np.full(len(rows), None), np.full(len(rows), lack or _UNREAD, object)
    explained = no_drivers()
    if fitted:
        wanted &= meets(BUNDLED_REQUIRES if fitted.bundled else DISTRESS.recipe, rows)
        scored = score_rows(
            rows, wanted, [DISTRESS], lambda _: fitted, horizons=[QUARTERS], drivers=drivers
        )
        own = scored.scores["pd_4q"].to_numpy()
        chance, raised, given = np.maximum(own, failure_pd), own < failure_pd, ~np.isnan(own)
        version[given], note[given] = fitted.version, None
        if fitted.bundled:
            for quarter in rows["quarter"].unique():
                of_quarter = given & (rows["quarter"].to_numpy() == quarter)
                note[of_quarter] = _bundled_note(fitted, int(quarter))
        note[raised] = _AS_FAILURE
        explained = scored.drivers[~raised[scored.drivers["row"]]]
    chance[has_pd & (now == 1)] = 1.0
    note[now == 1], note[np.isnan(now)], note[~has_pd] = _ALREADY, _UNTOLD, _NO_PD
    return DistressScores(_frame(chance, now, version, note), explained)


def fit_distress(
    distress: Distress,
    panel: pd.DataFrame,
    year: int,
    cutoff: date,
    least: int,
    *,
    candidate: Candidate = DISTRESS,
    explain: bool = False,
) -> Fitted:
    """The year's model, from earlier years' filings and the events known at the cutoff."""
    outcomes, _ = distress.outcomes(panel, distress.now(panel), cutoff, 4 * year - 1)
    fitted = fit_candidate(
        candidate,
        panel,
        outcomes,
        year=year,
        cutoff=cutoff,
        min_failures=least,
        horizons=[QUARTERS],
        explain=explain,
    )
    return replace(fitted, card={**fitted.card, "outcome": distress.words, "distress": True})


def bundle_distress(
    workspace: Workspace, population: str, folder: Path, *, data: str, command: str
) -> Path:
    """Fit on all that the workspace knows, and write the model and its card to a folder."""
    if workspace.settings.model.distress != DistressSettings():
        raise EwsError("The bundled model of distress is for the default model.distress.")
    panel = load_panel(workspace, population, columns=distress_columns(workspace, population))
    if panel.empty:
        raise EwsError("A bundled model needs filings.")
    recipe = replace(
        DISTRESS.recipe,
        build=lambda: Variants(DISTRESS.build(), dict(DISTRESS.recipe.optional)),
        requires=BUNDLED_REQUIRES.requires,
    )
    fitted = fit_distress(
        load_distress(workspace, population),
        panel,
        int(panel["quarter"].max()) // 4 + 1,
        panel["available"].max().date(),
        workspace.settings.model.min_failures,
        candidate=Candidate(recipe),
        explain=True,
    )
    card = {**fitted.card, "origin": "bundled", "data": data, "command": command}
    years = f"{card['first_period'][:4]}-{card['last_period'][:4]}"
    version = f"{recipe.name}-bundled-{years}-{fitted.version.rpartition('-')[2][:4]}"
    path = folder / bundled_name(DISTRESS)
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(path, to_bytes(Fitted(version, fitted.model, card), DISTRESS))
    write_whole(path.with_suffix(".md"), model_card(version, card).encode())
    return path


def find_distress_model(
    workspace: Workspace, population: str, distress: Distress, year: int, *, renew: bool
) -> Found:
    """A year is fitted again when the failure PD's model would be, or the definition changes."""
    lag_days = workspace.population(population).reporting_lag_days
    due, least = first_quarter_due(year, lag_days), workspace.settings.model.min_failures
    with connect(workspace) as db:
        quarters, events = known_before(db, population, year, due, distress.outcome)
    if len(quarters) < 2:
        return None
    rated = distress.events[~distress.events["event"].isin(distress.outcome)]
    ratings = [
        sorted(map(str, each[each["date"] <= pd.Timestamp(due)].to_numpy().tolist()))
        for each in (rated, distress.camels)
        if len(each)
    ]
    chosen = distress.settings.model_dump(exclude_defaults=True), distress.outcome
    zscores = workspace.settings.zscores.model_dump(exclude_defaults=True)
    facts = DISTRESS.key, chosen, zscores, least, due, quarters, events, list(filter(None, ratings))
    basis = hashlib.sha256(repr(facts).encode()).hexdigest()
    with connect(workspace) as db:
        found = find_fit(db, population, basis)
        if found and is_outdated(db, population, year, basis, found[0], at_once=not renew):
            found = None
    if found and found[0] is None and not renew:
        return None
    version, digest = found or (None, None)
    kept = load_fit(workspace, population, DISTRESS, version, digest) if version else None
    if kept and not (renew and corrections.reached_by(kept.card) < corrections.latest()):
        return kept
    fit = functools.partial(_fit_on, distress, year, lag_days, least)
    return DueFit(DISTRESS, year, (basis, basis), fit, {"population": population})


def _fit_on(
    distress: Distress, year: int, lag_days: int, least: int, panel: pd.DataFrame
) -> Fitted:
    cutoff = cutoff_of(panel, year, lag_days)
    return fit_distress(distress, panel, year, cutoff, least, explain=True)


@functools.cache
def _bundled() -> Fitted | None:
    return bundled(DISTRESS, only_to_score=True)


def _bundled_note(fitted: Fitted, quarter: int) -> str:
    card = fitted.card
    hindsight = quarter < 4 * card["year"]
    return (
        "From the bundled model, since the workspace has too little distress to fit its own. It "
        f"was fitted on {card['data']}, {card['first_period']} to {card['last_period']}, and may "
        f"not suit others.{f' This PD has {HINDSIGHT}.' * hindsight}"
    )


def _frame(
    chance: np.ndarray, now: np.ndarray, version: np.ndarray, note: np.ndarray
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "pd_distress_4q": chance,
            "distressed": now,
            "distress_model": pd.array(version, dtype="str"),
            "distress_note": pd.array(note, dtype="str"),
        }
    )
