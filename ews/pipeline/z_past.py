"""The weighted Z-scores' memory of the distant past, so that a new quarter need not read it all.

It is worked out once a year and kept in ``state/``, under a digest of the filings and settings
behind it. Where that no longer fits, or the file is lost, it is worked out again.
"""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
from filelock import FileLock

from ews import __version__, corrections
from ews.disk import write_whole
from ews.indicators.frame import Z_ITEMS, z_past_of
from ews.indicators.zscores import ZPast
from ews.items import items_of
from ews.monitoring.rules import RULE_LOOKBACK_QUARTERS
from ews.store import Database, connect
from ews.store.filings import has_filings_before, read_filings
from ews.store.history_changes import filings_mark
from ews.store.pieces import Piece
from ews.workspace import Workspace

_OLDEST_QUARTERS = 16  # an older one would have many more filings read
_SHORTEST_QUARTERS = 8  # a shorter past is read with the recent filings anyway


def z_past_before(
    workspace: Workspace,
    db: Database,
    population: str,
    since: int,
    entities: Sequence[str] | None,
    piece: Piece | None,
) -> ZPast:
    """The memory as it stood not long before a quarter. That of some entities is never kept."""
    whole = not entities and piece is None
    kept = whole and _kept(workspace, db, population, since - _OLDEST_QUARTERS, since)
    return kept or _worked_out(workspace, db, population, since - 1, entities, piece)


def keep_z_past(workspace: Workspace, population: str, newest: int) -> None:
    """Have the memory ready for the rest of this quarter's year, and for the quarter after it."""
    quarter = (newest - RULE_LOOKBACK_QUARTERS) // 4 * 4 - 1
    with connect(workspace) as db:
        short = not has_filings_before(db, population, quarter - _SHORTEST_QUARTERS)
        if short or _kept(workspace, db, population, quarter, quarter + 1):
            return
        basis = _basis(workspace, db, population, quarter)
        past = _worked_out(workspace, db, population, quarter)
    table, sink = pa.Table.from_pandas(past.rows, preserve_index=False), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    content, path = sink.getvalue().to_pybytes(), _path(workspace, population)
    workspace.state.mkdir(mode=0o700, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        write_whole(path, f"{quarter} {_digest(basis, content)}\n".encode() + content)


def _worked_out(
    workspace: Workspace,
    db: Database,
    population: str,
    quarter: int,
    entities: Sequence[str] | None = None,
    piece: Piece | None = None,
) -> ZPast:
    items = [name for name in Z_ITEMS if name in items_of(workspace.population(population).kind)]
    filings = read_filings(
        db, population, items, 0, quarter, bare=True, entities=entities, piece=piece
    )
    return z_past_of(filings, workspace.settings.zscores, quarter)


def _kept(workspace: Workspace, db: Database, population: str, low: int, high: int) -> ZPast | None:
    """If it is of a quarter from ``low`` to before ``high``, and still holds."""
    try:
        head, _, content = _path(workspace, population).read_bytes().partition(b"\n")
        number, digest = head.decode().split()
        quarter = int(number)
    except (OSError, ValueError):
        return None
    if not low <= quarter < high:
        return None
    if digest != _digest(_basis(workspace, db, population, quarter), content):
        return None
    return ZPast(quarter, pa.ipc.open_stream(content).read_pandas(use_threads=False))


def _basis(workspace: Workspace, db: Database, population: str, quarter: int) -> list[object]:
    code = __version__, corrections.latest(), workspace.population(population).kind
    settings = workspace.settings.zscores.model_dump()
    return [code, settings, quarter, filings_mark(db, population, quarter)]


def _digest(basis: list[object], content: bytes) -> str:
    return hashlib.sha256(json.dumps(basis).encode() + content).hexdigest()


def _path(workspace: Workspace, population: str) -> Path:
    return workspace.state / f"zscores-{population}.cache"
