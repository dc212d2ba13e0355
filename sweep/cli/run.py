"""`sweep run`."""

import sys
from pathlib import Path
from shlex import quote

import click

from sweep.cli import options
from sweep.cli.printing import print_rows
from sweep.verbs import DEFAULT_STORE

_SUMMARY_ROWS = 40


@click.command("run")
@click.argument("config")
@options.store
@click.option("--workers", type=int, metavar="N", help="Runs at a time; 0 runs without Ray.  [default: every core]")
@click.option("--address", metavar="RAY", help="Join this Ray cluster instead of starting one.")
@options.assignments("Override a config key (seeds=3, grid.eta=[0.1,0.5]) or hold a parameter (iterations=10k).")
@click.option("--dry-run", is_flag=True, help="Validate and count, but run and write nothing.")
@click.option("--mlflow/--no-mlflow", default=True, help="Mirror the runs to MLflow now, or leave it to `sweep sync`.")
def command(
    config: str,
    store: str,
    workers: int | None,
    address: str | None,
    assigned: dict[str, str],
    dry_run: bool,
    mlflow: bool,
) -> None:
    """Run the campaign in a YAML file, skipping what is stored."""
    from sweep.execute.pool import check_workers
    from sweep.execute.result import FAILURES, Status
    from sweep.verbs.run import complete, prepare
    from sweep.verbs.summary import first_with_status, summarise

    check_workers(workers, address)
    prepared = prepare(config, store, assigned)
    name, stored = prepared.plan.name, prepared.total - prepared.missing
    click.echo(f"{name}: {prepared.total} runs, {stored} stored already, {prepared.missing} to run.")
    if dry_run:
        return
    runs = complete(prepared, workers, address, mlflow)
    summary = summarise(runs, prepared.plan.varied)
    click.echo()
    print_rows(summary[:_SUMMARY_ROWS])
    if len(summary) > _SUMMARY_ROWS:
        click.echo(f"... and {len(summary) - _SUMMARY_ROWS} more settings.")
    if any(row["ok"] < row["runs"] for row in summary):
        click.echo("Means are over the ok runs alone.")
    if infeasible := first_with_status(runs, [Status.INFEASIBLE]):
        click.echo(f"\nFirst infeasible: {infeasible['instance']}. {infeasible['error'] or ''}")
    _print_places(prepared.store.root, name)
    if failed := first_with_status(runs, FAILURES):
        count = sum(row["failed"] for row in summary)
        click.echo(
            f"\n{count} runs failed. The first is {failed['instance']}, seed {failed['seed']} ({failed['status']}):\n"
            f"{failed['error']}\nTo see it again: sweep replay {failed['key'][:12]}{_store_flag(store)}",
            err=True,
        )
        sys.exit(1)


def _store_flag(store: str | Path) -> str:
    return "" if str(store) == DEFAULT_STORE else f" --store {quote(str(store))}"


def _print_places(root: Path, name: str) -> None:
    click.echo(f"\nResults: {root / 'campaigns' / name / 'runs.parquet'}")
    click.echo(f"As CSV:  sweep export {quote(name)}{_store_flag(root)} --out runs.csv")
    click.echo(f"MLflow:  sweep ui{_store_flag(root)}")
