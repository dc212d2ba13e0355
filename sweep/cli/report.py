"""`sweep report`."""

from pathlib import Path

import click

from sweep.cli import options


@click.command("report")
@click.argument("name")
@options.store
@click.option("--out", metavar="FILE", help="An .html file.  [default: in the store, or here if that is read-only]")
def command(name: str, store: str, out: str | None) -> None:
    """Write an HTML report, with its tables and figures as files."""
    from sweep.verbs.report import report

    page, *files = report(name, store=store, out=out)["path"].to_pylist()
    if files:
        click.echo(f"Tables and figures: {Path(files[0]).parent}")
    click.echo(f"Report: {page}")
