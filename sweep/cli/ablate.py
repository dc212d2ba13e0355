"""`sweep ablate`."""

import sys
from shlex import quote
from typing import Any

import click

from sweep.cli import options
from sweep.cli.printing import print_failure, print_pairs, print_texts, store_flag


@click.command("ablate")
@options.campaign
def command(**given: Any) -> None:
    """Find out which operators or other parts of a solver can go."""
    from sweep.driver.ablations import complete, outline, prepare, runs_that_must_succeed
    from sweep.driver.request import Request
    from sweep.messages.wording import counted
    from sweep.reporting.tables.ablation import parts_table
    from sweep.reporting.wording.ablation import sentence

    request = Request(**given)
    design, reuse = prepare(request)
    if request.dry_run:
        print_pairs(outline(design) | {"switched": ", ".join(part.name for part in design.parts)})
        return
    test = counted(len(design.test), "test instance")
    click.echo(f"{design.plan.name}: {counted(len(design.parts), 'part')}, {len(design.training)} training and {test}.")
    campaign, (ablation, lines, _), account, runs = complete(request, design, reuse)
    click.echo(f"{account}\n")
    table = parts_table(ablation)
    print_texts(table.columns, table.texts(), [table.is_numeric(name) for name in table.columns])
    click.echo(f"{table.note}\n")
    click.echo("\n".join(lines))
    click.echo(f"\nReduced solver: {campaign.winner_file}")
    click.echo(f"Report: sweep report {quote(campaign.name)}{store_flag(request.store)}")
    click.echo(f"\n{sentence(ablation)}")
    if print_failure(runs_that_must_succeed(runs), request.store, design.plan):
        sys.exit(1)
