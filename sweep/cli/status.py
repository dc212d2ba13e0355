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

    table = status(name, store=store)
    if table["progress"].null_count == len(table):
        table = table.drop_columns("progress")
    print_rows(table.to_pylist())
