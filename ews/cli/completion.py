"""``ews completion``."""

import click
from click.shell_completion import get_completion_class

from ews.cli.context import example


@click.command("completion", epilog=example("ews completion bash >> ~/.bashrc"))
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def command(ctx: click.Context, shell: str) -> None:
    """Print the script that completes commands in a shell."""
    script = get_completion_class(shell)
    assert script is not None
    click.echo(script(ctx.find_root().command, {}, "ews", "_EWS_COMPLETE").source())
