"""``ews init``."""

from pathlib import Path

import click

from ews.cli.context import chosen_home, example


@click.command("init", epilog=example("ews --home watch init"))
def command() -> None:
    """Make a workspace with commented settings.

    The folder becomes readable by its owner only. Run again, this changes nothing.
    """
    from ews.store import connect
    from ews.workspace import SETTINGS_FILE, Workspace

    workspace = Workspace.create(chosen_home() or Path())
    with connect(workspace):
        pass
    click.echo(f"The workspace is {workspace.home}, and its settings are in {SETTINGS_FILE}.")
    click.echo("Next: `ews ingest PATH...` with your filings and failures, and then `ews run`.")
