"""The DuckDB database: all SQL lives here and in storage/."""

from ews.store.connection import Database, connect, transaction
from ews.store.frames import insert, query, scalar

__all__ = ["Database", "connect", "insert", "query", "scalar", "transaction"]
