"""The resident process. It watches, decides what is due and hands that to a worker.

It opens no database and loads no numerical library, so it stays small and always answers.
"""

import logging
import os
import queue
import signal
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from ews.clock import utc_now
from ews.daemon.agenda import Agenda, pause_after
from ews.daemon.endpoints import HealthEndpoints
from ews.daemon.inbox import Inbox
from ews.daemon.operators import Operators
from ews.daemon.pages import Pages
from ews.daemon.timetable import Timetable
from ews.daemon.watch import Settled
from ews.daemon.worker import Result, Worker
from ews.errors import EwsError
from ews.pipeline.operations import inbox_folders
from ews.pipeline.operations.daemon_state import (
    JobRecord,
    Overview,
    read_daemon_state,
    sole_daemon,
    write_daemon_state,
)
from ews.pipeline.operations.faults import Fault, find_faults
from ews.pipeline.operations.last_good import (
    edit_stamp,
    last_good,
    open_or_last_good,
    read_schedule,
)
from ews.stamps import database_stamp
from ews.workspace import Workspace

log = logging.getLogger(__name__)

_LOOK_SECONDS = 1.0
_REVIEW_SECONDS = 30.0
_GRACE_SECONDS = 4.0
_CRASHES_OF_A_POISONED_FILE = 3
_ROUTINE = ("reload", "overview", "deliver", "publish", "challengers")


def run_daemon(home: Path, *, json_logs: bool = False, port: int | None = None) -> None:
    """Run until SIGTERM or SIGINT. Call it from the main thread."""
    home = home.expanduser().resolve()
    workspace = open_or_last_good(home)
    with sole_daemon(home):
        _Daemon(workspace, json_logs, port).run()


@dataclass(frozen=True)
class _Running:
    job: str
    began: datetime
    clock: float


