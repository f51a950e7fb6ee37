"""Queue mail with the result that it reports, and deliver it when the server can be reached.

Delivery is at least once. A process that dies between the server's acceptance and our record of
it sends the mail again, under the same Message-ID, by which mail systems drop the copy.
"""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from email.message import EmailMessage
from pathlib import Path
from typing import Final, Literal

from filelock import FileLock

from ews.clock import show_time, utc_now
from ews.disk import write_whole
from ews.errors import EwsError
from ews.reports.mail.envelope import seal
from ews.reports.mail.notices import plain_mail
from ews.reports.mail.smtp import NO_SERVER, Answer, MailServerError, open_session, send_singly
from ews.settings.mail import MailSettings, Recipient, checked_address
from ews.store import Database, connect, outbox, transaction
from ews.store.connection import let_go
from ews.workspace import Workspace

__all__ = [
    "OPERATORS",
    "Delivered",
    "cancel",
    "cancel_unsubscribed",
    "deliver",
    "describe",
    "queue_mail",
    "recent_deliveries",
    "requeue",
    "send_test_mail",
]

log = logging.getLogger(__name__)

OPERATORS: Final = "operators"
_NARROWED = "its filter has been narrowed since the mail was made"
_UNSENT = ("waiting", "refused", "expired")
# For mail without a recorded audience, by the first word of its key.
_FOR_RECIPIENTS = ("report", "digest", "migration")
_FOR_OPERATORS = ("inbox", "model")


@dataclass
class Delivered:
    """What one call of `deliver` did. The counts are of addresses."""

    files: list[Path] = field(default_factory=list)
    sent: int = 0
    waiting: int = 0
    problems: list[str] = field(default_factory=list)
    """A sentence for an outage, and one for each address that will not get its mail."""
    put_off: list[str] = field(default_factory=list)
    """A sentence for each address that the server told us to try later. That is no failure."""


def queue_mail(
    db: Database,
    key: str,
    message: EmailMessage,
    audience: Recipient | Literal["operators"] | None = None,
) -> bool:
    """Queue a mail in the caller's transaction. Gives False if the key was queued before.

    ``audience`` is whom it was made for: it only goes to addresses that still belong to that.
    The key of a mail for a subscription begins ``kind/population/``.
    """
    if outbox.holds(db, key):
        return False
    now = utc_now()
    envelope = seal(message, key, outbox.origin(db), now)
    made_for = describe(audience) if isinstance(audience, Recipient) else audience
    mail = outbox.Mail(key, envelope.message_id, envelope.subject, now, envelope.file, made_for)
    outbox.add(db, mail, envelope.content, envelope.addresses)
    return True


def describe(subscription: Recipient) -> str:
    """A subscription as it is kept with a mail."""
    return subscription.model_dump_json(exclude={"address"})


def deliver(workspace: Workspace) -> Delivered:
    """Keep each queued mail as a file and send it. What cannot be sent stays for the next call."""
    done = Delivered()
    with FileLock(workspace.state / "deliver.lock"):
        waiting = _file_queued(workspace, done)
        if waiting:
            _send(workspace, waiting, done)
    for problem in (*done.problems, *done.put_off):
        log.warning("%s", problem)
    return done


def cancel_unsubscribed(db: Database, settings: MailSettings) -> None:
    """Cancel what waits for an address that may no longer have it."""
    for each in outbox.deliveries(db):
        if each.status == "waiting" and (why := _why_not(settings, each)):
            owed = why == _NARROWED and each.key.startswith("report/")
            outbox.cancel(db, each, f"Not sent: {why}.", to_remake=owed)
            log.warning("%s is not sent to %s: %s.", each.file, each.address, why)


def cancel(
    workspace: Workspace, files: Sequence[str] = (), address: str | None = None
) -> list[outbox.Delivery]:
    """Cancel unsent mail: that with these file names, that to an address, or else all."""
    with FileLock(workspace.state / "deliver.lock"), connect(workspace) as db, transaction(db):
        chosen = [
            each
            for each in outbox.deliveries(db)
            if each.status in _UNSENT
            and (not files or each.file in files)
            and (address is None or each.address.lower() == address.strip().lower())
        ]
        to = f" to {address}" if address else ""
        if missing := sorted(set(files) - {each.file for each in chosen}):
            raise EwsError(f"{missing[0]} is no unsent mail{to}. See `ews mail list --unsent`.")
        for each in chosen:
            last = f" The last answer: {each.last_error}" if each.last_error else ""
            outbox.cancel(db, each, f"Cancelled by an operator, {show_time(utc_now())}.{last}")
        outbox.drop_finished_contents(db)
    return chosen


def _why_not(settings: MailSettings, delivery: outbox.Delivery) -> str | None:
    """Why the address must not get this mail under today's settings, if it must not."""
    address, (kind, population, *_) = delivery.address.lower(), f"{delivery.key}/".split("/")
    own = [each for each in settings.recipients if each.address.lower() == address]
    is_operator = address in map(str.lower, settings.operators)
    if delivery.audience == OPERATORS or (not delivery.audience and kind in _FOR_OPERATORS):
        return None if is_operator else "the address is no longer among the operators"
    if not delivery.audience and kind not in _FOR_RECIPIENTS:
        return None if own or is_operator else "the address is no longer in ews.toml"
    if not own:
        return "the address is no longer among the recipients"
    if not delivery.audience:
        return None if any(each.covers(each, population) for each in own) else _NARROWED
    made_for = Recipient(address=delivery.address, **json.loads(delivery.audience))
    return None if any(each.covers(made_for, population) for each in own) else _NARROWED


