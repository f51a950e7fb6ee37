"""The terms of a period: the settings and champion that score it, and the rules that judge it.

A period takes today's terms when it is first scored, while it is the newest, and in a backfill.
Otherwise it keeps its own, so that a late change alters only what follows from it.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from typing import Any, Self

import numpy as np
import pandas as pd

from ews.monitoring.rules import AlertRule, Rules
from ews.monitoring.scale import MasterScale
from ews.settings.market import MarketSettings
from ews.settings.model import ModelSettings
from ews.settings.runs import RunSettings
from ews.settings.zscores import ZScoreSettings
from ews.store import Database
from ews.store.models import Key
from ews.store.pieces import Piece
from ews.store.scores import scored_periods
from ews.store.terms import champion_at, graded_pds, inherited_periods, read_terms
from ews.workspace import Workspace


@dataclass(frozen=True)
class ScoringTerms:
    """``inherited`` terms are a guess, for periods whose release did not record theirs."""

    text: str
    inherited: bool = False

    @classmethod
    def of(cls, workspace: Workspace, population: str, promoted: list[Key]) -> Self:
        settings = workspace.settings
        terms = {
            "promoted": promoted,
            "reporting_lag_days": workspace.population(population).reporting_lag_days,
            "zscores": settings.zscores.model_dump(),
            "market": settings.market.model_dump(exclude={"hold_days"}),
            "model": settings.model.model_dump(exclude={"watch"}),
            "runs": settings.runs.model_dump(),
        }
        if rate := workspace.population(population).expected_failure_rate:
            terms["expected_failure_rate"] = rate
        return cls(json.dumps(terms, default=str))

    @property
    def promoted(self) -> list[Key]:
        return [(recipe, settings) for recipe, settings in json.loads(self.text)["promoted"]]

    def applied(self, workspace: Workspace, population: str) -> Workspace:
        """The workspace with these settings in place of its own."""
        if self.text == self.of(workspace, population, self.promoted).text:
            return workspace
        terms, settings = json.loads(self.text), workspace.settings
        own = {name: terms.get(name) for name in ("reporting_lag_days", "expected_failure_rate")}
        then = {
            "zscores": ZScoreSettings(**terms["zscores"]),
            "market": MarketSettings(**terms["market"]),
            "model": ModelSettings(**terms["model"]),
            "runs": RunSettings(**terms.get("runs", {})),
            "populations": settings.populations
            | {population: workspace.population(population).model_copy(update=own)},
        }
        return replace(workspace, settings=settings.model_copy(update=then))


def by_scoring_terms(
    workspace: Workspace, db: Database, population: str, quarters: Sequence[int], *, renew: bool
) -> list[tuple[ScoringTerms, list[int]]]:
    """The quarters in runs that share their terms. With ``renew``, all get today's."""
    kept, inherited = read_terms(db, population, "score"), inherited_periods(db, population)
    scored = scored_periods(db, population).index
    today = ScoringTerms.of(workspace, population, champion_at(db, population, datetime.max))

    def terms_of(quarter: int) -> ScoringTerms:
        if renew or quarter not in scored or quarter == max(scored[-1], quarters[-1]):
            return today
        if quarter in inherited:
            promoted = champion_at(db, population, inherited[quarter].scored_at)
            return replace(ScoringTerms.of(workspace, population, promoted), inherited=True)
        return ScoringTerms(kept.get(quarter, today.text))

    return [(terms, list(run)) for terms, run in groupby(quarters, terms_of)]


@dataclass(frozen=True)
class AlertTerms:
    """``inferred`` rules are only those that an inherited period's stored alerts bear out."""

    rules: Rules
    scale: MasterScale
    inferred: bool = False

    @property
    def text(self) -> str:
        rules = {name: rule.model_dump(exclude_unset=True) for name, rule in self.rules.items()}
        return json.dumps(
            {"rules": rules, "scale": self.scale.model_dump(), "inferred": self.inferred}
        )

    @classmethod
    def read(cls, text: str) -> Self:
        terms: dict[str, Any] = json.loads(text)
        rules = {name: AlertRule(**rule) for name, rule in terms["rules"].items()}
        return cls(rules, MasterScale(**terms["scale"]), terms["inferred"])


def grades_on(
    db: Database,
    population: str,
    scale: MasterScale,
    rows: pd.DataFrame,
    piece: Piece | None = None,
) -> np.ndarray:
    """The grades that rows of entity and quarter had on an earlier scale.

    A new scale regrades the stored periods, so that they can be compared. Their alerts must not
    move with it.
    """
    pds = graded_pds(db, population, int(rows["quarter"].max()), piece)
    codes, entities = pd.factorize(pds["entity"])
    last, grades = np.full(len(entities), np.nan), np.full(len(pds), np.nan)
    chances, precedes = pds["pd_4q"].to_numpy(), pds["precedes"].to_numpy(bool)
    for _, places in sorted(pds.groupby("quarter").indices.items()):
        previous = np.where(precedes[places], last[codes[places]], np.nan)
        grades[places] = last[codes[places]] = scale.grade(chances[places], previous)
    keys = ["entity", "quarter"]
    found = pd.Series(grades, pd.MultiIndex.from_frame(pds[keys]))
    return found.reindex(pd.MultiIndex.from_frame(rows[keys])).to_numpy()
