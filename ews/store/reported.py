"""What each edition of a period's report said, and where it went."""

from contextlib import closing

import duckdb
import pandas as pd

from ews.store import Database, query
from ews.store.connection import lent
from ews.store.engine import open_read_only
from ews.workspace import Workspace

# A report's key is report/POPULATION/PERIOD/EDITION/...
_MAILS = """
    SELECT try_cast(split_part(key, '/', 4) AS INTEGER) AS edition, address, status,
           if(status = 'sent', last_tried, NULL) AS sent_at, subject, file
    FROM outbox JOIN deliveries USING (key) WHERE starts_with(key, ?) ORDER BY position, address"""


def editions(db: Database, population: str, quarter: int) -> pd.DataFrame:
    """Edition, made_at, and whether its figures were ``kept``."""
    sql = """SELECT edition, made_at, edition IN (
        SELECT edition FROM reported_editions WHERE population = $1 AND quarter = $2) AS kept
        FROM reports WHERE population = $1 AND quarter = $2 ORDER BY edition"""
    return query(db, sql, [population, quarter])


def edition_states(db: Database, population: str, quarter: int, edition: int) -> pd.DataFrame:
    sql = """SELECT entity, status, pd_4q, grade, alerts FROM reported_editions
             WHERE population = ? AND quarter = ? AND edition = ?"""
    return query(db, sql, [population, quarter, edition])


def report_mails(
    workspace: Workspace, db: Database, population: str, period: str
) -> pd.DataFrame | None:
    """None if only the snapshot can be read just now, which holds no addresses."""
    given = [f"report/{population}/{period}/"]
    if lent.get() is None:
        return query(db, _MAILS, given)
    try:
        with closing(open_read_only(workspace.database)) as whole:
            return query(whole, _MAILS, given)
    except duckdb.Error:
        return None


def names_of(db: Database, population: str, quarter: int) -> pd.Series:
    """By entity, the name in its last filing up to a quarter, whether or not that is in force."""
    sql = """SELECT entity, arg_max(name, (in_force, quarter, version)) AS name FROM filing_versions
             WHERE population = $1 AND quarter BETWEEN $2 - 8 AND $2 GROUP BY 1"""
    return query(db, sql, [population, quarter]).set_index("entity")["name"]
