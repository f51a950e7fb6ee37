"""Mail reaches those it concerns and nobody else, through a real server on loopback."""

from datetime import timedelta

import pytest

from ews.clock import utc_now
from ews.pipeline.operations.backup import back_up, restore
from ews.pipeline.outbox import deliver
from ews.pipeline.steps.digests import queue_weekly_digest
from ews.pipeline.steps.run import run_pending
from ews.settings.root import Settings
from tests.pipeline.operations.samples import configure, mail_settings, rows
from tests.reports.mail.server import MailServer
from tests.tables import steady_banks, store, store_event

ADA, BOB, EVE, OPERATOR = (f"{name}@example.org" for name in ("ada", "bob", "eve", "operator"))
BANKS = steady_banks(4, quarters=5)  # b0 and b2 are in Texas, b1 and b3 in Georgia


@pytest.fixture
def server():
    with MailServer() as server:
        yield server


def subscribe(workspace, server, *recipients):
    return configure(workspace.home, mail=mail_settings(server, recipients))


def run(workspace, server):
    """The mails that one run sends, by address."""
    server.received.clear()
    run_pending(workspace), deliver(workspace)
    sent = {each.addresses[0]: each for each in server.received}
    assert len(sent) == len(server.received)
    return sent


def everything_in(mail):
    return " ".join(p.get_content() for p in mail.message.walk() if "text" in p.get_content_type())


def test_waiting_mail_follows_the_list_as_it_is_when_the_server_is_back(workspace, server):
    georgia = {"address": EVE, "states": ["GA"]}
    workspace = subscribe(workspace, server, ADA, BOB, OPERATOR, georgia)
    store(workspace, *(bank[:1].assign(equity=5.0) for bank in BANKS))
    server.stop()
    run(workspace, server)
    queue_weekly_digest(workspace, "banks", utc_now() - timedelta(days=7))
    server.start()
    # Ada is narrowed, Bob is gone, the operator is only an operator, and Eve is widened.
    workspace = subscribe(workspace, server, {"address": ADA, "states": ["TX"]}, EVE)
    for _ in range(2):
        run_pending(workspace), deliver(workspace)
    assert sorted(each.addresses for each in server.received) == [[ADA], [EVE], [EVE]]
    text = everything_in(server.to(ADA)[0])
    assert [f"Bank {n}" in text for n in range(4)] == [True, False, True, False]
    assert rows(workspace, "SELECT count(*) FROM deliveries WHERE status = 'cancelled'") == [(6,)]
    assert rows(workspace, "FROM outbox_contents") == []


@pytest.mark.parametrize(
    ("reported", "with_filings", "day"),
    [(2, True, "2020-07-15"), (4, False, "2021-01-15")],  # the second long after it was gone
)
def test_a_failure_learnt_late_is_mailed_once_to_those_it_concerns(
    workspace, server, reported, with_filings, day
):
    texas = {"address": ADA, "states": ["TX"], "severity": "critical"}
    workspace = subscribe(workspace, server, texas, {"address": BOB, "states": ["GA"]})
    store(workspace, *(bank[:1] for bank in BANKS))
    run(workspace, server)
    store(workspace, *(bank[1:reported] for bank in BANKS[1:]))
    run(workspace, server)
    store_event(workspace, "b0", day)
    if with_filings:
        store(workspace, *(bank[reported : reported + 1] for bank in BANKS[1:]))
    sent = run(workspace, server)
    assert f"Bank 0 ({day})" in sent[ADA].text
    if with_filings:
        assert "Bank 0" not in everything_in(sent[BOB])
    else:
        assert sent.keys() == {ADA} and "1 failure learnt late" in sent[ADA].message["Subject"]
    store(workspace, *(bank[reported:] for bank in BANKS[1:]))
    assert "Bank 0" not in run(workspace, server)[ADA].text


def test_failures_from_before_the_first_report_are_no_news(workspace, server):
    workspace = subscribe(workspace, server, ADA)
    store(workspace, BANKS[0][:1], *BANKS[1:])
    run(workspace, server)
    store_event(workspace, "b0", "2020-07-15"), store_event(workspace, "unheard of", "2021-04-01")
    assert run(workspace, server) == {}


def test_a_restore_does_not_give_an_old_message_id_to_a_new_mail(workspace, server):
    workspace = subscribe(workspace, server, ADA)
    store(workspace, *(bank[:1] for bank in BANKS))
    run_pending(workspace)
    backup, sent = back_up(workspace), []
    for entity in ("b0", "b1"):
        restore(backup, workspace.home, replace=True)
        first = run(workspace, server)[ADA].message
        store_event(workspace, entity, "2020-07-15")
        sent.append((first, run(workspace, server)[ADA].message))
    (first, update), (again, other) = sent
    assert first["Message-ID"] == again["Message-ID"]
    assert update["Subject"] == other["Subject"] and update["Message-ID"] != other["Message-ID"]


def test_a_filter_is_understood_or_said_to_match_nobody(workspace, server, ews, caplog):
    slips = {
        'no state "TEXSA". Did you mean "TX"?': {"states": ["Texsa"]},
        "(states NV) matches nobody": {"states": ["Nevada"]},
        'no population "bnaks". Did you mean "banks"?': {"populations": ["bnaks"]},
        "(populations firms) matches nobody": {"populations": ["firms"]},
        'id "Bank 2". Did you mean "b2"?': {"entities": ["Bank 2"]},
        "(min_assets 1,000,000 thousand) matches nobody": {"min_assets": 1e6},
    }
    workspace = subscribe(
        workspace,
        server,
        {"address": ADA, "states": ["texas"], "populations": ["Bank"]},
        {"address": BOB, "entities": [" b1", "B3"]},
        *({"address": EVE, **slip} for slip in slips.values()),
    )
    store(workspace, BANKS[0][:1].assign(state="Texas", equity=5.0), *(b[:1] for b in BANKS[1:]))
    sent = run(workspace, server)
    assert sent.keys() == {ADA, BOB, OPERATOR} and "Bank 0" in sent[ADA].text
    for told in (sent[OPERATOR].text, ews(workspace, "status", status=1).output, caplog.text):
        assert all(words in told for words in [*slips, 'id "B3". Did you mean "b3"?'])
        assert f"filter of {ADA}" not in told
    assert run(workspace, server) == {}
    assert "matches nobody" not in ews(subscribe(workspace, server, ADA), "status", status=1).output


def test_spellings_of_states_and_populations():
    written = ["new  york", "N.J.", "US-NV", "ga, Florida", "Washington, D.C.", " Bayern"]
    recipient = {"address": ADA, "states": written, "populations": ["bank", "FIRM", "Banks"]}
    own = {"bank": {"kind": "bank"}}
    (read,) = Settings(populations=own, mail={"recipients": [recipient]}).mail.recipients
    assert read.states == ("NY", "NJ", "NV", "GA", "FL", "DC", "BAYERN")
    assert read.populations == ("bank", "firms", "banks")
