"""``ews run``."""

from typing import TYPE_CHECKING

import click

from ews.cli.context import example, pass_workspace, progress
from ews.errors import EwsError

if TYPE_CHECKING:
    from ews.workspace import Workspace

_IDLE = "Nothing is pending."


@click.command("run", epilog=example("ews ingest 2024Q4.csv && ews run"))
@pass_workspace
def command(workspace: "Workspace") -> None:
    """Score, alert, report and mail the newest period.

    It does only what is pending, so a second run changes nothing. The mail is always kept in
    outbox/, and is sent too if a mail server is set up.
    """
    from ews.pipeline.operations.idle import run_if_idle
    from ews.store.connection import in_quick_succession

    with in_quick_succession():
        if run_if_idle(workspace):
            click.echo(_IDLE)
        else:
            run_and_tell(workspace)


def run_and_tell(workspace: "Workspace") -> None:
    from ews.cli.terminal import plain
    from ews.pipeline.steps.run import run_and_deliver
    from ews.store import connect
    from ews.store.filings import populations_with_filings
    from ews.store.journal import stored_digests

    with progress() as report:
        done, delivered = run_and_deliver(workspace, report)
    unsent = delivered.problems or delivered.put_off
    if not done and not delivered.files and not delivered.sent and not unsent:
        with connect(workspace) as db:
            has_filings = bool(populations_with_filings(db))
            if not has_filings and not stored_digests(db):
                raise EwsError("There are no filings yet. Load some with `ews ingest`.")
        click.echo(_IDLE if has_filings else "There are no filings to score yet.")
    for each in done:
        click.echo(plain(f"{each.report.heading}: {each.report.headline}"))
        for note in each.report.notes:
            click.echo(note)
        click.echo(f"Report: {each.path}")
        if not each.mails:
            click.echo("No mail: nothing has changed since this period's last one.")
    for path in delivered.files:
        click.echo(f"Mail: {path}")
    if delivered.sent:
        click.echo(f"Sent {delivered.sent:,} by SMTP.")
    if delivered.problems:
        raise EwsError("Not all the mail was delivered. `ews status` shows what waits.")