def send_test_mail(workspace: Workspace, addresses: Sequence[str] = ()) -> dict[str, Answer]:
    """Send a mail at once, past the outbox. By default it goes to the operators."""
    settings, now = workspace.settings.mail, utc_now()
    try:
        to = [checked_address(each) for each in addresses] or list(settings.operators)
    except ValueError as error:
        raise EwsError(f"{error}.") from None
    to = to or [each.address for each in settings.recipients]
    if not to:
        raise EwsError("Name an address, or set operators under [mail] in ews.toml.")
    text = "This is a test of the mail settings of ews. Reports will reach you in the same way.\n"
    message = plain_mail(settings.sender, to, "[ews] Test mail", text)
    envelope = seal(message, "test", now.isoformat(), now)
    with open_session(settings, workspace.home) as session:
        answers = session.send(envelope.content, envelope.addresses)
    return send_singly(settings, workspace.home, envelope.content, answers)


def recent_deliveries(
    workspace: Workspace, count: int, *, unsent: bool = False
) -> list[outbox.Delivery]:
    with connect(workspace) as db:
        found = outbox.deliveries(db)
    return [each for each in found if each.status in _UNSENT or not unsent][-count:]


def requeue(workspace: Workspace, file: str | None = None) -> None:
    """Queue again what was refused or has expired or, given a mail's file name, that mail."""
    settings = workspace.settings.mail
    if settings.smtp.host is None:
        raise EwsError(NO_SERVER)
    with (
        FileLock(workspace.state / "deliver.lock"),
        connect(workspace) as db,
        transaction(db),
    ):
        chosen = [
            each
            for each in outbox.deliveries(db)
            if (each.file == file if file else each.status in ("refused", "expired"))
            and not _why_not(settings, each)
        ]
        if file and not chosen:
            raise EwsError(
                f"{file} is no mail to anybody who may still have it. See `ews mail list`."
            )
        for each in chosen:
            path = workspace.outbox / each.file
            if not path.is_file():
                raise EwsError(f"{path} is gone, so the mail cannot be sent again.")
            outbox.reopen(db, each, path.read_bytes())


def _file_queued(workspace: Workspace, done: Delivered) -> dict[str, list[str]]:
    """Write the files, and give the addresses that wait for each mail."""
    waiting = {}
    with connect(workspace) as db, transaction(db):
        unfinished = outbox.unfinished(db)
        if unfinished and workspace.settings.mail.smtp.host:
            cancel_unsubscribed(db, workspace.settings.mail)
            outbox.drop_finished_contents(db)
            unfinished = outbox.unfinished(db)
        for key, file, filed, addresses in unfinished:
            if not filed:
                write_whole(workspace.outbox / file, outbox.content(db, key))
                outbox.mark_filed(db, key)
                done.files.append(workspace.outbox / file)
            if workspace.settings.mail.smtp.host is None:
                # Else setting up a server later would send the whole past at once.
                outbox.mark_kept(db, key)
            elif addresses:
                waiting[key] = addresses
        if unfinished:
            outbox.drop_finished_contents(db)
    return waiting


def _send(workspace: Workspace, waiting: dict[str, list[str]], done: Delivered) -> None:
    outage = None
    for key, addresses in waiting.items():
        if outage is None:
            with connect(workspace) as db:
                content = outbox.content(db, key)
            let_go()  # the server may be slow
            connected = False
            try:
                with open_session(workspace.settings.mail, workspace.home) as session:
                    connected = True
                    answers = session.send(content, addresses)
            except MailServerError as error:
                answers = dict.fromkeys(addresses, Answer("waiting", str(error)))
                done.problems.append(f"{error} The mail is kept, and will be tried again.")
                # A server that hangs up on one mail may still take the next.
                outage = None if connected else str(error)
            else:
                answers = send_singly(workspace.settings.mail, workspace.home, content, answers)
                done.problems += [
                    f"The mail server refused {address}: {answer.error}."
                    for address, answer in answers.items()
                    if answer.status != "sent" and not answer.put_off
                ]
        else:
            answers = dict.fromkeys(addresses, Answer("waiting", outage))
        _record(workspace, key, answers, done)


def _record(workspace: Workspace, key: str, answers: dict[str, Answer], done: Delivered) -> None:
    days = workspace.settings.mail.smtp.give_up_days
    with connect(workspace) as db, transaction(db):
        for address, answer in answers.items():
            status: str = answer.status
            # The days count from the server's first "later", so an outage before it uses none up.
            if answer.put_off and outbox.put_off_for(db, key, address) >= timedelta(days=days):
                status = "expired"
                done.problems.append(
                    f"Gave up on a mail to {address}, which the mail server has put off for "
                    f"{days:g} days: {answer.error}."
                )
            elif answer.put_off:
                done.put_off.append(
                    f"The mail server put off {address}: {answer.error}. It will be tried again."
                )
            outbox.record(db, key, address, status, answer.error, put_off=answer.put_off)
            done.sent += status == "sent"
            done.waiting += status == "waiting"
        outbox.drop_finished_contents(db)
    for address, answer in answers.items():
        if answer.status == "sent":
            log.info("Sent %s to %s.", key, address)
