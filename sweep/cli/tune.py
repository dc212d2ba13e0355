"""`sweep tune`."""

import sys
from shlex import quote
from typing import Any

import click

from sweep.cli import options
from sweep.cli.printing import print_failure, print_pairs, print_rows, store_flag

_ROWS = 15


@click.command("tune")
@options.campaign
def command(**given: Any) -> None:
    """Tune parameters, and test the winner on held-out instances."""
    from sweep.analyse.wording import counted, study_tables
    from sweep.store.views import campaign_runs
    from sweep.verbs.request import Request
    from sweep.verbs.tune import complete, outline, prepare

    request = Request(**given)
    design, reuse = prepare(request)
    if request.dry_run:
        print_pairs(outline(design) | {"tuned": ", ".join(design.space.dimensions)})
        return
    sizes = outline(design)
    parameters = counted(sizes["parameters"], "parameter")
    test = counted(sizes["test"], "test instance")
    click.echo(f"{sizes['name']}: {parameters}, {sizes['training']} training and {test}.")
    campaign, statement, account = complete(request, design, reuse)
    study = statement.summary
    click.echo(f"{study['trials']} candidates in {study['runs']} runs. {account}")
    for title, rows in study_tables(study).items():
        click.echo(f"\n{title} (the first {_ROWS} of {len(rows)})" if len(rows) > _ROWS else f"\n{title}")
        print_rows(rows[:_ROWS])
    click.echo("\n" + "\n".join(statement.lines))
    if "switches" in study:
        click.echo(f"\nThe winner's command line: {study['switches']}")
    click.echo(
        f"\nWinner: {campaign.folder / 'winner.yaml'}\nTrials: optuna-dashboard {campaign.folder / 'optuna.log'}"
    )
    click.echo(f"Report: sweep report {quote(campaign.name)}{store_flag(request.store)}")
    if print_failure(campaign_runs(campaign), request.store, design.measure.is_failure):
        sys.exit(1)
