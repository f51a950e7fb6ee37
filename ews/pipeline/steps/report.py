"""The report step: write the newest period's report, and queue a mail for whoever it concerns."""

import copy
import functools
from dataclasses import dataclass, replace
from email.message import EmailMessage
from pathlib import Path

import pandas as pd

from ews.disk import write_whole
from ews.ids import among
from ews.monitoring.frames import BOARD
from ews.monitoring.revisions import revise, states_of
from ews.monitoring.watchlist import groups
from ews.periods import to_period
from ews.pipeline.outbox import queue_mail
from ews.pipeline.queries.late_failures import with_late_failures
from ews.pipeline.queries.period import EVERYONE, PeriodResults, load_period, seen_by
from ews.pipeline.queries.period_report import make_report
from ews.pipeline.queries.results import scored_quarter
from ews.pipeline.queries.system import make_system, read_sums
from ews.pipeline.queries.told import corrections_due
from ews.progress import Progress
from ews.reports.entries import fate_of
from ews.reports.mail.correction import Correction, compose_correction
from ews.reports.mail.report import compose_report_mail
from ews.reports.report import Report, render_report
from ews.settings.mail import NOBODY, Recipient
from ews.store import Database, connect, transaction, work_queue
from ews.store.beside import Start, beside
from ews.store.decisions import DECISION_CAUSES
from ews.store.editions import (
    amendments_since_last_report,
    last_edition,
    last_reported_quarter,
    record_edition,
)
from ews.store.journal import newest_source
from ews.store.known_failures import record_failures
from ews.store.results import newest_alert_quarter
from ews.store.scores import scored_periods
from ews.store.snapshot import prepare_snapshot
from ews.store.told_before import forget_told
from ews.workspace import Workspace


@dataclass(frozen=True)
class Reported:
    """``mails`` is 0 if nothing worth a mail has changed since the period's last report."""

    report: Report
    path: Path
    mails: int


def read_report(workspace: Workspace, population: str, period: str | None = None) -> Report:
    """A period's report as it looked then, by default the newest."""
    with connect(workspace) as db:
        quarter = scored_quarter(db, population, period)
        return make_report(db, load_period(workspace, db, population, quarter))


def report_path(workspace: Workspace, report: Report) -> Path:
    return workspace.reports / f"{report.population}-{report.period}.html"


def report_pending(workspace: Workspace, population: str, progress: Progress) -> list[Reported]:
    with connect(workspace) as db, beside(db) as start:
        return _report_pending(workspace, db, population, progress, start)


