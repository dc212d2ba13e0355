"""`sweep forget`."""

import click

from sweep.cli import options


@click.command("forget")
@click.argument("name")
@options.store
@click.option(
    "--where",
    multiple=True,
    metavar="CONDITION",
    help="Only the runs that meet it, as in status=error or 'seed>=10'. Give it again for further conditions.",
)
@click.option("--yes", is_flag=True, help="Do not ask first.")
@click.option("--no-mlflow", is_flag=True, help="Leave MLflow as it is.")
def command(name: str, store: str, where: tuple[str, ...], yes: bool, no_mlflow: bool) -> None:
    """Remove a campaign, or some of its runs.

    What no other campaign uses is deleted from the store.
    """
    from sweep.api import InputError
    from sweep.driver.forgetting import plan_removal, remove

    removal = plan_removal(name, store, where)
    click.echo(removal.describe(mlflow=not no_mlflow))
    if not yes and not removal.is_empty:
        if not _agrees():
            raise InputError("Nothing was removed. Answer yes, or add --yes.")
        if plan_removal(name, store, where).freed != removal.freed:
            raise InputError("The store has changed meanwhile, so nothing was removed. Run the command again.")
    remove(removal, mlflow=not no_mlflow)
    if not removal.is_empty:
        click.echo("Done.")


def _agrees() -> bool:
    try:
        return click.confirm("Go ahead?")
    except click.Abort:  # there is nobody to ask
        return False
