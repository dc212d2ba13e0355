"""`sweep logs`."""

import click

from sweep.cli import options


@click.command("logs")
@click.argument("key")
@options.store
def command(key: str, store: str) -> None:
    """Show what a run printed. KEY is the start of its key."""
    from sweep.verbs.logs import logs

    if output := logs(key, store=store)["output"][0].as_py():
        click.echo(output, nl=not output.endswith("\n"))
    else:
        click.echo("The store has no output of this run.", err=True)
