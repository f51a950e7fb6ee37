"""Which stored rows are dated in the future. An idle run asks, so this needs no pandas."""

from datetime import date

from ews.clock import last_possible_day
from ews.periods import quarter_end, quarter_of
from ews.store import Database, scalar

# A mapping dates a flagged filing's event whole months after the filing, which may be ahead.
_FLAGGED = """EXISTS (
    FROM filing_versions f WHERE f.source_id = t.source_id AND f.entity = t.entity
      AND t.date < f.available + INTERVAL 11 YEAR
      AND day(t.date) = least(day(f.available), day(last_day(t.date))))"""
# Table, what the date is of, whose row it is, the date, and when that is wrong.
_DATED = (
    ("filing_versions", "period's end", "entity", "end_date", "end_date > {quarter_end}"),
    ("filing_versions", "filing date", "entity", "filed",
     "filed > {day} AND end_date <= {quarter_end}"),
    ("entity_events", "event", "entity", "date", f"date > {{day}} AND NOT {_FLAGGED}"),
    ("ratings", "rating", "entity", "date", "date > {quarter_end}"),
    ("prices", "share price", "entity", "date", "date > {day}"),
    ("splits", "split", "entity", "date", "date > {day}"),
    ("series", "market value", "series", "date", "date > {quarter_end}"),
)  # fmt: skip


def last_day_of(db: Database) -> date:
    """A clock that has been set back must not turn the stored rows into future ones."""
    stored = scalar(db, "SELECT max(loaded_at)::DATE FROM sources")
    return max(last_possible_day(), stored or date.min)


def selections(db: Database) -> list[tuple[str, str, str]]:
    """Table, condition, and a query for its rows as `set_aside` holds them."""
    day = last_day_of(db)
    limits = {"day": f"DATE '{day}'", "quarter_end": f"DATE '{quarter_end(quarter_of(day))}'"}
    found = []
    for table, what, whose, column, wrong in _DATED:
        where = wrong.format(**limits)
        if scalar(db, f"SELECT 1 FROM {table} t WHERE {where} LIMIT 1"):
            rows = f"""SELECT source_id, $${what}$$ AS what, {whose} AS whose, {column} AS day,
                              to_json(t)::VARCHAR AS content FROM {table} t WHERE {where}"""
            found.append((table, where, rows))
    return found
