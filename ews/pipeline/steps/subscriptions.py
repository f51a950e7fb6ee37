"""What follows from an edit of the recipients' filters."""

import hashlib
import logging

import pandas as pd

from ews.clock import utc_now
from ews.periods import quarter_of, to_quarter
from ews.pipeline.operations.filters import filter_faults
from ews.pipeline.outbox import OPERATORS, cancel_unsubscribed, describe, queue_mail
from ews.pipeline.queries.late_failures import with_failures_of
from ews.pipeline.queries.period import load_period, seen_by
from ews.pipeline.queries.period_report import make_report
from ews.reports.mail.notices import to_operators
from ews.reports.mail.report import compose_report_mail
from ews.reports.report import render_report
from ews.settings.mail import Recipient
from ews.store import connect, outbox, transaction
from ews.store.known_failures import told_late
from ews.store.scores import scored_periods
from ews.workspace import Workspace

log = logging.getLogger(__name__)


def follow_subscriptions(workspace: Workspace) -> list[str]:
    """Tell of filters that match nobody, and remake unsent reports whose filter has narrowed.

    Gives what it has told.
    """
    settings = workspace.settings.mail
    with connect(workspace) as db, transaction(db):
        faults = filter_faults(db, workspace.settings)
        if faults and settings.operators:
            text = "\n\n".join(faults) + "\n"
            # Once a quarter, so that no period's report is missed without a word.
            key = f"filters/{quarter_of(utc_now())}/{hashlib.sha256(text.encode()).hexdigest()}"
            subject = "A recipient's filter matches nobody"
            queue_mail(db, key, to_operators(settings, subject, text), OPERATORS)
        if settings.smtp.host:
            cancel_unsubscribed(db, settings)
        owed = [each for each in outbox.deliveries(db) if each.to_remake]
    for fault in faults:
        log.warning("%s", fault)
    for delivery in owed:
        for recipient in settings.recipients:
            if recipient.address.lower() == delivery.address.lower():
                _remake(workspace, delivery, recipient)
        with connect(workspace) as db:
            outbox.mark_remade(db, delivery)
    return faults


def _remake(workspace: Workspace, cancelled: outbox.Delivery, recipient: Recipient) -> None:
    """The period's whole report as it stands, unless this subscription has a mail of it."""
    _, population, name, *_ = cancelled.key.split("/")
    stem, quarter = f"report/{population}/{name}/", to_quarter(name)
    with connect(workspace) as db:
        others = [
            each
            for each in outbox.deliveries(db)
            if each.key.startswith(stem) and each.address == recipient.address
        ]
        served = any(
            each.audience == describe(recipient)
            and (each.status == "waiting" or each.queued_at >= cancelled.queued_at)
            and each.status != "cancelled"
            for each in others
        )
        scored = population in workspace.settings.populations and (
            quarter in scored_periods(db, population).index
        )
        if served or not scored:
            return
        period = load_period(workspace, db, population, quarter)
        period = with_failures_of(db, period, told_late(db, population, quarter))
        seen = seen_by(recipient, period)
        if seen.board.empty and seen.earlier_failures.empty:
            return
        # Given revisions, even none, a report also lists the failures since its as-of date.
        none = pd.DataFrame({"entity": [], "text": [], "severity": []}, dtype=object)
        report = make_report(db, period, recipient, revisions=none)
    page = render_report(report, workspace.template_dirs)
    message = compose_report_mail(report, page, workspace.template_dirs)
    message["From"], message["To"] = workspace.settings.mail.sender, recipient.address
    with connect(workspace) as db, transaction(db):
        queue_mail(db, f"{stem}again/{len(others)}/{recipient.address}", message, recipient)
