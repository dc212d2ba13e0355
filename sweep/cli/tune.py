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
    from sweep.driver.request import Request
    from sweep.driver.studies import complete, outline, prepare
    from sweep.messages.wording import counted
    from sweep.tuning.recording.case_files import winner_files

    request = Request(**given)
    design, reuse = prepare(request)
    if request.dry_run:
        cases = {"cases": "; ".join(case.name for case in design.each.cases)} if design.each else {}
        print_pairs(outline(design) | {"tuned": ", ".join(design.space.dimensions)} | cases)
        return
    sizes = outline(design)
    parameters = counted(sizes["parameters"], "parameter")
    test = counted(sizes["test"], "test instance")
    click.echo(f"{sizes['name']}: {parameters}, {sizes['training']} training and {test}.")
    campaign, (study, lines, tables, _), account, runs = complete(request, design, reuse)
    click.echo(f"{study.trials} candidates in {study.runs} runs. {account}")
    for table in tables:
        count = len(table.rows)
        click.echo(f"\n{table.title} (the first {_ROWS} of {count})" if count > _ROWS else f"\n{table.title}")
        print_rows(table.rows[:_ROWS])
        if table.note:
            click.echo(table.note)
    click.echo("\n" + "\n".join(lines))
    if study.switches is not None:
        click.echo(f"\nThe winner's command line: {study.switches}")
    click.echo()
    for title, file in winner_files(campaign, study).items():
        click.echo(f"{title}: {file}")
    click.echo(f"Trials: optuna-dashboard {campaign.journal_file}")
    click.echo(f"Report: sweep report {quote(campaign.name)}{store_flag(request.store)}")
    if print_failure(runs, request.store, design.plan):
        sys.exit(1)
