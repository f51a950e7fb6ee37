import email
from datetime import timedelta
from email.message import EmailMessage

import pytest
from click.testing import CliRunner

from ews.cli import root
from ews.clock import utc_now
from ews.pipeline import outbox
from ews.pipeline.operations.status import read_status
from ews.pipeline.outbox import deliver, queue_mail
from ews.reports.mail.notices import plain_mail
from ews.settings.mail import NOBODY
from ews.store import connect, transaction
from ews.store.connection import in_quick_succession
from ews.workspace import Workspace
from tests.pipeline.operations.samples import configure, mail_settings, rows
from tests.reports.mail.server import MailServer
from tests.store.test_connection import is_free

ADA, BOB = "ada@example.org", "bob@example.org"


@pytest.fixture
def server():
    with MailServer() as server:
        yield server


@pytest.fixture
def workspace(server, tmp_path):
    return configure(Workspace.create(tmp_path).home, mail=mail_settings(server, [ADA, BOB]))


def queue(workspace, key="report", to=ADA, **headers):
    message = EmailMessage()
    for name, value in {"From": "ews@example.org", "To": to, "Subject": key, **headers}.items():
        message[name] = value
    message.set_content("Crédit fell.")
    with connect(workspace) as db, transaction(db):
        return queue_mail(db, key, message)


def ews(workspace, *arguments):
    return CliRunner().invoke(root, ["--home", str(workspace.home), "mail", *arguments])


def test_a_key_is_queued_and_sent_once_and_kept_as_it_was_sent(server, workspace):
    assert [queue(workspace), queue(workspace)] == [True, False]
    (file,) = deliver(workspace).files
    assert (queue(workspace), deliver(workspace).sent) == (False, 0)
    assert [each.content for each in server.received] == [file.read_bytes()]
    assert file.read_bytes().isascii() and "Crédit" in server.received[0].text
    assert rows(workspace, "FROM outbox_contents") == []


def test_the_database_is_free_while_mail_is_sent(server, workspace, monkeypatch):
    free, open_session = [], outbox.open_session

    def watched(*given):
        free.append(is_free(workspace))
        return open_session(*given)

    monkeypatch.setattr(outbox, "open_session", watched)
    with in_quick_succession():
        queue(workspace)
        assert deliver(workspace).sent == 1
    assert free == [True]


def test_mail_outlasts_an_outage_in_order_and_under_its_first_message_id(server, workspace):
    server.stop()
    queue(workspace, "first"), queue(workspace, "second")
    down = deliver(workspace)
    assert down.waiting == 2 and "cannot be reached" in down.problems[0]
    server.start()
    assert deliver(workspace).sent == 2
    kept = [email.message_from_bytes(file.read_bytes())["Message-ID"] for file in down.files]
    assert [each.message["Message-ID"] for each in server.received] == kept


def test_a_death_just_after_sending_repeats_the_same_message(server, workspace, monkeypatch):
    queue(workspace)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(outbox, "_record", lambda *_: 1 / 0)
        deliver(workspace)
    deliver(workspace)
    first, second = server.received
    assert first.content == second.content


def test_a_refused_or_put_off_address_holds_up_nobody(server, workspace):
    server.answers = {"operator@example.org": "550 No such user", BOB: "451 Greylisted"}
    queue(workspace, "first", "operator@example.org"), queue(workspace, "second", f"{ADA}, {BOB}")
    done = deliver(workspace)
    assert (len(done.problems), len(done.put_off)) == (1, 1)
    server.answers = {}
    deliver(workspace)
    assert [each.addresses for each in server.received] == [[ADA], [BOB]]


def test_a_refused_mail_goes_again_on_request(server, workspace):
    server.answers = {ADA: "550 Relaying denied"}
    queue(workspace), deliver(workspace)
    assert "Relaying denied" in ews(workspace, "list").output
    server.answers = {}
    assert ews(workspace, "retry").exit_code == 0
    assert len(server.to(ADA)) == 1


def test_setting_up_a_server_does_not_send_the_past_unless_asked(server, workspace):
    serverless = configure(workspace.home, mail={})
    queue(serverless)
    (file,) = deliver(serverless).files
    deliver(configure(workspace.home, mail=mail_settings(server, [ADA])))
    assert not server.received
    assert ews(workspace, "retry", str(file)).exit_code == 0
    assert len(server.received) == 1


def test_mail_to_nobody_is_only_kept(server, workspace):
    queue(workspace, to=NOBODY)
    assert len(deliver(workspace).files) == 1 and not server.received


def test_a_blind_copy_stays_blind(server, workspace):
    queue(workspace, Bcc=BOB), deliver(workspace)
    assert server.received[0].addresses == [ADA, BOB]
    assert BOB.encode() not in server.received[0].content


