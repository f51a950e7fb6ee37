"""Print results on a terminal. Users' text stays text there too."""

import re
import shutil
import sys
from collections.abc import Iterable, Sequence

import click

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
# All but the Latin characters that take one cell each.
_SPECIAL = re.compile(r"[^ -~\xa1-\xac\xae-\u024f]")
_GAP = "   "


def plain(text: str) -> str:
    """The text without the control characters that a terminal would obey."""
    return _CONTROL.sub("?", text)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], right: Sequence[str] = ()
) -> None:
    """Print rows under their headers. ``right`` names the columns of numbers."""
    lines = [[plain(str(cell)) for cell in row] for row in (headers, *rows)]
    rightward = [header in right for header in headers]
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 160
    if not _print_if_simple(lines, rightward, width):
        _print_folded(lines, rightward, width)


def _print_if_simple(lines: list[list[str]], rightward: list[bool], width: int) -> bool:
    """As Rich would, which takes longer to load and to measure cells than most answers take."""
    if any(len(line) != len(rightward) or _SPECIAL.search("".join(line)) for line in lines):
        return False
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    whole = sum(widths) + len(_GAP) * (len(widths) - 1)
    if (
        whole > width
        or not all(widths)
        or not (sys.stdout.encoding or "").lower().startswith("utf")
    ):
        return False
    head, *body = (
        _GAP.join(
            cell.rstrip().rjust(room) if right else cell.ljust(room)
            for cell, room, right in zip(line, widths, rightward, strict=True)
        )
        for line in lines
    )
    click.echo("\n".join([click.style(head, bold=True), "─" * whole, *body]))
    return True


def _print_folded(lines: list[list[str]], rightward: list[bool], width: int) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header, right in zip(lines[0], rightward, strict=True):
        table.add_column(Text(header), justify="right" if right else "left", overflow="fold")
    for line in lines[1:]:
        table.add_row(*map(Text, line))
    Console(width=width).print(table)
