"""`sweep status`."""

import sys

import click

from sweep.cli import options
from sweep.cli.printing import print_rows


@click.command("status")
@click.argument("name", required=False)
@options.store
@click.option("--watch", is_flag=True, help="Follow running campaigns until they end.")
def command(name: str | None, store: str, watch: bool) -> None:
    """Show how far each campaign has come."""
    from sweep.verbs.status import status

    if watch:
        _follow(name, store)
        return
    table = status(name, store=store)
    if table["progress"].null_count == len(table):
        table = table.drop_columns("progress")
    print_rows(table.to_pylist())


def _follow(name: str | None, store: str) -> None:
    from sweep.driver.watching import watch

    shown: list[str] = []
    for lines in watch(name, store):
        if lines != shown:
            if sys.stdout.isatty():
                click.clear()
            click.echo("\n".join(lines))
            shown = lines
