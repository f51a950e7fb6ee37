"""Make the report of one period for an audience: its lists, and how grades have moved."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ews.evaluation import cross_table, rank_agreement
from ews.ids import among
from ews.monitoring.migration import grade_states, migration_matrix, moved_by_model, of_cause
from ews.monitoring.ratings import compare_with_ratings, rating_class, rating_classes
from ews.monitoring.watchlist import COUNTED, subscribed
from ews.periods import to_period
from ews.pipeline.queries.largest import largest_panel
from ews.pipeline.queries.period import EVERYONE, PeriodResults, seen_by
from ews.pipeline.queries.period_lists import make_lists
from ews.pipeline.queries.period_summary import summarise
from ews.pipeline.queries.system import make_system
from ews.reports.migration import heat_map
from ews.reports.report import Migration, Movement, RatingComparison, Report
from ews.reports.summary import Summary
from ews.reports.system import System
from ews.settings.mail import Recipient
from ews.store import Database, results
from ews.store.facts import read_facts

_DRIFT_QUARTERS = 40


def make_report(
    db: Database,
    period: PeriodResults,
    audience: Recipient = EVERYONE,
    *,
    revisions: pd.DataFrame | None = None,
    edition: int = 1,
    causes: Sequence[str] = (),
    system: Callable[[], System] | None = None,
) -> Report:
    """The report as it stood then or, given ``revisions``, with what has been learnt since.

    The system is the same for every audience, and ``system`` can save making it again.
    """
    lists = make_lists(
        db, period, period.workspace.settings.report.watchlist_rows, audience, revisions
    )
    summary = Summary(**{name: getattr(lists, name) for name in Summary.__annotations__})
    parts = vars(lists) | vars(_movement(db, period, audience, summary))
    return Report(
        **parts,
        edition=edition,
        causes=list(causes),
        largest_panel=largest_panel(db, period, audience),
        system=system() if system else make_system(db, period),
    )


def make_movement(db: Database, period: PeriodResults, audience: Recipient = EVERYONE) -> Movement:
    return _movement(db, period, audience, summarise(db, period, audience))


def _movement(
    db: Database, period: PeriodResults, audience: Recipient, summary: Summary
) -> Movement:
    board, population, quarter = seen_by(audience, period).board, period.population, period.quarter
    restricted = None if len(board) == len(period.board) else board["entity"]
    current = board[board["status"].isin(COUNTED)]
    return Movement(
        **vars(summary),
        migration=_migration(db, period, audience),
        drift=results.drift(db, population, quarter - _DRIFT_QUARTERS + 1, quarter, restricted),
        ratings=_ratings(read_facts(db, "ratings", population), current, period),
    )


def _migration(db: Database, period: PeriodResults, audience: Recipient) -> list[Migration]:
    found, board = [], period.board
    own = board.loc[subscribed(audience, board, period.population), "entity"]
    for span in (1, 4):
        moves = results.moves(db, period.population, period.quarter, period.quarter, span)
        # One that has grown past a subscriber's bound is judged as in the counts: as it is now.
        on_board = among(moves["entity"], board["entity"])
        then = subscribed(audience, moves, period.population)
        moves = moves[np.where(on_board, among(moves["entity"], own), then)]
        if len(moves):
            states = grade_states(len(period.scale.grades))
            matrix, note = migration_matrix(moves, states), moved_by_model(moves, states)
            models = heat_map(migration_matrix(of_cause(moves, "model"), states)) if note else None
            since = to_period(period.quarter - span)
            found.append(
                Migration(since, span, heat_map(matrix), heat_map(matrix, True), note, models)
            )
    return found


def _ratings(
    ratings: pd.DataFrame, board: pd.DataFrame, period: PeriodResults
) -> list[RatingComparison]:
    found = []
    graded = board[board["grade"].notna() & among(board["entity"], ratings["entity"])]
    for kind in ("agency", "camels") if len(graded) else ():
        beside = compare_with_ratings(graded, ratings, period.scale, kind).dropna(subset="gap")
        if len(beside):
            grades = graded.loc[beside.index, "grade"].astype(int)
            order = [*range(1, len(period.scale.grades) + 1), *rating_classes(kind)]
            table = cross_table(grades, rating_class(beside["notch"], kind), order)
            found.append(RatingComparison(kind, rank_agreement(grades, beside["notch"]), table))
    return found
