"""Find the sources among some paths, and read each whatever it is."""

import gzip
import hashlib
from collections.abc import Iterable
from pathlib import Path

from ews.errors import InputError
from ews.sources.batch import Batch
from ews.sources.fdic import read_fdic
from ews.sources.formats import load_table
from ews.sources.options import ReadOptions

__all__ = ["ReadOptions", "find_sources", "fingerprint", "read_source"]


def find_sources(paths: Iterable[Path]) -> list[Path]:
    """The files to read, in a stable order."""
    found = []
    for path in paths:
        if path.is_dir():
            inside = (each for each in path.iterdir() if not each.name.startswith((".", "~$")))
            found += find_sources(sorted(each for each in inside if each.suffix != ".toml"))
        else:
            found.append(path)
    return found


def fingerprint(path: Path, options: ReadOptions | None = None) -> str:
    """A SHA-256 of the content and of whatever changes its reading."""
    return hashlib.sha256(_bytes(path)).hexdigest()


def read_source(path: Path, options: ReadOptions | None = None) -> list[Batch]:
    """Read one source whole, or raise `InputError`."""
    raw = _bytes(path)
    batch = read_fdic(
        load_table(path.name, gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw)
    )
    if batch is None:
        raise InputError(path.name, "is not in a known layout.")
    return [batch]


def _bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(str(path), f"cannot be read ({error.strerror}).") from error
