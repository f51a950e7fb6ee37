"""The system as a whole, as it was known in a period."""

from typing import NamedTuple

import pandas as pd

from ews.ids import among
from ews.items import Kind
from ews.monitoring.concentrations import concentrations
from ews.monitoring.system import system_history
from ews.monitoring.watchlist import groups
from ews.periods import to_period
from ews.pipeline.queries.period import PeriodResults, load_period
from ews.pipeline.queries.results import scored_quarter
from ews.reports.system import System
from ews.severities import Severity
from ews.store import Database, connect
from ews.store import system as sums
from ews.store.losses import read_loss_rates
from ews.workspace import Workspace

_COUNTS = ("entities", "on_alert", "run_tested", "run_failures")


class Sums(NamedTuple):
    currency: str | None
    foreign: list[str]
    scored: pd.DataFrame
    filed: pd.DataFrame


def read_sums(db: Database, population: str, kind: Kind, quarter: int) -> Sums:
    """The part of `make_system` that reads every period."""
    currency, foreign = sums.in_other_currencies(db, population, quarter)
    filed = sums.filed_sums(db, population, quarter if kind == "bank" else 0, currency)
    return Sums(currency, foreign, sums.scored_sums(db, population, quarter, foreign), filed)


def make_system(db: Database, period: PeriodResults, read: Sums | None = None) -> System:
    population, quarter = period.population, period.quarter
    kind, board = period.workspace.population(population).kind, period.board
    currency, foreign, scored, filed = read or read_sums(db, population, kind, quarter)
    history = system_history(scored, filed)

    rows = board[groups(board)["entities"] & board["filed_in"].notna()]
    grave = period.alerts.loc[period.alerts["severity"] >= Severity.HIGH, "entity"]
    apart = among(rows["entity"], pd.Series(foreign, dtype="str"))
    amounts = {name: rows[name].mask(apart) for name in ("total_assets", "expected_loss")}
    rows = rows.assign(on_alert=among(rows["entity"], grave), **amounts)
    if kind == "bank":
        filings = rows[["entity"]].assign(quarter=rows["filed_in"].astype(int))
        rows = rows.join(sums.lending(db, population, filings), on="entity")
    rates = read_loss_rates(db, population)
    return System(
        kind=kind,
        quarter=quarter,
        history=history.set_index("quarter"),
        concentrations=concentrations(rows, period.workspace.settings.losses.size_bounds),
        loss_rates=rates[rates["quarter"] == quarter],
        currency=currency,
        in_other_currencies=int(apart.sum()),
        run_missing=next(iter(rows["run_missing"].dropna().mode()), ""),
    )


def read_system(
    workspace: Workspace, table: str, population: str, period: str | None = None
) -> pd.DataFrame:
    """The table system or loss_rates, or that of the concentrations, by default the newest."""
    with connect(workspace) as db:
        quarter = scored_quarter(db, population, period)
        if table == "loss_rates":
            rows = read_loss_rates(db, population)
            rows["to_assets"] = rows["to_assets"].where(rows["to_assets"] < float("inf"))
        else:
            system = make_system(db, load_period(workspace, db, population, quarter))
            rows = system.history.reset_index()
            if table == "concentrations":
                rows = system.concentrations.assign(quarter=quarter)
    rows = rows[rows["quarter"] == quarter] if period else rows
    rows = rows.astype({name: "Int64" for name in _COUNTS if name in rows})
    rows.insert(0, "period", rows.pop("quarter").map(to_period))
    return rows.assign(population=population).reset_index(drop=True)
