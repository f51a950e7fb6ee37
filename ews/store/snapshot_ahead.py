"""Fingerprint the large tables while the report is being written, which changes none of them."""

from contextlib import suppress
from pathlib import Path

import duckdb

from ews.store.connection import Database
from ews.store.fingerprints import Checksums, Fingerprints, fingerprints

# Whatever writes to one of these also adds a source, a decision or work, or finishes work.
_SETTLED = {
    *("sources", "filing_versions", "entity_events", "series", "history_changes", "findings"),
    *("indicators", "pds", "drivers", "distress_drivers", "rescored", "standings"),
    "alert_readings",
}
_taken: dict[Path, tuple[object, Fingerprints]] = {}


def take_ahead(db: Database, path: Path, before: Fingerprints, checksum: Checksums) -> None:
    with suppress(duckdb.Error):  # publishing will meet it again, and tell
        state = _state(db)
        db.execute("CHECKPOINT")
        _taken[path] = state, fingerprints(db, before, checksum, _SETTLED, threads=1)


def taken_ahead(db: Database, path: Path) -> Fingerprints:
    """Those that still hold: all of them, or none."""
    state, taken = _taken.pop(path, (None, {}))
    return taken if taken and state == _state(db) else {}


def _state(db: Database) -> object:
    sql = """SELECT max(id), max(created_at), count(done_at) FILTER (step <> 'report'),
                    (SELECT sum(hash(s)) FROM sources s), (SELECT count(*) FROM source_decisions)
             FROM work_queue"""
    return db.execute(sql).fetchall()
