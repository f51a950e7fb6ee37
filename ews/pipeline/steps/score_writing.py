"""Store a scored year in one transaction, together with the grading that is then due."""

from collections.abc import Collection

import pandas as pd

from ews.indicators.frame import indicators_of
from ews.monitoring.rules import RULE_LOOKBACK_QUARTERS
from ews.periods import to_period
from ews.pipeline.steps.score_year import Tables, Year
from ews.pipeline.steps.terms import ScoringTerms
from ews.store import Database, connect, transaction, work_queue
from ews.store.connection import spare_memory
from ews.store.migrations import add_number_columns
from ews.store.scores import replace_rows, scored_periods
from ews.store.spool import Spool
from ews.store.terms import (
    inherited_periods,
    keep_scores,
    read_terms,
    record_terms,
    replace_entities,
    touched_entities,
    touches_everyone,
)
from ews.workspace import Workspace


def store_year(
    workspace: Workspace,
    population: str,
    year: Year,
    tables: Tables,
    panel: pd.DataFrame | Spool,
    terms: ScoringTerms,
    *,
    renew: bool,
    held: Collection[int] = (),
) -> list[int]:
    """Store ``tables``, and the panel's indicators of the year and of what rules look back on.

    It gives the quarters of the latter, which need not be stored again if they are named ``held``.
    """
    kind, revision = workspace.population(population).kind, year.revision
    numbers = [each.name for each in indicators_of(kind) if each.name in panel]
    if isinstance(panel, pd.DataFrame):  # the pieces on disk have no empty indicator
        numbers = [name for name in numbers if panel[name].notna().any()]
    words = ["entity", "quarter", "name", "state", "peer_group", "z_missing"]
    words += ["run_missing"] * (kind == "bank")
    indicators = panel[list(dict.fromkeys([*words, "total_assets", *numbers]))]
    with connect(workspace) as db, transaction(db):
        spare_memory(db)
        add_number_columns(db, "indicators", numbers)
        scored = scored_periods(db, population)
        # Another process may have scored newer data while this one was computing.
        quarters = [q for q in year.quarters if scored["revision"].get(q, 0) <= revision]
        if not quarters:
            return []
        unscored = []
        if terms.inherited:
            _store_touched(db, population, quarters, {**tables, "indicators": indicators}, revision)
        else:
            looked_at = _looked_at(db, population, quarters, scored.index, terms)
            unscored = [quarter for quarter in looked_at if quarter not in held]
            replace_rows(db, "indicators", population, [*unscored, *quarters], indicators)
            for table, frame in tables.items():
                replace_rows(db, table, population, quarters, frame)
            record_terms(db, population, "score", quarters, terms.text)
            anew = [quarter for quarter in quarters if renew or quarter not in scored.index]
            record_terms(db, population, "alert", anew, None)
        work_queue.wake(db, "grade", population, to_period(quarters[0]), "new scores", quiet=True)
    return unscored


def _looked_at(
    db: Database, population: str, quarters: list[int], scored: pd.Index, terms: ScoringTerms
) -> list[int]:
    """The unscored quarters that rules look back on, back to a period on other terms."""
    kept = read_terms(db, population, "score")
    others = [q for q in scored if q < quarters[0] and kept.get(q, terms.text) != terms.text]
    first = max([quarters[0] - RULE_LOOKBACK_QUARTERS, *others])
    return [quarter for quarter in range(first, quarters[-1]) if quarter not in scored]


def _store_touched(
    db: Database,
    population: str,
    quarters: list[int],
    tables: dict[str, pd.DataFrame | Spool],
    revision: int,
) -> None:
    """Where a period's terms are a guess, only the entities that a change concerns get new rows."""
    inherited = inherited_periods(db, population)
    periods = [inherited[quarter] for quarter in quarters if quarter in inherited]
    by_quarter = touched_entities(db, population, periods)
    for period in periods:
        if touches_everyone(db, population, period):
            for table, frame in tables.items():
                replace_rows(db, table, population, [period.quarter], frame)
            continue
        touched = by_quarter[period.quarter]
        for table in tables.keys() - {"periods"}:
            replace_entities(db, table, population, period.quarter, touched, tables[table])
        keep_scores(db, population, period.quarter, revision)
