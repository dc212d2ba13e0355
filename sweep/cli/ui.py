"""`sweep ui`."""

import click

from sweep.cli import options


@click.command("ui")
@options.store
@click.option("--port", type=int, default=5000, show_default=True)
def command(store: str, port: int) -> None:
    """Browse the runs in MLflow, on this machine alone."""
    from sweep.verbs.ui import ui

    ui(store=store, port=port)
