"""How a workspace is doing, with or without a daemon."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from ews.clock import show_time, utc_now
from ews.errors import EwsError
from ews.periods import quarter_end, to_period
from ews.pipeline.operations import inbox_folders
from ews.pipeline.operations.daemon_state import (
    DaemonState,
    Overview,
    PopulationOverview,
    Run,
    Undelivered,
    is_running,
    read_daemon_state,
)
from ews.pipeline.operations.faults import Fault, find_faults
from ews.pipeline.operations.filters import filter_faults
from ews.pipeline.operations.input_notes import input_notes
from ews.pipeline.operations.last_good import first_error, open_or_last_good
from ews.stamps import database_stamp
from ews.store import Database, connect, future, outbox, overview, work_queue
from ews.store.connection import PATIENCE_SECONDS, DatabaseBusy
from ews.store.corrections import model_faults, outdated
from ews.store.damage import read_through
from ews.store.losses import sources_without_costs
from ews.store.rereading import misread_entities
from ews.workspace import Workspace

__all__ = ["Status", "read_status", "take_overview"]

_PATIENCE_SECONDS = 5
_LONGEST_SILENCE = timedelta(minutes=5)
_MAIL_SHOWN = 200
_REMINDER = timedelta(days=90)


@dataclass(frozen=True)
class Status:
    home: Path
    running: bool
    state: DaemonState
    inbox: list[str]
    faults: list[Fault]
    notes: list[str]


def read_status(home: Path) -> Status:
    """This works whatever is broken, since that is when it is needed."""
    home, now = home.expanduser().resolve(), utc_now()
    workspace = open_or_last_good(home)
    state, running = read_daemon_state(home), is_running(home)
    error_now = first_error(home)
    if error_now not in state.bad_settings:
        state.bad_settings = [error_now] if error_now else []
    faults, notes = _of_daemon(state, running, now), _advice(workspace)
    try:
        state.overview = take_overview(workspace, _PATIENCE_SECONDS)
        with connect(workspace, _PATIENCE_SECONDS) as db:
            read_through(db)
    except DatabaseBusy as error:
        notes.append("The database is in use, so its figures are those of the daemon's last look.")
        if not _is_ours(error, state):
            faults.append(Fault("database", "locked", str(error)))
    except EwsError as error:
        faults.append(Fault("database", "unreadable", str(error)))
    if not running and (run := state.overview.last_run) and run.error:
        faults.append(Fault("job", "run", f"The last run ({run.command}) failed: {run.error}"))
    if misread := state.overview.misread:
        notes.append(
            f"Some SEC figures that release 0.1.0 read for {', '.join(misread[:5])}"
            f"{', ...' * (len(misread) > 5)} may be wrong. Ingest or fetch their company facts "
            "again, then `ews run`."
        )
    notes += filter(None, [state.overview.set_aside])
    notes += state.overview.input_notes
    if lists := state.overview.without_costs:
        notes.append(
            f"Release 0.1.0 read no costs from {', '.join(lists[:5])}{', ...' * (len(lists) > 5)}, "
            "so expected losses rest on the default loss rate. Ingest or fetch the failures again, "
            "with their costs, then `ews run`."
        )
    faults += find_faults(workspace, state, now)
    return Status(home, running, state, inbox_folders.waiting_files(workspace.inbox), faults, notes)


def take_overview(workspace: Workspace, patience: float = PATIENCE_SECONDS) -> Overview:
    with connect(workspace, patience) as db:
        populations = [_population(workspace, db, name) for name in workspace.settings.populations]
        pending, run = work_queue.pending(db), overview.last_run(db)
        ahead, aside = future.future_rows(db), future.set_aside_since(db, utc_now() - _REMINDER)
        deliveries = outbox.deliveries(db)
        # An address that has since taken a mail is in order again.
        newest = {each.address: each for each in deliveries if each.status != "waiting"}
        return Overview(
            populations=[each for each in populations if each],
            pending=Counter(work.step for work in pending),
            pending_since=min((work.created_at for work in pending), default=None),
            revision=work_queue.revision(db),
            unfinished_mail=len(outbox.unfinished(db)),
            waiting_mail=_undelivered(deliveries, "waiting"),
            refused_mail=_undelivered(list(newest.values()), "refused"),
            expired_mail=_undelivered(list(newest.values()), "expired"),
            filter_faults=filter_faults(db, workspace.settings),
            sent_mail=sum(each.status == "sent" for each in deliveries),
            last_run=Run(command=run[0], time=run[1], error=run[2]) if run else None,
            misread=misread_entities(db),
            without_costs=sources_without_costs(db),
            input_notes=input_notes(workspace, db),
            future_rows=future.future_fault(ahead) if ahead else None,
            set_aside=future.set_aside_note(aside) if aside else None,
            stamp=database_stamp(workspace.database),
        )


def _population(workspace: Workspace, db: Database, name: str) -> PopulationOverview | None:
    settings = workspace.population(name)
    arrivals = overview.arrivals(db, name, default_step=1 if settings.kind == "bank" else 4)
    if arrivals is None:
        return None
    expected, scored = arrivals.complete + arrivals.step, overview.newest_scored(db, name)
    quarters, reasons = outdated(db, name, settings.kind)
    return PopulationOverview(
        name=name,
        newest=to_period(arrivals.newest),
        filings=arrivals.filings,
        scored=None if scored is None else to_period(scored),
        expected=to_period(expected),
        due=quarter_end(expected) + timedelta(days=settings.reporting_lag_days),
        open_alerts=overview.open_alerts(db, name),
        non_filer_alerts=overview.open_alerts(db, name, missing=True),
        outdated=[to_period(quarter) for quarter in quarters],
        corrections=reasons,
        model_faults={to_period(quarter): note for quarter, note in model_faults(db, name)},
    )


def _undelivered(deliveries: list[outbox.Delivery], status: str) -> list[Undelivered]:
    return [
        Undelivered(
            address=each.address,
            subject=each.subject,
            since=(status != "waiting" and each.last_tried) or each.queued_at,
            error=each.last_error,
        )
        for each in deliveries
        if each.status == status
    ][:_MAIL_SHOWN]


def _is_ours(error: DatabaseBusy, state: DaemonState) -> bool:
    """DuckDB's message names the process that holds the lock."""
    return f"(PID {state.worker_pid})" in str(error)


def _of_daemon(state: DaemonState, running: bool, now: datetime) -> list[Fault]:
    if state.heartbeat is None:
        return []
    since = show_time(state.heartbeat)
    if running and now - state.heartbeat > _LONGEST_SILENCE:
        return [Fault("daemon", "silent", f"The daemon has shown no sign of life since {since}.")]
    if not running and state.stopped is None:
        sentence = f"The daemon ended without being stopped, after {since}. Start `ews daemon`."
        return [Fault("daemon", "dead", sentence)]
    return []


def _advice(workspace: Workspace) -> list[str]:
    mail, notes = workspace.settings.mail, []
    if mail.smtp.host is None:
        notes.append("No mail server is set up, so mail is only kept in outbox/.")
    elif not mail.operators:
        notes.append("No operators are named under [mail], so nobody is mailed about faults.")
    if workspace.home.stat().st_mode & 0o077:
        notes.append(
            f"Other users can enter the workspace. To stop that: chmod 700 {workspace.home}"
        )
    return notes
