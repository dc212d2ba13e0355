"""Options that several commands take."""

from collections.abc import Callable
from dataclasses import Field, fields
from typing import Any

import click

from sweep.driver.options import DEFAULT_STORE, SHARD, Options

store = click.option("--store", default=DEFAULT_STORE, show_default=True, metavar="DIR", help="The folder of results.")
shard = click.option("--shard", metavar=SHARD["metavar"], help=SHARD["help"])
plan_out = click.option(
    "--out", metavar="FILE", help="Write the solution: as JSON, or for TimPassLib in its own format."
)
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
    """Gives a command the argument and the options of those that take a config."""
    _, *options = fields(Options)
    for option in reversed(options):
        command = _option(option)(command)
    return click.argument("config")(command)


def _option(option: Field[Any]) -> Callable[[Any], Any]:
    flag = option.name.replace("_", "-")
    if option.name == "overrides":
        return assignments(option.metadata["help"])
    if option.default is True:
        return click.option(f"--{flag}/--no-{flag}", default=True, help=option.metadata["help"])
    if option.default is False:
        return click.option(f"--{flag}", is_flag=True, help=option.metadata["help"])
    kind = int if option.type == int | None else str
    return click.option(f"--{flag}", type=kind, default=option.default, show_default=True, **option.metadata)
