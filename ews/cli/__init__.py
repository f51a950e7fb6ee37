"""The command line: a thin layer over the pipeline. Each command is loaded only when it runs."""

import atexit
import gc
import importlib
import logging
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import click

from ews import __version__
from ews.cli.context import example
from ews.errors import EwsError

_COMMANDS = {
    "Start": ("demo", "init", "ingest", "fetch", "sources", "run", "backfill"),
    "Read": (
        "alerts",
        "entity",
        "what-if",
        "scenario",
        "migration",
        "report",
        "reported",
        "export",
        "serve",
        "glossary",
    ),
    "Operate": ("daemon", "status", "mail", "backup", "restore", "completion"),
    "Models": ("train", "models", "backtest", "study"),
}
# A little more than pandas, DuckDB, pydantic and our own modules make.
_LIBRARY_OBJECTS = 200_000


class _Root(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        names = [name for names in _COMMANDS.values() for name in names]
        return [n for n in names if any(Path(__file__).parent.glob(n.replace("-", "_") + "*"))]

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{__name__}.{name.replace('-', '_')}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, names in _COMMANDS.items():
            commands = {name: self.get_command(ctx, name) for name in names}
            with formatter.section(heading):
                formatter.write_dl(
                    [(f"{n:10}", c.get_short_help_str(66)) for n, c in commands.items() if c]
                )

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except EwsError as error:
            raise click.ClickException(str(error)) from error
        except BrokenPipeError:
            raise
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{where}{error.strerror or error}.") from error


@click.group(
    cls=_Root,
    name="ews",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=example("ews demo", "ews --home watch init", "ews --home watch ingest filings/"),
)
@click.option(
    "--home",
    envvar="EWS_HOME",
    show_envvar=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The workspace. By default, the current folder.",
)
@click.version_option(__version__, prog_name="ews")
def root(home: Path | None) -> None:
    """An early-warning system for failing banks and firms."""


def _postpone_collection() -> None:
    """Search for garbage once the libraries have loaded, and not all through their loading."""
    usual = gc.get_threshold()

    def resume(phase: str, _facts: dict[str, int]) -> None:
        if phase == "stop":
            gc.callbacks.remove(resume)
            gc.set_threshold(*usual)
            gc.freeze()

    gc.callbacks.append(resume)
    gc.set_threshold(_LIBRARY_OBJECTS)


def main() -> None:
    os.umask(0o077)
    _postpone_collection()
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would search every package
    atexit.register(gc.freeze)  # else the exit searches every loaded library for garbage
    logging.basicConfig(format="%(message)s", level=logging.WARNING, stream=sys.stderr)
    warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\n"  # type: ignore[assignment]
    root(prog_name="ews")
