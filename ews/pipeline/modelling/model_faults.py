"""Withhold the PDs of a model at fault, and say in words what is wrong with each period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ews.models.fitting import meets
from ews.models.ladder import FAILED, Scored
from ews.models.recipe import Candidate
from ews.models.recipes import default_ladder
from ews.models.soundness import ModelFault, is_flat
from ews.periods import to_period
from ews.words import counted

# One filing without figures says nothing about the model. It is listed with its reason.
_FEWEST_BLIND = 2


def screen(
    scored: Scored, rows: pd.DataFrame, ladder: Sequence[Candidate]
) -> tuple[Scored, dict[str, ModelFault]]:
    """The scores without those of a flat model, and the fault of each period that has one."""
    scores, quarter = scored.scores.reset_index(drop=True), rows["quarter"].to_numpy()
    faults: dict[str, ModelFault] = {}
    at_risk = (scores["reason"] != FAILED).to_numpy(bool)
    for each in np.unique(quarter).tolist():
        place, period = np.flatnonzero(at_risk & (quarter == each)), to_period(each)
        if fault := _blind(scored, rows, place, ladder, period):
            faults[period] = fault
        for version, among in (
            scores["model"].iloc[place].to_frame().groupby("model").groups.items()
        ):
            pds, fitted = scores["pd_4q"].to_numpy()[among], scored.models[str(version)]
            if np.ptp(pds) <= 1e-9 and is_flat(fitted, rows.iloc[among], pds):
                scores.loc[among, [*scores.filter(like="pd_"), "model"]] = np.nan
                scores.loc[among, "reason"] = f"the PDs of the model {version} do not vary"
                faults[period] = ModelFault(
                    "flat",
                    f"The PDs of the model {version} do not vary with the figures, so the "
                    f"{counted(len(among), 'filings')} that it had in {period} got no PD or grade.",
                )
    drivers = scored.drivers[scores["model"].notna().to_numpy()[scored.drivers["row"]]]
    return replace(scored, scores=scores.set_axis(rows.index), drivers=drivers), faults


def _blind(
    scored: Scored, rows: pd.DataFrame, place: np.ndarray, ladder: Sequence[Candidate], period: str
) -> ModelFault | None:
    if len(place) < _FEWEST_BLIND:
        return None
    used = {
        scored.models[v].card["recipe"]
        for v in scored.scores["model"].iloc[place].dropna().unique()
    }
    names = [name for name, lost in scored.blind.items() if lost[place].sum() >= _FEWEST_BLIND]
    # A default rung may well go unused, but a model that somebody chose should not.
    head = ladder[0].recipe
    chosen = head.name != default_ladder(head.kind)[0].name
    watched = [each.recipe for each in ladder] if not used else [head] * chosen
    if watched and not any(meets(recipe, rows)[place].any() for recipe in watched):
        names.append(head.name if chosen else ladder[-1].recipe.name)
    if not (names := [name for name in names if name not in used]):
        return None
    outcome = "Other models scored those that they could." if used else "No filing has a PD."
    return ModelFault(
        "blind",
        f"The model {names[0]} had no usable input in {period}: the filings do not give the "
        f"figures that it reads. {outcome}",
    )