class _Daemon:
    def __init__(self, workspace: Workspace, json_logs: bool, port: int | None) -> None:
        self._stopping = False
        # Unlike an Event, a SimpleQueue may be fed from a signal handler.
        self._bell: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        signal.signal(signal.SIGHUP, lambda *_: self._bell.put("reload"))
        self._workspace, self._home, self._json_logs = workspace, workspace.home, json_logs
        self._state = read_daemon_state(self._home)
        self._agenda, self._inbox = Agenda(), Inbox(workspace.inbox)
        self._operators, self._timetable = Operators(self._state), Timetable(self._bell.put)
        self._health = HealthEndpoints(
            workspace.settings.daemon.health_port if port is None else port
        )
        self._edits, self._writes = (
            Settled(edit_stamp(self._home)),
            Settled(self._state.overview.stamp),
        )
        self._pages = Pages(self._home, json_logs=json_logs)
        self._worker: Worker | None = None
        self._running: _Running | None = None
        self._crashes = 0
        self._damage: str | None = None
        self._trouble: dict[str, str] = {}
        self._next_review = 0.0

    def run(self) -> None:
        state = self._state
        state.pid, state.health_url = os.getpid(), self._health.url
        state.started, state.stopped = utc_now(), None
        with suppress(OSError):
            self._inbox.undo_partial_claim()
        # What failed before a restart is tried again, and so is whatever a kill interrupted.
        failing = [name for name, record in state.jobs.items() if record.failures]
        batches = ["intake"] if inbox_folders.batches(self._workspace.inbox) else []
        for job in ("reload", "process", "deliver", *batches, *failing):
            self._agenda.want(job, time.monotonic())
        self._follow_schedule()
        log.info(
            "Watching %s. Health is at %s/healthz.",
            self._workspace.inbox,
            self._health.url,
        )
        try:
            while not self._stopping:
                self._turn()
            if self._worker and self._running and (last := self._worker.result(_GRACE_SECONDS)):
                self._finish(self._running, last)
            state.stopped = utc_now()
            if self._damage:
                self._review(time.monotonic())
                self._operators.send_last(self._workspace)
                raise EwsError(f"The daemon has stopped. {self._damage}")
        finally:
            self._dismiss_worker()
            state.working_on = None
            self._save()
            self._pages.stop()
            self._timetable.stop()
            self._health.stop()
        log.info("Stopped.")

    def _stop(self, *_: object) -> None:
        self._stopping = True
        self._bell.put(None)

    def _turn(self) -> None:
        settings, now = self._workspace.settings.daemon, time.monotonic()
        self._collect(now)
        self._look(now)
        self._start_next(now)
        self._pages.follow(self._workspace.settings.web)
        if now >= self._next_review:
            self._review(now)
        self._operators.send(self._workspace)
        with suppress(queue.Empty):
            pause = min(_LOOK_SECONDS, settings.settle_seconds / 2, settings.retry_seconds)
            if job := self._bell.get(timeout=max(pause, 0.02)):
                self._agenda.want(job, time.monotonic())

    def _look(self, now: float) -> None:
        settings = self._workspace.settings.daemon
        if self._edits.changed(edit_stamp(self._home), now, min(settings.settle_seconds, 2)):
            self._agenda.want("reload", now)
        # Another process has written: `ews ingest`, say, leaves work for us.
        idle = self._running is None and "overview" not in self._agenda
        written = database_stamp(self._home / "ews.duckdb")
        if idle and self._writes.changed(written, now, settings.settle_seconds):
            self._agenda.want("overview", now)
        try:
            names = self._inbox.look(now, settings.settle_seconds, settings.burst_seconds)
            if names and self._inbox.claim(names, now):
                self._agenda.want("intake", now)
        except OSError as error:
            self._note_trouble("inbox", f"Files cannot be taken from inbox/: {error}.")
        else:
            self._note_trouble("inbox", None)

    def _start_next(self, now: float) -> None:
        if self._running or self._stopping:
            return
        # Scoring waits for the rest of a burst, so that all of it ends in one mail.
        patient = (
            self._agenda.waited("process", now) < self._workspace.settings.daemon.burst_seconds
        )
        arriving = self._inbox.busy or "intake" in self._agenda
        job = self._agenda.take(now, held=("process", "publish") if arriving and patient else ())
        if job is None:
            if not self._inbox.busy:
                self._dismiss_worker()
            return
        self._running, self._next_review = _Running(job, utc_now(), now), now
        record = self._state.jobs.setdefault(job, JobRecord(covered=self._running.began))
        try:
            self._worker = self._worker or Worker(
                self._home, lambda: self._bell.put(None), json_logs=self._json_logs
            )
        except OSError as error:
            self._finish(self._running, Result("failed", error=f"No worker can start: {error}."))
            return
        self._worker.start(job, self._arguments(job, record))

    def _arguments(self, job: str, record: JobRecord) -> dict[str, Any]:
        if job == "intake":
            poisoned = self._crashes >= _CRASHES_OF_A_POISONED_FILE
            self._crashes = 0 if poisoned else self._crashes
            return {"give_up": record.error if poisoned else None}
        return {"since": record.covered.isoformat()} if job == "weekly_digest" else {}

    def _collect(self, now: float) -> None:
        if self._worker is None:
            return
        result, limit = self._worker.result(), self._workspace.settings.daemon.job_limit_minutes
        if result is None and self._running and now - self._running.clock > limit * 60:
            result = Result("crashed", error=f"It was stopped after {limit:g} minutes.")
        if result is None:
            return
        if self._running:
            self._finish(self._running, result)
        if result.outcome == "crashed":
            self._dismiss_worker()

    def _finish(self, running: _Running, result: Result) -> None:
        job, now, record = running.job, time.monotonic(), self._state.jobs[running.job]
        self._running, self._next_review = None, 0.0
        record.last_run, record.seconds = running.began, round(now - running.clock, 3)
        record.runs += 1
        extra = {"job": job, "seconds": record.seconds}
        if job == "intake":
            self._crashes = self._crashes + 1 if result.outcome == "crashed" else 0
        first_pause = self._workspace.settings.daemon.retry_seconds
        if result.outcome == "damaged":
            self._damage = inbox_folders.shown(result.error)
            self._stop()
            return
        if result.outcome != "done":
            record.failures, record.failed_runs = record.failures + 1, record.failed_runs + 1
            record.error = inbox_folders.shown(result.error)[:2000]
            pause = pause_after(record.failures, first_pause)
            log.error(
                "%s failed, and is tried again in %g s: %s", job, pause, record.error, extra=extra
            )
            self._agenda.failed(job, now, pause)
            return
        record.failures, record.error = 0, None
        record.covered, record.last_success = running.began, utc_now()
        level = logging.DEBUG if job in _ROUTINE else logging.INFO
        log.log(level, "%s took %.1f s.", job, record.seconds, extra=extra)
        self._agenda.done(job, now)
        if job == "reload":
            self._take_up_settings(result.value)
        elif job == "process" and result.value:
            self._agenda.want("challengers", now)
        elif job == "overview":
            self._take_up_survey(Overview.model_validate(result.value), now)
        elif job == "deliver":
            self._agenda.retry("deliver", now, first_pause, again=result.value)

    def _take_up_settings(self, errors: list[str]) -> None:
        self._state.bad_settings = [inbox_folders.shown(error) for error in errors]
        self._workspace = last_good(self._home) or self._workspace
        self._follow_schedule()

    def _follow_schedule(self) -> None:
        try:
            self._timetable.follow(read_schedule(self._workspace), self._state.jobs, utc_now())
        except EwsError:
            return  # The reload reports it, and brings the last good one.
        scheduled = self._timetable.next_runs()
        for name in set(self._state.jobs) - {*scheduled, *_ROUTINE, "intake", "process"}:
            if self._running is None or self._running.job != name:
                del self._state.jobs[name]
                self._agenda.drop(name)

    def _take_up_survey(self, overview: Overview, now: float) -> None:
        before, self._state.overview = self._state.overview, overview
        self._writes = Settled(overview.stamp)
        if (
            overview.pending
            and overview.revision != before.revision
            and "process" not in self._agenda
        ):
            self._agenda.want("process", now)
        if overview.unfinished_mail and "deliver" not in self._agenda:
            self._agenda.want("deliver", now)

    def _review(self, now: float) -> None:
        state, moment = self._state, utc_now()
        self._next_review = now + _REVIEW_SECONDS
        state.wanted = self._agenda.wanted()
        state.working_on = self._running.job if self._running else None
        state.pages_url, state.pages_problem = self._pages.url, self._pages.problem
        state.stalled_files = self._inbox.stalled(now)
        faults = [Fault("disk", about, sentence) for about, sentence in self._trouble.items()]
        if self._damage:
            faults.append(Fault("database", "damaged", f"The daemon has stopped. {self._damage}"))
        try:
            faults += find_faults(self._workspace, state, moment)
        except OSError as error:
            faults.append(Fault("disk", "workspace", f"The workspace cannot be read: {error}."))
        self._operators.note(self._workspace, faults, moment)
        self._save()
        self._health.show(state, faults)

    def _save(self) -> None:
        state, next_runs = self._state, self._timetable.next_runs()
        state.heartbeat = utc_now()
        state.worker_pid = self._worker.pid if self._worker else None
        for name, record in state.jobs.items():
            record.next_run = next_runs.get(name)
        try:
            write_daemon_state(self._home, state)
        except OSError as error:
            self._note_trouble("state", f"The workspace cannot be written ({error.strerror}).")
        else:
            self._note_trouble("state", None)

    def _note_trouble(self, about: str, sentence: str | None) -> None:
        if (about in self._trouble) != (sentence is not None):
            self._next_review = 0.0
        if sentence is None:
            self._trouble.pop(about, None)
        else:
            self._trouble[about] = inbox_folders.shown(sentence)

    def _dismiss_worker(self) -> None:
        if self._worker:
            self._worker.stop()
            self._worker, self._next_review = None, 0.0
