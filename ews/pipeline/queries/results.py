"""Stored results, for the command line, the pages and the Python API."""

from typing import Literal

import pandas as pd

from ews.errors import EwsError
from ews.items import ITEMS, items_of
from ews.monitoring.migration import grade_states, matrix_by_cause, migration_matrix
from ews.monitoring.ratings import rating_classes, rating_moves
from ews.periods import quarter_of, to_period, to_quarter
from ews.pipeline.policy import load_scale
from ews.store import Database, connect, results
from ews.store.alerts import alert_actions
from ews.store.facts import read_facts
from ews.store.filings import filed_quarters, populations_with_filings
from ews.store.mergers import read_mergers
from ews.workspace import Workspace

Span = Literal[1, 4]
_SHOWN_MATCHES = 8
_WHOLE_SCORES = ("grade", "previous_grade_rescored", "run_rank", "distressed")
_ALWAYS_EXPORTED = ("run_capital_ratio", "securities_loss_ratio")


def default_population(workspace: Workspace) -> str:
    with connect(workspace) as db:
        if results.has_filings(db, "banks"):
            return "banks"
        return next(iter(populations_with_filings(db)), "banks")


def scored_quarter(db: Database, population: str, period: str | None) -> int:
    """The quarter of a scored period, by default the newest, or an error that says what to do."""
    scored = results.periods(db, population).index
    if period is None and len(scored):
        return int(scored[-1])
    if period is not None and to_quarter(period) in scored:
        return to_quarter(period)
    if period is None and (priced := results.newest_alert_quarter(db, population)):
        return priced
    filed = filed_quarters(db, population)
    if not filed:
        raise EwsError(f"There are no filings of {population} yet. Load some with `ews ingest`.")
    if period is None:
        raise EwsError(f"No period of {population} has been scored yet. Run `ews run`.")
    if to_quarter(period) in filed:
        advice = f"Run `ews backfill --from {period} --to {period}`."
        raise EwsError(f"{period} has not been scored. {advice}")
    span = f"{to_period(filed[0])} to {to_period(filed[-1])}"
    raise EwsError(f"There are no filings of {population} for {period}. They run from {span}.")


def find_entity(db: Database, population: str, text: str) -> str:
    """The id of the one entity with this id, this name, or this in its name."""
    if (entity := matching_entity(db, population, text)) is None:
        raise EwsError(f"None of the {population} has the id or name {text!r}.")
    return entity


def matching_entity(db: Database, population: str, text: str) -> str | None:
    """As `find_entity`, but None if nothing matches."""
    if results.has_filings(db, population, text.strip()):  # an id needs no search of the names
        return text.strip()
    found = results.find_entities(db, population, text.strip())
    if len(found) <= 1:
        return next(iter(found["entity"]), None)
    shown = found.head(_SHOWN_MATCHES).fillna({"name": "", "state": ""})
    lines = [f"  {r.entity}  {r.name} {r.state} (to {r.last_period})" for r in shown.itertuples()]
    lines += [f"  and {len(found) - len(shown):,} more"] * (len(found) > len(shown))
    raise EwsError("\n".join([f"{len(found):,} {population} match {text!r}. Give an id:", *lines]))


def read_table(
    workspace: Workspace, table: str, population: str, period: str | None = None
) -> pd.DataFrame:
    """Filings, scores, alerts, actions, indicators, ranks, drivers, findings or market."""
    kind = workspace.population(population).kind
    if table == "market":
        from ews.pipeline.market import market_history

        history = market_history(workspace, population)
        return history[history["period"] == period] if period else history
    with connect(workspace) as db:
        if table == "mergers":
            mergers = read_mergers(db, population)
            in_period = mergers["date"].map(quarter_of) == (period and to_quarter(period))
            return mergers[in_period] if period else mergers
        if table == "filings":
            others = ITEMS.keys() - items_of(kind)
            quarter = to_quarter(period) if period else None
            return results.read_view(db, table, population, quarter, dropped=list(others))
        quarter = scored_quarter(db, population, period) if period else None
        if table == "alerts":
            return results.alert_spells(db, population, to_period(quarter) if quarter else None)
        if table == "actions":
            actions = alert_actions(db, population)
            return actions[actions["period"] == to_period(quarter)] if quarter else actions
        if table == "ranks":  # thirty years of them would be fifty million rows
            table, quarter = "peer_ranks", scored_quarter(db, population, period)
        rows = results.read_view(db, table, population, quarter, dropped=["source_id"])
    if table == "scores":
        rows = rows.astype(dict.fromkeys(_WHOLE_SCORES, "Int64"))
    if table == "indicators" and len(rows):
        kept = _ALWAYS_EXPORTED if kind == "bank" else ()
        return rows[[name for name in rows if name in kept or rows[name].notna().any()]]
    return rows


def read_moves(
    workspace: Workspace, population: str, first: str | None, last: str | None, span: Span | None
) -> tuple[pd.DataFrame, Span]:
    """Moves that end from ``first`` to ``last``, and their span: a year for yearly filers."""
    with connect(workspace) as db:
        end = scored_quarter(db, population, last)
        span = span or usual_span(db, population)
        return results.moves(db, population, to_quarter(first) if first else end, end, span), span


def usual_span(db: Database, population: str) -> Span:
    scored = results.periods(db, population).index
    return 1 if scored.isin(scored + 1).any() or len(scored) < 2 else 4


def migration_by_period(
    workspace: Workspace, population: str, period: str | None, span: Span | None = None
) -> pd.DataFrame:
    """A matrix for one period, or for each: to where each grade of ``span`` quarters ago moved."""
    states = grade_states(len(load_scale(workspace, population).grades))
    with connect(workspace) as db:
        span = span or usual_span(db, population)
        last = scored_quarter(db, population, period) if period else 10**6
        ends = [last] if period else range(last, last - span, -1)
        moves = pd.concat(
            results.moves(db, population, last if period else 0, end, span) for end in ends
        )
    matrices = [
        matrix_by_cause(rows, states).assign(period=period, span=span, population=population)
        for period, rows in (moves.groupby("period") if len(moves) else [("", moves)])
    ]
    found = pd.concat(matrices, ignore_index=True)
    last_columns = ["model_count", "count_as_given"]
    return found[[*found.columns.drop(last_columns), *last_columns]]


def rating_migration(
    workspace: Workspace,
    population: str,
    first: str | None,
    last: str | None,
    span: Span,
    agency: str | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The moves of the official ratings and their matrix, by default over all their years."""
    with connect(workspace) as db:
        ratings = read_facts(db, "ratings", population).dropna(subset="notch")
    agencies = ", ".join(sorted(ratings["agency"].unique()))
    if ratings.empty:
        raise EwsError(f"There are no ratings of {population}. Load some with `ews ingest`.")
    if agency:
        ratings = ratings[ratings["agency"].str.lower().str.contains(agency.lower(), regex=False)]
    if ratings["scale"].nunique() != 1:
        cause = (
            f"No agency matches {agency!r}" if ratings.empty else "The ratings are on two scales"
        )
        raise EwsError(f"{cause}. Choose one with --agency: {agencies}.")
    end = to_quarter(last) if last else quarter_of(ratings["date"].max())
    start = to_quarter(first) if first else end if last else quarter_of(ratings["date"].min())
    moves = rating_moves(ratings, min(start, end), end, span)
    return moves, migration_matrix(moves, rating_classes(ratings["scale"].iloc[0]))
