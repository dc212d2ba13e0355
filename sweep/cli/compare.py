"""`sweep compare`."""

import sys
from typing import Any

import click

from sweep.cli import options
from sweep.cli.printing import print_failure, print_places, print_texts

_ROWS = 50


@click.command("compare")
@options.campaign
def command(**given: Any) -> None:
    """Run variants side by side, and say which is better."""
    from sweep.driver.campaigns import complete_comparison, prepare_comparison
    from sweep.driver.request import Request
    from sweep.reporting.tables.campaign import summary
    from sweep.reporting.tables.par import speed_table
    from sweep.reporting.wording.comparison import findings

    request = Request(**given)
    prepared = prepare_comparison(request)
    click.echo(prepared.describe())
    if request.dry_run:
        return
    runs, results, comparison = complete_comparison(prepared)
    is_timed = results.measure.kind == "time"
    table = speed_table(results.runs, results, range(len(results.arms))) if is_timed else summary(results, comparison)
    click.echo()
    print_texts(table.columns, table.texts(_ROWS), [table.is_numeric(name) for name in table.columns])
    click.echo(f"{table.note}\n")
    click.echo("\n\n".join(findings(results, comparison)))
    print_places(prepared.store.root, prepared.plan.name)
    if print_failure(runs, request.store, prepared.plan):
        sys.exit(1)
