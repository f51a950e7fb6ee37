"""Score changed filings with the very models that scored the real ones. It never fits or writes."""

import functools
import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ews.errors import EwsError, ModelError
from ews.evaluation.outcomes import HORIZONS
from ews.indicators import portable
from ews.indicators.history import History, longest_lag, with_columns
from ews.indicators.panel_columns import PANEL
from ews.indicators.zscores import ZPast
from ews.items import items_of
from ews.models.fitting import Fitted, published
from ews.models.ladder import score_rows
from ews.models.recipe import Candidate
from ews.models.storage import to_score_with
from ews.monitoring.floor import floored
from ews.pipeline.modelling.candidates import candidate_of, ladder_of, recipes_of
from ews.pipeline.modelling.training import bundled
from ews.pipeline.panel import WINDOW_QUARTERS, build_panel, read_window
from ews.store import connect
from ews.store.filings import read_filings
from ews.store.quality_facts import version_facts
from ews.store.shown_pds import floors
from ews.workspace import Workspace

# These compare an entity with the others. They keep their real values, so that an entity's result
# is the same whether it is changed alone or with everybody.
_SURROUNDINGS = ("regional_", "system_", "funding_cost_premium", "relative_size")
_SURROUNDINGS_LOOK_BACK = 8
_KEY = ["entity", "quarter"]
PDS = [f"pd_{horizon}q" for horizon in HORIZONS]


@dataclass(frozen=True)
class Rescored:
    """``rows`` has the indicators and PDs. ``drivers`` has entity, quarter, feature and so on."""

    rows: pd.DataFrame
    drivers: pd.DataFrame


class Rescorer:
    """Keeps the models and surroundings that it has read, so it must not outlive the data."""

    def __init__(self, workspace: Workspace, population: str) -> None:
        self.workspace, self.population = workspace, population
        self._items = items_of(workspace.population(population).kind)
        self._models: dict[str, tuple[Candidate, Fitted]] = {}
        self._around: dict[tuple[object, ...], pd.DataFrame] = {}

    def read(self, wanted: pd.DataFrame) -> tuple[pd.DataFrame, ZPast | None]:
        """The filings that rows of entity, quarter and model rest on, and the Z-scores' past."""
        first = int(wanted["quarter"].min()) - longest_lag(self._needs(wanted))
        only = list(wanted["entity"]) if len(wanted) == 1 else None
        last = int(wanted["quarter"].max())
        return read_window(self.workspace, self.population, first, last, only)

    def score(
        self,
        wanted: pd.DataFrame,
        filings: pd.DataFrame,
        past: ZPast | None = None,
        drivers: int = 0,
    ) -> Rescored:
        """Score ``wanted`` (entity, quarter, model), in its order, on these filings."""
        # A stored version also says where it came from, which is no part of the panel.
        filings = filings[[name for name in filings if PANEL.get(name) is not None]]
        needs = self._needs(wanted)
        panel = build_panel(self.workspace, self.population, filings, past, needs)
        if set(needs) & set(portable.RELATIVE):
            real = self._surroundings(wanted["quarter"], list(portable.YARDSTICKS), WINDOW_QUARTERS)
            real = panel[_KEY].merge(real, on=_KEY, how="left")
            panel = with_columns(panel, portable.compute(panel, History(panel), real))
        rows = _pick(panel, wanted)
        if shared := [name for name in needs if name.startswith(_SURROUNDINGS)]:
            real = _pick(self._surroundings(wanted["quarter"], shared), wanted)
            rows = with_columns(rows, {name: real[name].to_numpy() for name in shared})
        pds = np.full((len(rows), len(PDS)), np.nan)
        explained = [rows[_KEY][:0].assign(feature="", value=0.0, contribution=0.0)]
        for version, places in wanted.groupby("model").indices.items():
            candidate, fitted = self._model(str(version))
            part, at_risk = rows.iloc[places], np.ones(len(places), bool)
            own = functools.partial(_given, fitted)
            scored = score_rows(part, at_risk, [candidate], own, drivers=drivers)
            pds[places] = scored.scores[PDS]
            keys = part[_KEY].iloc[scored.drivers["row"]].set_axis(scored.drivers.index)
            explained.append(pd.concat([keys, scored.drivers.drop(columns="row")], axis=1))
        with connect(self.workspace) as db:
            floor = floors(db, self.population).reindex(wanted["quarter"], fill_value=0)
        shown = floored(pd.DataFrame(pds, columns=PDS), floor.to_numpy(float))
        rows = with_columns(rows, {name: values.to_numpy() for name, values in shown.items()})
        return Rescored(rows, pd.concat(explained, ignore_index=True))

    def _needs(self, wanted: pd.DataFrame) -> list[str]:
        models = [self._model(version) for version in wanted["model"].dropna().unique()]
        names = (n for each, fitted in models for n in (*each.needs(), *fitted.model.features))
        return list(dict.fromkeys(names))

    def _surroundings(
        self, quarters: pd.Series, names: list[str], look_back: int = _SURROUNDINGS_LOOK_BACK
    ) -> pd.DataFrame:
        first, last = int(quarters.min()), int(quarters.max())
        if (key := (first, last, *names)) not in self._around:
            since = first - look_back - longest_lag(names)
            with connect(self.workspace) as db:
                filings = read_filings(db, self.population, self._items, since, last)
            panel = build_panel(self.workspace, self.population, filings, None, names)
            self._around[key] = panel.loc[panel["quarter"] >= first, [*_KEY, *names]]
        return self._around[key]

    def _model(self, version: str) -> tuple[Candidate, Fitted]:
        if version not in self._models:
            found = self._stored(version) or self._shipped(version)
            if found is None:
                raise EwsError(
                    f"The model {version}, which scored this period, is missing or has changed. "
                    "Score the period again with `ews backfill`."
                )
            self._models[version] = found
        return self._models[version]

    def _stored(self, version: str) -> tuple[Candidate, Fitted] | None:
        with connect(self.workspace) as db:
            facts = version_facts(db, self.population, version)
        path = self.workspace.models / self.population / f"{version}.skops"
        if not (facts and path.is_file()):
            return None
        raw, candidate = path.read_bytes(), candidate_of(self.workspace, self.population, facts[:2])
        if hashlib.sha256(raw).hexdigest() != facts[2]:
            return None
        try:
            return candidate, to_score_with(raw, candidate)
        except ModelError as error:
            raise ModelError(
                f"The model {version}, which scored this period, cannot be used. {error} Fit it "
                "and score the period again with `ews backfill --from PERIOD --to PERIOD "
                f"--population {self.population}`, or reinstall the versions that stored it."
            ) from error

    def _shipped(self, version: str) -> tuple[Candidate, Fitted] | None:
        plain = map(Candidate, recipes_of(self.workspace, self.population).values())
        for candidate in (*ladder_of(self.workspace, self.population), *plain):
            if version.startswith(f"{candidate.recipe.name}-"):
                fitted = (published if candidate.recipe.published else bundled)(candidate)
                if fitted and fitted.version == version:
                    return candidate, fitted
        return None


def _given(fitted: Fitted, _: Candidate) -> Fitted:
    return fitted


def _pick(panel: pd.DataFrame, wanted: pd.DataFrame) -> pd.DataFrame:
    near = panel.loc[panel["quarter"] >= wanted["quarter"].min(), _KEY]
    places = pd.MultiIndex.from_frame(near).get_indexer(pd.MultiIndex.from_frame(wanted[_KEY]))
    return panel.loc[near.index[places]].reset_index(drop=True)
