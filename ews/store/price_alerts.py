"""The readings of price alerts. ``days`` has the entities and as_of days that are being judged."""

import pandas as pd

from ews.store import Database, query
from ews.store.frames import registered

_OURS = "r.population = $1 AND r.basis = 'prices'"
_JUDGED_AGAIN = "r.as_of >= (SELECT min(as_of) FROM days WHERE days.entity = r.entity)"
_SAME = " AND ".join(f"r.{name} = n.{name}" for name in ("entity", "rule", "as_of", "severity"))


def price_readings_before(db: Database, population: str, days: pd.DataFrame) -> pd.DataFrame:
    """The last reading of each alert before its entity's first day."""
    sql = f"""
        SELECT * EXCLUDE (population, basis) FROM alert_readings r
        WHERE {_OURS} AND ({_JUDGED_AGAIN}) IS NOT TRUE
        QUALIFY row_number() OVER (PARTITION BY entity, rule ORDER BY as_of DESC) = 1"""
    with registered(db, "days", days):
        return query(db, sql, [population])


def replace_price_readings(
    db: Database, population: str, days: pd.DataFrame, readings: pd.DataFrame, quarter: int
) -> None:
    """A reading that comes out as before keeps its row, and so the period that it was raised in."""
    with registered(db, "days", days), registered(db, "readings", readings):
        db.execute(
            f"DELETE FROM alert_readings r WHERE {_OURS} AND {_JUDGED_AGAIN} "
            f"AND NOT EXISTS (FROM readings n WHERE {_SAME})",
            [population],
        )
        db.execute(
            "INSERT INTO alert_readings BY NAME SELECT $1 AS population, 'prices' AS basis, * "
            f"FROM readings n WHERE NOT EXISTS (FROM alert_readings r WHERE {_OURS} AND {_SAME})",
            [population],
        )
    # Prices that came before any filing were listed under a later period than the filings'.
    db.execute(
        "UPDATE alert_readings r SET quarter = $2, raised = least(raised, $2), "
        f"confirmed = least(confirmed, $2) WHERE {_OURS} AND quarter > $2",
        [population, quarter],
    )
