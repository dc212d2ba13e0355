"""`sweep status`."""

import click

from sweep.cli import options
from sweep.cli.printing import print_rows


@click.command("status")
@click.argument("name", required=False)
@options.store
def command(name: str | None, store: str) -> None:
    """Show how far each campaign has come."""
    from sweep.verbs.status import status

    print_rows(status(name, store=store).to_pylist())
