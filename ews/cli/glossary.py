"""``ews glossary``."""

import click

from ews.cli.context import example
from ews.errors import EwsError


@click.command("glossary", epilog=example("ews glossary z_expc"))
@click.argument("term", nargs=-1)
def command(term: tuple[str, ...]) -> None:
    """Explain a term of the reports and commands, or all of them."""
    from ews.reports.glossary import glossary, look_up

    asked = " ".join(term)
    if not (found := look_up(asked) if term else glossary()):
        raise EwsError(
            f"The glossary has no {asked[:60]!r}. `ews glossary` lists every term, and "
            "docs/indicators.md every indicator."
        )
    said = (f"{each.name}: {each.meaning}" for each in found)
    click.echo("\n\n".join(click.wrap_text(text, 96, subsequent_indent="  ") for text in said))
