"""What is known of a workspace's health: the daemon's own record, and an overview of the database.

The record is a file and not a table, so that it can be kept while the database is the trouble.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from ews.disk import write_whole
from ews.errors import EwsError

log = logging.getLogger(__name__)

# Long enough to outlast `is_running`, which takes the lock for an instant.
_LOCK_PATIENCE_SECONDS = 1.0


class PopulationOverview(BaseModel):
    name: str
    newest: str
    """The newest period with any filing."""
    filings: int
    scored: str | None
    """The newest scored period."""
    expected: str
    """The period that should come next, or that has only begun to come."""
    due: date
    open_alerts: dict[str, int]
    non_filer_alerts: dict[str, int] = {}
    """Those of entities that did not file, which ``open_alerts`` leaves out."""
    outdated: list[str] = []
    """The scored periods that lack a correction."""
    corrections: list[str] = []
    """What was wrong in them."""
    model_faults: dict[str, str] = {}
    """By period, oldest first."""


class Undelivered(BaseModel):
    address: str
    subject: str
    since: datetime
    error: str | None


class Run(BaseModel):
    command: str
    time: datetime
    error: str | None


class Overview(BaseModel):
    populations: list[PopulationOverview] = []
    pending: dict[str, int] = {}
    """How much work waits for each step."""
    pending_since: datetime | None = None
    revision: int = 0
    unfinished_mail: int = 0
    waiting_mail: list[Undelivered] = []
    refused_mail: list[Undelivered] = []
    expired_mail: list[Undelivered] = []
    sent_mail: int = 0
    filter_faults: list[str] = []
    """Of the recipients' filters that match nobody."""
    last_run: Run | None = None
    input_notes: list[str] = []
    misread: list[str] = []
    """The SEC filers whose figures are still as release 0.1.0 read them."""
    without_costs: list[str] = []
    """The lists of failures that release 0.1.0 read, and whose costs it left out."""
    future_rows: str | None = None
    """What to tell of stored rows that are dated in the future."""
    set_aside: str | None = None
    """The same, for a while after they have been set aside."""
    stamp: tuple[int, ...] = ()
    """`database_stamp` at the time of the overview."""


class JobRecord(BaseModel):
    covered: datetime
    """When its last good run began, or when it was first scheduled."""
    last_run: datetime | None = None
    last_success: datetime | None = None
    seconds: float | None = None
    runs: int = 0
    failed_runs: int = 0
    failures: int = 0
    """In a row."""
    error: str | None = None
    next_run: datetime | None = None


class Notice(BaseModel):
    """A mail to the operators about faults."""

    time: datetime
    faults: list[str]
    mended: list[str]
    addresses: list[str]
    """Those who have not got it yet."""
    put_off_since: datetime | None = None


class DaemonState(BaseModel):
    pid: int | None = None
    started: datetime | None = None
    stopped: datetime | None = None
    heartbeat: datetime | None = None
    health_url: str | None = None
    pages_url: str | None = None
    pages_problem: str | None = None
    working_on: str | None = None
    worker_pid: int | None = None
    jobs: dict[str, JobRecord] = {}
    wanted: list[str] = []
    bad_settings: list[str] = []
    """The errors of the settings and rules files that are not in force."""
    stalled_files: dict[str, str] = {}
    overview: Overview = Overview()
    told: dict[str, tuple[datetime, str]] = {}
    """When the operators last heard of each fault, and what they heard."""
    notices: list[Notice] = []


def read_daemon_state(home: Path) -> DaemonState:
    try:
        return DaemonState.model_validate_json(_file(home).read_bytes())
    except FileNotFoundError:
        return DaemonState()
    except ValidationError:
        log.warning("%s is damaged, so the record of past jobs starts anew.", _file(home))
        return DaemonState()


def write_daemon_state(home: Path, state: DaemonState) -> None:
    write_whole(_file(home), state.model_dump_json(indent=1).encode())


@contextmanager
def sole_daemon(home: Path) -> Iterator[None]:
    """Hold the lock that only one daemon can hold. The system frees it if the process dies."""
    lock = _lock(home)
    try:
        lock.acquire(timeout=_LOCK_PATIENCE_SECONDS)
    except Timeout:
        pid = read_daemon_state(home).pid
        raise EwsError(
            f"A daemon is already running on {home}{f' (process {pid})' if pid else ''}. "
            "Stop that one first; `ews status` shows what it is doing."
        ) from None
    try:
        yield
    finally:
        lock.release()


def is_running(home: Path) -> bool:
    try:
        with _lock(home).acquire(timeout=0.2):
            return False
    except Timeout:
        return True


def _lock(home: Path) -> FileLock:
    return FileLock(home / "state" / "daemon.lock", mode=0o600)


def _file(home: Path) -> Path:
    return home / "state" / "daemon.json"
