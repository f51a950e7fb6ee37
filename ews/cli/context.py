"""What the commands share. This module imports nothing heavy, so that --help is quick."""

import functools
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ews.errors import EwsError
from ews.periods import to_period, to_quarter
from ews.progress import Progress, time_left

if TYPE_CHECKING:
    from ews.workspace import Workspace

_SECONDS_BETWEEN_LINES = 5


class _Period(click.ParamType):
    name = "period"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            return to_period(to_quarter(value))
        except EwsError as error:
            self.fail(str(error), param, ctx)


PERIOD = _Period()


def example(*commands: str) -> str:
    """An epilog that Click does not rewrap."""
    heading = "Examples:" if len(commands) > 1 else "Example:"
    return "\n  ".join([f"\b\n{heading}", *commands])


def chosen_home() -> Path | None:
    """The folder named by --home or EWS_HOME."""
    return click.get_current_context().find_root().params.get("home")


def open_workspace() -> "Workspace":
    from ews.workspace import Workspace

    return Workspace.open(chosen_home() or Path())


def pass_workspace(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the open workspace as its first argument."""

    @functools.wraps(command)
    def with_workspace(*args: Any, **kwargs: Any) -> Any:
        return command(open_workspace(), *args, **kwargs)

    return with_workspace


def _default_population(ctx: click.Context, param: click.Parameter, name: str | None) -> str:
    """Banks, unless the workspace holds only others."""
    home = chosen_home() or Path()
    if name or ctx.resilient_parsing or not (home / "ews.duckdb").exists():
        return name or "banks"
    from ews.pipeline.queries.results import default_population

    return default_population(open_workspace())


population_option = click.option(
    "--population",
    metavar="NAME",
    callback=_default_population,
    help="banks, firms or one of your own. By default banks, or the one that has filings.",
)
period_option = click.option("--period", type=PERIOD, help="By default, the newest scored one.")
bank_limit_option = click.option(
    "--limit", type=click.IntRange(1), default=20, help="Print so many banks (20)."
)
bank_results_option = click.option(
    "-o",
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also write every bank's result, as .csv, .json, .parquet or .xlsx.",
)


@contextmanager
def progress(*, in_shares: bool = False) -> Iterator[Progress]:
    """Show progress on standard error: bars on a terminal, and otherwise a line now and then.

    ``in_shares`` is for work whose steps are equal shares of its whole time, not things to count.
    """
    last = started = time.monotonic()

    def left(done: int, total: int) -> str:
        return time_left(time.monotonic() - started, done, total) if in_shares else ""

    if not sys.stderr.isatty():

        def line(label: str, done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
                reached = f"{done / total:.0%}" if in_shares else f"{done:,} of {total:,}"
                said = ", ".join(filter(None, [f"{reached} done", left(done, total)]))
                click.echo(f"{label} ({said})...", err=True)
                last = time.monotonic()

        yield line
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress as Bars

    *columns, remaining = Bars.get_default_columns()
    # Rich goes by the last half minute, in which a slow step may not have moved the bar at all.
    shown = *columns, "{task.fields[left]}" if in_shares else remaining
    with Bars(*shown, console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
        task = bars.add_task("Starting", total=None, left="")
        yield lambda label, done, total: bars.update(
            task, description=escape(label), completed=done, total=total, left=left(done, total)
        )
