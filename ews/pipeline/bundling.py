"""Fit the models that ship with ews, and measure what a short history costs them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ews import evaluation
from ews.errors import EwsError
from ews.indicators.frame import build_indicators, with_extras
from ews.items import items_of
from ews.models.fitting import Fitted, fit_candidate
from ews.models.recipe import Candidate
from ews.models.storage import to_bytes
from ews.pipeline.backtest import Protocol, labelled, protocol_of, slim, walk
from ews.pipeline.panel import load_events, load_panel
from ews.pipeline.training import bundled_name
from ews.progress import Progress, silent
from ews.reports.model_card import model_card
from ews.workspace import Workspace

_CHECKED = ("auroc", "pr_auc", "predicted_over_observed")


def bundle(
    workspace: Workspace,
    population: str,
    candidate: Candidate,
    folder: Path,
    *,
    data: str,
    command: str,
    check_years: range | None = None,
    progress: Progress = silent,
) -> Path:
    """Fit on all that the workspace knows, and write the model and its card to a folder.

    ``data`` says in a few words what that is. The recipe is backtested on ``check_years``, once
    as usual and once with each filing cut off from its entity's earlier ones.
    """
    panel = load_panel(workspace, population, columns=candidate.needs())
    if panel.empty or candidate.recipe.published:
        raise EwsError("A bundled model needs filings, and a recipe that is fitted to them.")
    events, settings = load_events(workspace, population), workspace.settings.model
    protocol = protocol_of(workspace, population, [candidate], slim(panel, [candidate]), events)
    fitted = fit_candidate(
        candidate,
        protocol.panel,
        protocol.outcomes,
        year=int(panel["quarter"].max()) // 4 + 1,
        cutoff=panel["available"].max().date(),
        min_failures=settings.min_failures,
        explain=True,
    )
    card = {**fitted.card, "origin": "bundled", "data": data, "command": command}
    card["outcome"] = list(settings.outcome_of(population))
    if check_years:
        alone = slim(_without_history(workspace, panel, candidate), [candidate])
        through = max(events["date"].max(), panel["available"].max()).date()
        card["check"] = {"years": f"{check_years[0]}-{check_years[-1]}"}
        for name, tested in (("full history", protocol.panel), ("one period", alone)):
            checked = replace(protocol, tested=tested)
            card["check"][name] = _accuracy(checked, check_years, through, progress)
    years = f"{card['first_period'][:4]}-{card['last_period'][:4]}"
    version = f"{candidate.recipe.name}-bundled-{years}-{fitted.version.rpartition('-')[2][:4]}"
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / bundled_name(candidate)
    path.write_bytes(to_bytes(Fitted(version, fitted.model, card), candidate))
    path.with_suffix(".md").write_text(model_card(version, card), encoding="utf-8")
    return path


def _without_history(
    workspace: Workspace, panel: pd.DataFrame, candidate: Candidate
) -> pd.DataFrame:
    """The panel as if each filing were its entity's only one."""
    kind = candidate.recipe.kind
    kept = ["quarter", "flow_months", "state", *items_of(kind), *panel.filter(regex="^ratio_")]
    filings = panel[kept].assign(entity=np.arange(len(panel)))
    frame = build_indicators(filings, kind, workspace.settings.zscores)
    return with_extras(frame, candidate.needs())


def _accuracy(
    protocol: Protocol, years: range, through: Any, progress: Progress
) -> dict[str, float]:
    rows = labelled(protocol, walk(protocol, years, progress=progress)[0], through)
    rows = rows[rows["known"]]
    figures = evaluation.evaluate(rows["failed"], rows["pd"].fillna(0.0))
    return {name: float(figures[name]) for name in _CHECKED}
