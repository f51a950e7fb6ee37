"""What a run asks the database before it loads pandas, to learn whether it has anything to do."""

from datetime import date

from ews.store import Database, outbox, scalar
from ews.store.future_dates import selections

# What the loss rates, the scale in force and the faults of filters follow from. Whatever changes
# filings, prices or standings also adds a source, a decision or work.
_TELLING = (
    *("sources", "source_decisions", "work_queue", "migrations", "configuration", "kept_defaults"),
    *("periods", "loss_rates", "failure_costs", "entity_events"),
)


def anything_due(db: Database, today: date) -> bool:
    """Work, mail, a filing deadline that has passed, or rows that are dated in the future."""
    sql = """SELECT EXISTS (FROM work_queue WHERE done_at IS NULL)
                 OR EXISTS (FROM deliveries WHERE to_remake)
                 OR EXISTS (FROM periods WHERE NOT closed AND as_of::DATE < ?)"""
    return bool(scalar(db, sql, [today]) or outbox.unfinished(db) or selections(db))


def stored_state(db: Database) -> str | None:
    """Changes with all that a run holds the settings against. None while there are no filings."""
    if not (filings := scalar(db, "SELECT count(*) FROM filing_versions")):
        return None
    sums = (f"SELECT '{table}', sum(hash(*COLUMNS(*))) FROM {table}" for table in _TELLING)
    return f"{filings} {sorted(db.execute(' UNION ALL '.join(sums)).fetchall())}"
