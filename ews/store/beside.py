"""Read the database on a second core. Most of our queries are too small for DuckDB to split."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Any

from ews.store.connection import Database
from ews.store.migrations import quoted

Start = Callable[..., Future[Any]]


@contextmanager
def beside(db: Database, threads: int = 1) -> Iterator[Start]:
    """Gives ``start(function, *arguments)``, which calls it on another thread.

    Its first argument is a connection of its own, which sees only what has been committed. The
    end of the block waits for all.
    """
    [(name,)] = db.execute("SELECT current_database()").fetchall()

    def call(own: Database, function: Callable[..., Any], *arguments: Any) -> Any:
        with closing(own):
            own.execute(f"USE {quoted(name)}; SET enable_progress_bar = false")
            return function(own, *arguments)

    with ThreadPoolExecutor(threads) as pool:
        yield lambda *work: pool.submit(call, db.cursor(), *work)
