"""``ews backfill``."""

from typing import TYPE_CHECKING

import click

from ews.cli.context import PERIOD, example, pass_workspace, population_option, progress
from ews.cli.study import parallel_options

if TYPE_CHECKING:
    from ews.workspace import Workspace


@click.command(
    "backfill",
    epilog=example(
        "ews backfill --from 2008Q1 --to 2024Q3",
        "ews backfill --from 2008Q1 --to 2024Q3 --cluster tcp://scheduler:8786",
    ),
)
@click.option("--from", "first", type=PERIOD, required=True, help="The first period.")
@click.option("--to", "last", type=PERIOD, required=True, help="The last period.")
@parallel_options
@population_option
@pass_workspace
def command(
    workspace: "Workspace",
    first: str,
    last: str,
    processes: int,
    cluster: str | None,
    population: str,
) -> None:
    """Score, grade and alert past periods. Mails nobody.

    Each period is scored on what was known then. This can run beside the daemon. If it is
    stopped, the same command goes on after the last year that was stored.
    """
    from ews.pipeline.steps.run import backfill

    if first > last:
        raise click.UsageError(f"--from {first} is after --to {last}.")
    with progress(in_shares=True) as report:
        periods = backfill(workspace, population, first, last, report, processes, cluster)
    click.echo(f"Scored {len(periods)} periods of {population}, {periods[0]} to {periods[-1]}.")
