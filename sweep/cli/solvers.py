"""`sweep solvers`."""

import click

from sweep.cli.printing import print_rows


@click.command("solvers")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List the solvers, or the parameters of one."""
    from sweep.verbs.solvers import solvers

    wrap = {"summary": 52, "generated_names": 44, "valid": 20, "tuning": 16, "help": 44}
    print_rows(solvers(name).to_pylist(), wrap)
    if not name:
        click.echo("\n`sweep solvers NAME` lists a solver's parameters.")
