"""`sweep compare`."""

import sys
from typing import Any

import click

from sweep.cli import options
from sweep.cli.printing import print_end_of_shard, print_failure, print_places, print_texts

_ROWS = 50
_IS_WORSE = 3  # the exit code


@click.command("compare")
@options.campaign
@options.shard
@click.option("--fail-if-worse", is_flag=True, help="Exit with 3 if a setting is worse than its baseline.")
def command(fail_if_worse: bool, **given: Any) -> None:
    """Run variants side by side, and say which is better."""
    from sweep.driver.campaigns import complete, complete_comparison
    from sweep.driver.preparing import prepare_comparison
    from sweep.driver.request import CampaignRequest
    from sweep.reporting.tables.campaign import summary
    from sweep.reporting.tables.par import speed_table
    from sweep.reporting.wording.comparison import findings
    from sweep.verdict.judging import WORSE

    request = CampaignRequest(**given)
    prepared = prepare_comparison(request)
    click.echo(prepared.describe())
    if request.dry_run:
        return
    if request.share:
        sys.exit(print_end_of_shard(complete(prepared, "comparison"), request.store, prepared.plan))
    runs, results, comparison = complete_comparison(prepared)
    is_timed = results.measure.kind == "time"
    table = speed_table(results.runs, results, range(len(results.arms))) if is_timed else summary(results, comparison)
    click.echo()
    print_texts(table.columns, table.texts(_ROWS), [table.is_numeric(name) for name in table.columns])
    click.echo(f"{table.note}\n")
    click.echo("\n\n".join(findings(results, comparison)))
    print_places(prepared.store.root, prepared.plan.name)
    click.echo(f"Summary: {prepared.campaign.summary_file}")
    has_failures = print_failure(runs, request.store, prepared.plan)
    if fail_if_worse and any(one.verdict.word == WORSE for one in comparison.contrasts):
        sys.exit(_IS_WORSE)
    if has_failures:
        sys.exit(1)
