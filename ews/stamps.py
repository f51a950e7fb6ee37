"""Tell that a file has been written, without opening it."""

from pathlib import Path
from typing import NamedTuple


class Stamp(NamedTuple):
    """All 0 if there is no such file. Only ``written`` and ``size`` last through a copy."""

    written: int = 0
    size: int = 0
    inode: int = 0
    touched: int = 0
    """Unlike ``written``, this time cannot be set back."""


def stamp_of(path: Path) -> Stamp:
    try:
        facts = path.stat()
    except OSError:
        return Stamp()
    return Stamp(facts.st_mtime_ns, facts.st_size, facts.st_ino, facts.st_ctime_ns)


def database_stamp(path: Path) -> tuple[int, ...]:
    """Of a database and its log. Changes when either is written, or another takes its place."""
    return *stamp_of(path), *stamp_of(log_of(path))


def log_of(database: Path) -> Path:
    return database.with_name(f"{database.name}.wal")
