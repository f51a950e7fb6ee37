"""A DuckDB that stays loaded, to which the database is attached only while it is in use.

Starting DuckDB takes several times as long as attaching a file, and only the file is locked.
"""

import threading
import time
import zlib
from contextlib import suppress
from io import FileIO
from pathlib import Path

import duckdb

from ews.stamps import database_stamp
from ews.store.blocks import read_piece
from ews.store.identity import OFFLINE
from ews.store.length import note_length

# Only stopping DuckDB gives all of its memory back. After a long spell, that costs next to nothing.
_LONG_SECONDS = 1.0
# The files that this process has locked for writing.
_held: set[Path] = set()
_opening = threading.Lock()


class Engine:
    """For one database file. Callers take turns."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.users = 0
        self.sound = False
        """Whether the file has been checked since it was attached, and nothing has failed since."""
        self._duckdb: duckdb.DuckDBPyConnection | None = None
        self._attached_at: float | None = None
        self._bytes: FileIO | None = None
        self._reading = threading.Lock()
        self._left_sound: tuple[int, ...] | None = None

    @property
    def attached(self) -> bool:
        return self._attached_at is not None

    @property
    def seconds_held(self) -> float:
        return 0.0 if self._attached_at is None else time.monotonic() - self._attached_at

    def attach(self) -> None:
        if self._duckdb is None:
            spill = {"temp_directory": f"{self.path}.tmp"}
            self._duckdb = duckdb.connect(config={**OFFLINE, **spill})
        name = str(self.path).replace("'", "''")
        try:
            with _opening:
                # Without the type, DuckDB would look into the file as in `open_read_only`.
                self._duckdb.execute(f"ATTACH '{name}' AS ews (TYPE duckdb)")
                _held.add(self.path)
        except BaseException as error:
            if not is_locked(error):
                self.stop()
            raise
        self._attached_at = time.monotonic()
        self.sound = self._left_sound == database_stamp(self.path)

    def connection(self) -> duckdb.DuckDBPyConnection:
        """With temporary tables and a transaction of its own."""
        assert self._duckdb is not None
        db = self._duckdb.cursor()
        # By default DuckDB takes 80% of the machine's memory before it spills to disk.
        limits = "SET memory_limit = '2GB'; RESET threads"
        db.execute(f"USE ews; SET enable_progress_bar = false; {limits}")
        return db

    def checksum_of(self, block: int) -> int:
        # Closing the file would drop this process's lock, so it stays open until it is detached.
        with self._reading:
            self._bytes = self._bytes or FileIO(self.path)
            content = read_piece(self._bytes, 1 + block)
        return zlib.crc32(content)

    def detach(self) -> None:
        """Write the log into the file, and let other processes in."""
        if self._duckdb is None or not self.attached:
            return
        keep = False
        try:
            with suppress(duckdb.Error):  # on a full disk, what was committed stays in the log
                self._duckdb.execute("DETACH ews")
                keep = self.sound and self.seconds_held < _LONG_SECONDS
        finally:
            self._attached_at = None
            if not keep:
                self.stop()
            if self._bytes:
                self._bytes.close()
                self._bytes = None
            _held.discard(self.path)
        self._left_sound = database_stamp(self.path) if self.sound else None
        if self.sound:
            note_length(self.path)

    def stop(self) -> None:
        running, self._duckdb, self._attached_at = self._duckdb, None, None
        if running is not None:
            running.close()


def open_read_only(path: Path) -> duckdb.DuckDBPyConnection:
    """Refused while another thread, or this one, has the file attached.

    DuckDB would refuse too, but only after it had opened and closed the file. That drops the
    process's lock, and lets a second writer in.
    """
    with _opening:
        if path in _held:
            raise duckdb.ConnectionException(f"{path.name} is in use by this process.")
        return duckdb.connect(path, read_only=True, config=dict(OFFLINE))


def is_locked(error: BaseException) -> bool:
    """Whether an opening failed because another process has the file."""
    text = str(error)
    return "lock" in text.partition("\n")[0].lower().split() or "used by another process" in text
