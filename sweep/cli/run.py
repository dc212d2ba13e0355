"""`sweep run`."""

import sys
from typing import Any

import click

from sweep.cli import options
from sweep.cli.printing import print_end_of_shard, print_failure, print_places, print_rows

_SUMMARY_ROWS = 40


@click.command("run")
@options.campaign
@options.shard
def command(**given: Any) -> None:
    """Run the campaign in a YAML file, skipping what is stored."""
    from sweep.campaign.loss.status import Status
    from sweep.driver.campaigns import complete
    from sweep.driver.preparing import prepare
    from sweep.driver.request import CampaignRequest
    from sweep.reporting.tables.overview import first_with_status, summarise

    request = CampaignRequest(**given)
    prepared = prepare(request)
    click.echo(prepared.describe())
    if request.dry_run:
        return
    runs = complete(prepared)
    if request.share:
        sys.exit(print_end_of_shard(runs, request.store, prepared.plan))
    summary = summarise(runs, prepared.plan.varied)
    click.echo()
    print_rows(summary[:_SUMMARY_ROWS], distinct=prepared.plan.varied)
    if len(summary) > _SUMMARY_ROWS:
        click.echo(f"... and {len(summary) - _SUMMARY_ROWS} more settings.")
    if any(row["ok"] < row["runs"] for row in summary):
        click.echo("Means are over the ok runs alone.")
    if infeasible := first_with_status(runs, [Status.INFEASIBLE]):
        click.echo(f"\nFirst infeasible: {infeasible['instance']}. {infeasible['error'] or ''}")
    print_places(prepared.store.root, prepared.plan.name)
    if print_failure(runs, request.store, prepared.plan):
        sys.exit(1)
