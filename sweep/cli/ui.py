"""`sweep ui`."""

import click

from sweep.cli import options


@click.command("ui")
@click.argument("name", required=False)
@options.store
@click.option("--port", type=int, default=5000, show_default=True)
def command(name: str | None, store: str, port: int) -> None:
    """Browse the runs in MLflow, on this machine alone.

    It prints a link to the runs of the campaign NAME, or of the latest one.
    """
    from sweep.verbs.ui import ui

    ui(name, store=store, port=port)
