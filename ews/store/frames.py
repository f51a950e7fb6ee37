"""Move DataFrames in and out of the database. NaN there is NULL here."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from duckdb import DuckDBPyConnection

if TYPE_CHECKING:  # an idle run uses the store, and no frame
    import pandas as pd

_ROWS_WORTH_THREADS, _MANY_ROWS = 50_000, 500_000


@contextmanager
def registered(db: DuckDBPyConnection, name: str, frame: "pd.DataFrame") -> Iterator[None]:
    """Let SQL read a frame under a name."""
    import pyarrow as pa

    db.register(name, pa.Table.from_pandas(frame, preserve_index=False, nthreads=1))
    yield
    db.unregister(name)


def insert(db: DuckDBPyConnection, table: str, frame: "pd.DataFrame") -> None:
    """Append rows, matching columns by name."""
    import pyarrow as pa

    if len(frame):
        rows = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
        # A transaction keeps what was registered until it ends. A spent generator holds nothing.
        batches = (batch for batch in rows.to_batches())
        db.register("inserted", pa.RecordBatchReader.from_batches(rows.schema, batches))
        db.execute(f"INSERT INTO {table} BY NAME FROM inserted")
        db.unregister("inserted")


def query(db: DuckDBPyConnection, sql: str, parameters: Any = None) -> "pd.DataFrame":
    """A result with text as ``str``, dates as ``datetime64``, and NaN for a NULL number."""
    import pyarrow as pa

    table = db.sql(sql, params=parameters).to_arrow_table()
    threads = _ROWS_WORTH_THREADS <= table.num_rows < _MANY_ROWS  # more would take more memory
    frame = table.to_pandas(
        date_as_object=False, split_blocks=True, self_destruct=True, use_threads=threads
    )
    if len(frame) >= _MANY_ROWS:  # Arrow would keep what it has freed, which NumPy cannot use
        pa.default_memory_pool().release_unused()
    return frame


def scalar(db: DuckDBPyConnection, sql: str, parameters: Any = None) -> Any:
    """The first value of a result, or None if it has no rows."""
    rows = db.execute(sql, parameters).fetchall()
    return rows[0][0] if rows else None