def _report_pending(
    workspace: Workspace, db: Database, population: str, progress: Progress, start: Start
) -> list[Reported]:
    due = work_queue.pending(db, "report", population)
    if not due:
        return []
    everyone = _audiences(workspace) or {EVERYONE: [NOBODY]}
    decision, corrections = corrections_due(workspace, db, population, everyone)
    if scored_periods(db, population).empty and not newest_alert_quarter(db, population):
        with transaction(db):
            _queue_corrections(workspace, db, population, decision, corrections, {})
            work_queue.finish(db, due)
        return []
    progress("Writing the report", 0, 2)
    quarter = scored_quarter(db, population, None)
    sums = start(read_sums, population, workspace.population(population).kind, quarter)
    prepare_snapshot(workspace, start)
    period = load_period(workspace, db, population, quarter)
    period, failures = with_late_failures(db, _since_last_report(db, period))
    editions, before = last_edition(db, population, period.quarter)
    states = states_of(period.board, period.alerts, period.failed_since)
    amendments, source_id = amendments_since_last_report(db, population), newest_source(db)
    merged = BOARD.rows(period.board.dropna(subset="merged_into"))
    mergers = {row.entity: f"{fate_of(row)}." for row in merged}
    revisions = revise(before, states, amendments, period.rules, mergers)
    causes = list(dict.fromkeys(work.cause for work in due))
    # If a later period was reported and then withdrawn, this one's last word is not known.
    afresh = not editions or before.empty
    audiences = {
        audience: addresses
        for audience, addresses in _audiences(workspace).items()
        if len((seen := seen_by(audience, period)).board) or len(seen.earlier_failures)
    }
    system = functools.cache(lambda: make_system(db, period, sums.result()))
    reports = {
        audience: make_report(
            db,
            period,
            audience,
            revisions=revisions,
            edition=1 if afresh else editions + 1,
            causes=causes,
            system=system,
        )
        for audience in {EVERYONE: [], **audiences}
    }
    is_news = afresh or len(revisions) > 0 or len(period.earlier_failures) > 0 or bool(corrections)
    # The correction says all that an update would, and has the report attached.
    is_all_told = bool(editions) and all(cause.startswith(DECISION_CAUSES) for cause in causes)
    whole = reports[EVERYONE]
    pages = {
        each: render_report(report, workspace.template_dirs) for each, report in reports.items()
    }
    write_whole(report_path(workspace, whole), pages[EVERYONE].encode())
    progress("Writing the mail", 1, 2)
    mails: dict[str, tuple[EmailMessage, Recipient]] = {}
    for number, (audience, addresses) in enumerate((audiences or {EVERYONE: [NOBODY]}).items()):
        if is_all_told and audience in corrections:
            continue
        if afresh or reports[audience].revisions or reports[audience].failed_earlier:
            digest = compose_report_mail(
                reports[audience], pages[audience], workspace.template_dirs
            )
            for address in addresses:
                key = f"report/{population}/{to_period(period.quarter)}/{editions + 1}/{number}"
                mails[f"{key}/{address}"] = _addressed(digest, workspace, address), audience
    with transaction(db):
        attached = {each: (whole.period, page) for each, page in pages.items() if is_all_told}
        sent = _queue_corrections(workspace, db, population, decision, corrections, attached)
        for key, (message, audience) in mails.items():
            queue_mail(db, key, message, audience)
        record_failures(db, population, failures)
        if is_news:
            record_edition(db, population, period.quarter, editions + 1, states, source_id)
        work_queue.finish(db, due)
    return [Reported(whole, report_path(workspace, whole), len(mails) + sent)]


def _queue_corrections(
    workspace: Workspace,
    db: Database,
    population: str,
    decision: int,
    corrections: dict[Recipient, Correction],
    attached: dict[Recipient, tuple[str, str]],
) -> int:
    """Gives the number of mails."""
    count, title = 0, workspace.settings.report.title
    for number, (audience, addresses) in enumerate(
        (_audiences(workspace) or {EVERYONE: [NOBODY]}).items()
    ):
        if audience in corrections:
            mail = compose_correction(
                title, corrections[audience], attached.get(audience), workspace.template_dirs
            )
            for address in addresses:
                key = f"correction/{population}/{decision}/{number}/{address}"
                count += queue_mail(db, key, _addressed(mail, workspace, address), audience)
    forget_told(db, population)
    return count


def _since_last_report(db: Database, period: PeriodResults) -> PeriodResults:
    """Add the failures and news of periods that came in with this one, and so had no report."""
    last = last_reported_quarter(db, period.population) or period.quarter
    failed, news = [], []
    for quarter in scored_periods(db, period.population).index:
        if last < quarter < period.quarter:
            then = load_period(period.workspace, db, period.population, quarter).board
            news.append(then.set_index("entity")["news"])
            gone = ~among(then["entity"], period.board["entity"])
            failed.append(then[groups(then)["failures"] & gone])
    if not news:
        return period
    return replace(
        period,
        earlier_failures=pd.concat(failed, ignore_index=True).drop_duplicates("entity"),
        earlier_news=pd.concat(news).groupby(level=0).max(),
    )


def _audiences(workspace: Workspace) -> dict[Recipient, list[str]]:
    """The addresses behind each distinct subscription."""
    audiences: dict[Recipient, list[str]] = {}
    for recipient in workspace.settings.mail.recipients:
        audience = Recipient(**{**dict(recipient), "address": NOBODY})
        audiences.setdefault(audience, []).append(recipient.address)
    return audiences


def _addressed(digest: EmailMessage, workspace: Workspace, address: str) -> EmailMessage:
    message = copy.deepcopy(digest)
    message["From"], message["To"] = workspace.settings.mail.sender, address
    return message
