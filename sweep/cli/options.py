"""Options that several commands take."""

from collections.abc import Callable
from typing import Any

import click

from sweep.verbs import DEFAULT_STORE

store = click.option("--store", default=DEFAULT_STORE, show_default=True, metavar="DIR", help="Folder of results.")
plan_out = click.option("--out", metavar="FILE", help="Write the solution as JSON.")
plot = click.option("--plot", metavar="FILE", help="Draw the solution: .svg, .pdf or .png.")


def assignments(help: str) -> Callable[[Any], Any]:
    return click.option("--set", "assigned", multiple=True, metavar="NAME=VALUE", callback=_split, help=help)


def _split(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    assigned = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals or not name.strip():
            raise click.BadParameter(f"{pair} has no name or no value. Write it as in --set iterations=10k")
        assigned[name.strip()] = value
    return assigned
