"""Read a population from the store, as the frames that the science works on."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ews.evaluation.outcomes import has_failed
from ews.indicators.common import yearly_mean
from ews.indicators.firm import ready_ratios
from ews.indicators.frame import build_indicators, with_extras
from ews.indicators.history import (
    LOOKBACK_QUARTERS,
    longest_lag,
    select_rows,
    split_lag,
    with_columns,
)
from ews.indicators.mergers import without_purchases
from ews.indicators.panel_columns import PANEL
from ews.indicators.zscores import ZPast, rolling_quarters
from ews.items import items_of
from ews.periods import to_period, to_quarter
from ews.pipeline.market import with_market
from ews.pipeline.run_capital import RUN_FIGURES, with_run_capital
from ews.pipeline.z_past import z_past_before
from ews.store import connect
from ews.store.facts import read_attributes, read_facts, read_series
from ews.store.filings import given_ratios, has_filings_before, read_filings
from ews.store.mergers import read_purchases
from ews.store.pieces import Piece
from ews.workspace import Workspace

# Features look back over trailing years, which themselves look back over flows.
_FLOW_QUARTERS = 8
WINDOW_QUARTERS = LOOKBACK_QUARTERS + _FLOW_QUARTERS
_ATTRIBUTES = ("institution_type", "listed")
_YES, _NO = ("1", "1.0", "true", "yes", "y"), ("0", "0.0", "false", "no", "n")


def load_panel(
    workspace: Workspace,
    population: str,
    through: str | None = None,
    since: str | None = None,
    columns: Iterable[str] = (),
) -> pd.DataFrame:
    """The indicator frame: a row for each filing in force, by entity and quarter. No outcomes.

    ``columns`` names extras: ``<column>_lag<k>``, and the indicators computed on demand. A row's
    values depend on neither ``through`` nor ``since``.
    """
    columns = list(columns)
    PANEL.require(columns)
    first = to_quarter(since) - longest_lag(columns) if since else None
    filings, past = read_window(
        workspace, population, first, to_quarter(through) if through else None
    )
    frame = build_panel(workspace, population, filings, past, columns)
    if "run_rank" in {split_lag(name)[0] for name in columns}:
        failed = has_failed(frame, load_events(workspace, population))
        frame = with_extras(with_run_capital(workspace, population, frame, failed), columns)
    if since and (frame["quarter"] < to_quarter(since)).any():
        frame = select_rows(frame, frame["quarter"] >= to_quarter(since))
    return frame


def read_window(
    workspace: Workspace,
    population: str,
    first: int | None,
    last: int | None,
    entities: Sequence[str] | None = None,
    piece: Piece | None = None,
) -> tuple[pd.DataFrame, ZPast | None]:
    """What the indicators of some quarters rest on: recent filings, and the Z-scores' past."""
    items, start, past = items_of(workspace.population(population).kind), 0, None
    with connect(workspace) as db:
        if first is not None:
            reach = max(LOOKBACK_QUARTERS, rolling_quarters(workspace.settings.zscores))
            start = first - reach - _FLOW_QUARTERS
            if has_filings_before(db, population, start):
                past = z_past_before(workspace, db, population, first, entities, piece)
                start = min(start, past.quarter + 1 - _FLOW_QUARTERS)
        return read_filings(
            db, population, items, start, last, entities=entities, piece=piece
        ), past


def build_panel(
    workspace: Workspace,
    population: str,
    filings: pd.DataFrame,
    past: ZPast | None,
    columns: Iterable[str],
    ratios: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The indicator frame of these filings, which need not be those in force.

    ``ratios`` are the population's `given_ratios`, for a caller that builds several frames.
    """
    kind = workspace.population(population).kind
    with connect(workspace) as db:
        attributes = read_attributes(db, population, _ATTRIBUTES, filings["entity"])
        vix, purchases = read_series(db, "vix"), read_purchases(db, population)
        if kind == "firm" and ratios is None:
            ratios = given_ratios(db, population)
    filings = _typed(filings, attributes)
    frame = build_indicators(filings, kind, workspace.settings.zscores, past=past)
    frame = without_purchases(frame, purchases)
    codes, quarters = pd.factorize(frame["quarter"])
    nothing = np.full(len(frame), np.nan)
    context = {
        "period": pd.array([to_period(q) for q in quarters], dtype="str").take(codes),
        "vix": yearly_mean(vix, frame["end_date"]) if len(vix) else nothing,
        "listed": _listed(frame, attributes) if len(attributes) else nothing,
    }
    if ratios is not None and len(ratios):  # these filings may be those of only some firms
        context["ready_ratios"] = ready_ratios(frame, ratios)
    frame = with_market(workspace, population, with_columns(frame, context))
    columns = list(columns)
    if any(split_lag(name)[0] in RUN_FIGURES for name in columns):
        frame = with_run_capital(workspace, population, frame)
    return PANEL.checked(with_extras(frame, columns))


def load_events(workspace: Workspace, population: str) -> pd.DataFrame:
    """Failures and other events: entity, event, date, name, acquirer, acquirer_id, announced."""
    with connect(workspace) as db:
        return read_facts(db, "events", population)


def load_ratings(workspace: Workspace, population: str) -> pd.DataFrame:
    """External ratings: entity, agency, date, rating, scale, notch."""
    with connect(workspace) as db:
        return read_facts(db, "ratings", population)


def load_attributes(workspace: Workspace, population: str) -> pd.DataFrame:
    """Entity, attribute, value."""
    with connect(workspace) as db:
        return read_facts(db, "attributes", population)


def _typed(filings: pd.DataFrame, attributes: pd.DataFrame) -> pd.DataFrame:
    """A filing's own type is that of its time, so the undated attribute only fills the gaps."""
    given = attributes[attributes["attribute"] == "institution_type"]
    if given.empty:
        return filings
    types = filings["entity"].map(given.set_index("entity")["value"]).astype("str")
    if "institution_type" in filings:
        types = filings["institution_type"].astype("str").fillna(types)
    return filings.assign(institution_type=types)


def _listed(frame: pd.DataFrame, attributes: pd.DataFrame) -> np.ndarray:
    words = attributes[attributes["attribute"] == "listed"].set_index("entity")["value"].str.lower()
    flags = words.map(dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)).astype(float)
    return flags.reindex(frame["entity"]).to_numpy(float)
