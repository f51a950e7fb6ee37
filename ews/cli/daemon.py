"""``ews daemon``."""

import os
from pathlib import Path

import click

from ews.cli.context import chosen_home, example
from ews.errors import EwsError


@click.command("daemon", epilog=example("ews daemon", "ews --home /var/lib/ews daemon --json-logs"))
@click.option(
    "--json-logs",
    is_flag=True,
    envvar="EWS_JSON_LOGS",
    show_envvar=True,
    help="Log a JSON object on each line.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    help="The port of /healthz and /metrics, in place of health_port in ews.toml.",
)
def command(json_logs: bool, port: int | None) -> None:
    """Do the whole job unattended, until stopped.

    Files dropped into inbox/ are ingested, scored and reported by mail, and the jobs in
    jobs/schedule.toml run on time. Edits to the settings and rules take effect as they are saved.
    It stays in the foreground, logs to standard error and stops on SIGTERM or Ctrl-C.
    """
    if os.name != "posix":
        raise EwsError("The daemon needs Linux or macOS. On Windows, use WSL or the container.")
    from ews.daemon.logs import set_up_logging
    from ews.daemon.service import run_daemon

    set_up_logging(as_json=json_logs)
    run_daemon(chosen_home() or Path(), json_logs=json_logs, port=port)
