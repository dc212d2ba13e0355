"""`sweep compare`."""

import sys

import click

from sweep.cli import options
from sweep.cli.printing import print_failure, print_places, print_texts

_ROWS = 50


@click.command("compare")
@options.campaign
def command(
    config: str,
    store: str,
    workers: int | None,
    address: str | None,
    assigned: dict[str, str],
    dry_run: bool,
    mlflow: bool,
    retry_failed: bool,
) -> None:
    """Run variants on the same instances and seeds, and say which is better."""
    from sweep.analyse.comparison import findings
    from sweep.analyse.tables import summary
    from sweep.execute.pool import check_workers
    from sweep.verbs.compare import analyse, prepare_comparison
    from sweep.verbs.run import complete

    check_workers(workers, address)
    prepared = prepare_comparison(config, store, assigned, retry_failed)
    click.echo(prepared.describe())
    if dry_run:
        return
    runs = complete(prepared, workers, address, mlflow, "comparison")
    results, comparison = analyse(prepared)
    table = summary(results, comparison)
    click.echo()
    print_texts(table.columns, table.texts(_ROWS), [table.is_numeric(name) for name in table.columns])
    click.echo(f"{table.note}\n")
    click.echo("\n".join(findings(results, comparison)))
    print_places(prepared.store.root, prepared.plan.name)
    if print_failure(runs, store):
        sys.exit(1)
