"""Tell a database that DuckDB has trimmed from one that was cut short.

DuckDB counts free blocks at the file's end that it does not keep on disk. So a sound file is
often shorter than it says, and only reading all of it, or this record, shows that it is whole.
"""

from contextlib import suppress
from pathlib import Path

from ews.stamps import stamp_of


def note_length(database: Path) -> None:
    """Of a sound database that has just been closed. A lost or torn record costs only time."""
    if not is_as_noted(database):
        with suppress(OSError):
            _record(database).touch(0o600)
            _record(database).write_bytes(_facts(database))


def is_as_noted(database: Path) -> bool:
    try:
        return _record(database).read_bytes() == _facts(database)
    except OSError:
        return False


def _record(database: Path) -> Path:
    return database.parent / "state" / "database.length"


def _facts(database: Path) -> bytes:
    stamp = stamp_of(database)
    return f"{stamp.size} bytes, written at {stamp.written}\n".encode()
