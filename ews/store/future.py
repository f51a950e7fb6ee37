"""Rows dated in the future, which release 0.1.0 stored: find them, and set them aside."""

import logging
import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import pandas as pd

from ews.periods import quarter_of, to_period
from ews.store import Database, query, work_queue
from ews.store.decisions import early_sources, want_again
from ews.store.filings import populations_with_filings
from ews.store.future_dates import last_day_of, selections
from ews.store.terms import note_retouched
from ews.store.told_before import note_void
from ews.workspace import Workspace

_BY_QUARTER = (
    *("periods", "period_terms", "pds", "drivers", "findings", "indicators", "standings"),
    *("challenger_pds", "rescored", "distress_drivers", "reported", "restatements"),
)
CAUSE = "rows set aside for a date in the future"
_SHOWN = 5
_SPAN = re.compile(r"filings? of (\S+) for (\d{4}Q\d)(?: to (\d{4}Q\d))?")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FutureRows:
    """Those of one file and one sort, by the first of them."""

    file: str
    what: str
    whose: str
    day: date
    rows: int

    @property
    def sentence(self) -> str:
        more = f", and {self.rows - 1:,} more are in the future" * (self.rows > 1)
        return f"in {self.file}, the {self.what} of {self.whose} is dated {self.day}{more}"


def future_fault(found: list[FutureRows]) -> str:
    return (
        f"Stored rows are dated in the future: {_listed(found)}. Run `ews run`, which sets those "
        "rows aside and keeps the rest, or take the file back with `ews sources withdraw`."
    )


def set_aside_note(found: list[FutureRows]) -> str:
    note = f"Set aside for a date in the future: {_listed(found)}. Ingest them with the right date."
    if any(each.what == "filing date" for each in found):
        note += (
            " A filing whose filing date was wrong stays in force without one. Any correction of "
            "it was passed over meanwhile: ingest that again."
        )
    return note


def _listed(found: list[FutureRows]) -> str:
    return "; ".join(each.sentence for each in found[:_SHOWN]) + "; ..." * (len(found) > _SHOWN)


def last_quarter(db: Database) -> int:
    return quarter_of(last_day_of(db))


def _summed_up(db: Database, rows: str, given: list[object]) -> list[FutureRows]:
    sql = f"""SELECT s.name, what, arg_min(whose, (day, whose)), min(day), count(*)
              FROM ({rows}) r JOIN sources s ON s.id = r.source_id GROUP BY s.id, s.name, what
              ORDER BY s.id, what"""
    return [FutureRows(*row) for row in db.execute(sql, given).fetchall()]


def future_rows(db: Database) -> list[FutureRows]:
    return [each for _, _, rows in selections(db) for each in _summed_up(db, rows, [])]


def set_aside_since(db: Database, since: datetime) -> list[FutureRows]:
    return _summed_up(db, "FROM set_aside WHERE set_aside_at >= ?", [since])


def set_aside(db: Database, workspace: Workspace) -> None:
    """Move such rows to `set_aside`, undo what they did, and wake the steps.

    A filing whose filing date alone is wrong stays in force, as one that gave no such date.
    """
    found = selections(db)
    lags = {name: each.reporting_lag_days for name, each in workspace.settings.populations.items()}
    for table, where, rows in found:
        _log.warning(set_aside_note(_summed_up(db, rows, [])))
        # A withdrawal stores other files' rows again, and these with them.
        known = "SELECT * EXCLUDE (set_aside_at) FROM set_aside"
        db.execute(f"INSERT INTO set_aside BY NAME {rows} EXCEPT {known}")
        if where.startswith("filed"):
            _undate(db, where, lags)
        else:
            db.execute(f"DELETE FROM {table} t WHERE {where}")
    if found:
        _drop_results(db)
        for population in populations_with_filings(db):
            work_queue.wake(db, "score", population, None, CAUSE)


def _undate(db: Database, where: str, lags: dict[str, int]) -> None:
    rows = query(
        db, f"SELECT population, entity, quarter, source_id FROM filing_versions WHERE {where}"
    )
    note_retouched(db, rows)
    _want_lost_corrections(db, rows)
    for population, first in rows.groupby("population")["quarter"].min().items():
        due = f"end_date + {lags.get(population, 0)}"
        # Later versions of the filing have taken over the wrong day.
        db.execute(
            f"""UPDATE filing_versions
            SET filed = if(filed > $2, NULL, filed),
                available = if(available > $2, {due}, available),
                known_from = if(known_from <= $2, known_from, if(version = 1, {due}, (
                    SELECT loaded_at::DATE FROM sources WHERE id = source_id)))
            WHERE population = $1 AND (entity, quarter) IN (
                SELECT (entity, quarter) FROM filing_versions WHERE population = $1 AND {where})""",
            [population, last_day_of(db)],
        )
        work_queue.wake(db, "score", population, to_period(first), CAUSE)


def _want_lost_corrections(db: Database, rows: pd.DataFrame) -> None:
    """Have the later files that lost rows of these periods read again when they next come."""
    wrong = rows.groupby(["population", "quarter"])["source_id"].min()
    early = early_sources(db)
    wanted = [
        source_id
        for source_id, message in early.loc[early["partial"], "message"].items()
        for whose, first, last in _SPAN.findall(message)
        for (population, quarter), after in wrong.items()
        if whose == population
        and source_id > after
        and first <= to_period(quarter) <= (last or first)
    ]
    want_again(db, wanted)


def _drop_results(db: Database) -> None:
    day = last_day_of(db)
    last = quarter_of(day)
    note_void(db, last)
    for table in _BY_QUARTER:
        db.execute(f"DELETE FROM {table} WHERE quarter > ?", [last])
    db.execute("DELETE FROM market_scores WHERE as_of > ?", [day])
    db.execute(
        "DELETE FROM alert_readings WHERE if(basis = 'prices', as_of > $1, quarter > $2)",
        [day + timedelta(days=1), last],
    )
    # What was listed under the false period belongs to the newest true one.
    newest = "coalesce((SELECT max(quarter) FROM periods p WHERE p.population = t.population), $1)"
    for table, column in (
        *(("alert_readings", name) for name in ("quarter", "raised", "confirmed")),
        ("alert_actions", "quarter"),
        ("restatements", "noticed_in"),
    ):
        db.execute(f"UPDATE {table} t SET {column} = {newest} WHERE {column} > $1", [last])
