"""`sweep sync`."""

import sys

import click

from sweep.cli import options


@click.command("sync")
@click.argument("name", required=False)
@options.store
def command(name: str | None, store: str) -> None:
    """Copy to MLflow the runs that it lacks."""
    from sweep.verbs.sync import sync

    rows = sync(name, store=store).to_pylist()
    for row in rows:
        outcome = row["error"] or f"{row['added']} runs added, {row['in_mlflow']} in MLflow."
        click.echo(f"{row['name']}: {outcome}", err=bool(row["error"]))
    sys.exit(1 if any(row["error"] for row in rows) else 0)
