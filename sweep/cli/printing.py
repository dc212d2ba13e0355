"""Tables and numbers for a terminal."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from shlex import quote
from typing import TYPE_CHECKING, Any

import click

from sweep.driver.options import DEFAULT_STORE

if TYPE_CHECKING:
    from sweep.campaign.plan import Plan


def cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    return "" if value is None else str(value)


def print_rows(
    rows: Sequence[Mapping[str, Any]], wrap: Mapping[str, int] | None = None, distinct: Sequence[str] = ()
) -> None:
    """In the columns that `distinct` names, numbers get as many digits as tell them apart."""
    if not rows:
        click.echo("Nothing to show.")
        return
    names = list(rows[0])
    numeric = [any(type(row[name]) in (int, float) for row in rows) for name in names]
    columns = [_column([row[name] for row in rows], name in distinct) for name in names]
    print_texts(names, [list(row) for row in zip(*columns, strict=True)], numeric, wrap)


def _column(values: list[Any], is_distinct: bool) -> list[str]:
    from sweep.verdict.labels import value_texts

    texts = [cell(value) for value in values]
    return value_texts(values) if is_distinct and len(set(texts)) < len(set(map(repr, values))) else texts


def print_texts(
    names: list[str], rows: list[list[str]], numeric: list[bool], wrap: Mapping[str, int] | None = None
) -> None:
    from tabulate import tabulate

    alignment = ["right" if is_number else "left" for is_number in numeric]
    widths = [wrap.get(name) for name in names] if wrap else None
    click.echo(tabulate(rows, names, disable_numparse=True, colalign=alignment, maxcolwidths=widths))


def print_pairs(pairs: Mapping[str, Any]) -> None:
    width = max(map(len, pairs))
    for name, value in pairs.items():
        if value is not None:
            click.echo(f"{name:<{width}}  {cell(value)}")


def store_flag(store: str | Path) -> str:
    return "" if str(store) == DEFAULT_STORE else f" --store {quote(str(store))}"


def print_failure(runs: Any, store: str | Path, plan: "Plan") -> bool:
    """Says how many of these runs failed and shows the first, if any did."""
    from sweep.campaign.loss.status import Status
    from sweep.reporting.tables.overview import first_with_status

    if failed := first_with_status(runs, list(filter(plan.config.measure.is_failure, Status))):
        shares_process = any(not found.address.is_program and not found.is_built_in for found in plan.instances)
        advice = " If the replay succeeds, the solver may need `fresh_process: true` in the config."
        click.echo(
            f"\n{failed['count']} {'run' if failed['count'] == 1 else 'runs'} failed. "
            f"The first is {failed['instance']}, "
            f"seed {failed['seed']} ({failed['status']}):\n"
            f"{failed['error'] or 'It gave no reason.'}\n"
            f"All that it printed: sweep logs {failed['key'][:12]}{store_flag(store)}\n"
            f"To see it again: sweep replay {failed['key'][:12]}{store_flag(store)}\n"
            f"To run the failures again, add --retry-failed.{advice if shares_process else ''}",
            err=True,
        )
    return bool(failed)


def print_end_of_shard(runs: Any, store: str | Path, plan: "Plan") -> int:
    """Returns the exit code."""
    click.echo("This shard is done. When all are, the same command without --shard closes the campaign.")
    return int(print_failure(runs, store, plan))


def print_places(root: Path, name: str) -> None:
    from sweep.store.campaigns import Campaign
    from sweep.store.tables import Store
    from sweep.tracking.location import has_mlflow

    click.echo(f"\nResults: {Campaign(Store(root), name).runs_file}")
    click.echo(f"As CSV:  sweep export {quote(name)}{store_flag(root)} --out runs.csv")
    click.echo(f"Report:  sweep report {quote(name)}{store_flag(root)}")
    sync = "" if has_mlflow(Store(root)) else f"sweep sync{store_flag(root)} && "
    click.echo(f"MLflow:  {sync}sweep ui{store_flag(root)}")
