"""`sweep merge`."""

import sys

import click

from sweep.cli import options
from sweep.cli.printing import print_rows

_ROWS_SHOWN = 20


@click.command("merge")
@click.argument("other", nargs=-1, required=True)
@options.store
@click.option("--no-mlflow", is_flag=True, help="Leave MLflow as it is; `sweep sync` catches up.")
def command(other: tuple[str, ...], store: str, no_mlflow: bool) -> None:
    """Bring in the runs and campaigns of each store OTHER.

    Runs whose results disagree are listed.
    """
    from sweep.verbs.merge import merge

    rows = merge(other, store=store, mlflow=not no_mlflow).sort_by([("repeatable", "descending")]).to_pylist()
    if not rows:
        click.echo("No results disagree.")
        return
    click.echo(f"Runs whose results disagree: {len(rows):,}. This store keeps its own, unless it had failed.")
    shown = [row | {"key": row["key"][:12]} for row in rows[:_ROWS_SHOWN]]
    columns = [name for name in shown[0] if any(row[name] is not None for row in shown)]
    print_rows([{name: repr(row[name]) if "objective" in name else row[name] for name in columns} for row in shown])
    if any(row["repeatable"] for row in rows):
        click.echo("Some of these should have been equal. The solver depends on more than its arguments.", err=True)
        sys.exit(1)
