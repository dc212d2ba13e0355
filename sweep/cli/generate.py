"""`sweep generate`."""

import click


@click.command("generate")
@click.argument("solver")
@click.argument("names", nargs=-1, required=True)
@click.option("--out", default=".", show_default=True, metavar="DIR", help="Folder to write to.")
def command(solver: str, names: tuple[str, ...], out: str) -> None:
    """Write generated instances as files, and print their paths."""
    from sweep.verbs.generate import generate

    for path in generate(solver, *names, out=out)["path"].to_pylist():
        click.echo(path)
