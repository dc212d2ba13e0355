"""Tables and numbers for a terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

import click


def cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    return "" if value is None else str(value)


def print_rows(rows: Sequence[Mapping[str, Any]], wrap: Mapping[str, int] | None = None) -> None:
    from tabulate import tabulate

    if not rows:
        click.echo("Nothing to show.")
        return
    names = list(rows[0])
    numeric = [any(type(row[name]) in (int, float) for row in rows) for name in names]
    table = tabulate(
        [[cell(row[name]) for name in names] for row in rows],
        headers=names,
        disable_numparse=True,
        colalign=["right" if is_number else "left" for is_number in numeric],
        maxcolwidths=[wrap.get(name) for name in names] if wrap else None,
    )
    click.echo(table)


def print_pairs(pairs: Mapping[str, Any]) -> None:
    width = max(map(len, pairs))
    for name, value in pairs.items():
        if value is not None:
            click.echo(f"{name:<{width}}  {cell(value)}")
