"""`sweep export`."""

import click

from sweep.cli import options


@click.command("export")
@click.argument("name")
@options.store
@click.option("--out", required=True, metavar="FILE", help="A .parquet or .csv file.")
@click.option("--table", default="runs", show_default=True, help="runs, traces, operators, solutions or logs.")
def command(name: str, store: str, out: str, table: str) -> None:
    """Write a campaign's results as one table."""
    from sweep.verbs.export import export

    click.echo(f"Wrote {len(export(name, store=store, out=out, table=table))} rows to {out}")
