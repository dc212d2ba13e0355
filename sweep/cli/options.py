"""Options that several commands take."""

from collections.abc import Callable
from typing import Any

import click

from sweep.verbs import DEFAULT_STORE

store = click.option("--store", default=DEFAULT_STORE, show_default=True, metavar="DIR", help="Folder of results.")
plan_out = click.option("--out", metavar="FILE", help="Write the solution as JSON.")
plot = click.option("--plot", metavar="FILE", help="Draw the solution: .svg, .pdf or .png.")


def assignments(help: str) -> Callable[[Any], Any]:
    return click.option("--set", "overrides", multiple=True, metavar="NAME=VALUE", callback=_split, help=help)


def _split(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    assigned = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals or not name.strip():
            raise click.BadParameter(f"{pair} has no name or no value. Write it as in --set iterations=10k")
        assigned[name.strip()] = value
    return assigned


def campaign(command: Any) -> Any:
    """The arguments of `run`, `tune` and `compare`: the fields of a `Request`."""
    decorators = [
        click.argument("config"),
        store,
        click.option(
            "--workers", type=int, metavar="N", help="Runs at a time; 0 runs without Ray.  [default: every core]"
        ),
        click.option("--address", metavar="RAY", help="Join this Ray cluster instead of starting one."),
        assignments("Override a config key (seeds=3, grid.eta=[0.1,0.5]) or hold a parameter (iterations=10k)."),
        click.option("--dry-run", is_flag=True, help="Validate and count, but run and write nothing."),
        click.option("--mlflow/--no-mlflow", default=True, help="Mirror to MLflow now, or leave it to `sweep sync`."),
        click.option("--retry-failed", is_flag=True, help="Run again the runs that are stored as failures."),
        click.option(
            "--keep-runs", is_flag=True, help="Keep the runs across a change of code, if a few replay to the same."
        ),
    ]
    for decorate in reversed(decorators):
        command = decorate(command)
    return command