def test_a_key_cannot_steer_the_files_place(workspace):
    queue(workspace, "../../" + "x" * 400)
    assert deliver(workspace).files[0].parent == workspace.outbox


def test_the_test_mail_reaches_the_operators_or_says_why_not(server, workspace):
    assert ews(workspace, "test").exit_code == 0
    assert server.received[0].addresses == ["operator@example.org"]
    server.answers = {BOB: "550 No such user"}
    refused = ews(workspace, "test", ADA, BOB)
    assert (refused.exit_code, len(server.to(ADA))) == (1, 1) and "No such user" in refused.output
    server.stop()
    down = ews(workspace, "test")
    assert down.exit_code == 1 and "cannot be reached" in down.output


def days_later(monkeypatch, days):
    monkeypatch.setattr(outbox.outbox, "utc_now", lambda: utc_now() + timedelta(days=days))


def statuses(workspace):
    return [status for (status,) in rows(workspace, "SELECT status FROM deliveries ORDER BY ALL")]


def test_an_address_that_is_put_off_fails_no_run_and_is_given_up_after_five_days(
    server, workspace, monkeypatch
):
    server.answers = {ADA: "450 Mailbox busy"}
    queue(workspace)
    for days, expected in ((0, (0, "waiting")), (4.9, (0, "waiting")), (5.1, (1, "expired"))):
        days_later(monkeypatch, days)
        ran = CliRunner().invoke(root, ["--home", str(workspace.home), "run"])
        assert (ran.exit_code, *statuses(workspace)) == expected
    assert deliver(workspace) == outbox.Delivered()
    (fault,) = read_status(workspace.home).faults
    assert f"Gave up on a mail to {ADA}" in fault.sentence and "Mailbox busy" in fault.sentence
    assert ews(workspace, "retry").exit_code == 1 and statuses(workspace) == ["waiting"]
    server.answers = {}
    assert deliver(workspace).sent == 1


def test_an_outage_uses_up_none_of_the_days(server, workspace, monkeypatch):
    server.stop()
    queue(workspace), deliver(workspace)
    days_later(monkeypatch, 30)
    assert deliver(workspace).waiting == 1
    server.start()
    server.answers = {ADA: "451 Greylisted"}
    assert deliver(workspace).waiting == 1


@pytest.mark.parametrize(
    ("where", "reply", "status"),
    [
        (ADA, "552 5.5.3 Too many recipients", "waiting"),
        (ADA, "552 Not now", "waiting"),
        (ADA, "552 5.2.2 Mailbox full", "refused"),
        ("DATA", "552 Too many recipients", "waiting"),
        ("DATA", "552 Too much mail data", "refused"),
    ],
)
def test_a_552_is_temporary_when_it_can_mean_too_many_recipients(
    server, workspace, where, reply, status
):
    server.answers = {where: reply}
    queue(workspace), deliver(workspace)
    assert statuses(workspace) == [status]


def test_addresses_beyond_the_servers_limit_get_the_mail_in_the_same_run(server, workspace):
    server.most_recipients = 1
    queue(workspace, to=f"{ADA}, {BOB}")
    assert deliver(workspace).sent == 2
    assert [each.addresses for each in server.received] == [[ADA], [BOB]]


def test_an_address_on_which_the_server_hangs_up_holds_up_nobody(server, workspace):
    server.answers = {ADA: "421 Closing"}
    queue(workspace, to=f"{ADA}, {BOB}"), deliver(workspace)
    assert [each.addresses for each in server.received] == [[BOB]]


def test_an_operator_cancels_by_address_or_by_file(server, workspace):
    server.answers = {"DATA": "451 Later"}
    queue(workspace, "first", f"{ADA}, {BOB}"), queue(workspace, "second", f"{ADA}, {BOB}")
    first, _ = deliver(workspace).files
    assert [ews(workspace, "cancel", *words).exit_code for words in ([], ["x.eml"])] == [2, 1]
    assert ews(workspace, "cancel", "--to", BOB).output.count("Cancelled") == 2
    assert BOB not in ews(workspace, "list", "--unsent").output
    assert ews(workspace, "cancel", str(first)).output == f"Cancelled {first.name} to {ADA}.\n"
    server.answers = {}
    ews(workspace, "retry")
    assert [(m.addresses, m.message["Subject"]) for m in server.received] == [([ADA], "second")]


@pytest.mark.parametrize(("key", "audience"), [("notice", "operators"), ("inbox/1", None)])
def test_a_former_operator_gets_no_notice_even_on_request(server, workspace, key, audience):
    message = plain_mail("ews@example.org", [ADA, "operator@example.org"], "Refused", "A cell")
    with connect(workspace) as db:
        queue_mail(db, key, message, audience)
    (file,) = deliver(workspace).files
    ews(workspace, "retry", str(file))
    assert [each.addresses for each in server.received] == [["operator@example.org"]] * 2
