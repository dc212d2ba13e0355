"""`sweep replay`."""

import sys

import click

from sweep.cli import options
from sweep.cli.printing import print_pairs

_SHOWN = (
    "solver",
    "instance",
    "seed",
    "stored_status",
    "status",
    "stored_objective",
    "objective",
    "reproduced",
)


@click.command("replay")
@click.argument("key")
@options.store
@click.option("--instance", metavar="FILE", help="Where the instance is now, if it has moved.")
@options.plan_out
@options.plot
def command(key: str, store: str, instance: str | None, out: str | None, plot: str | None) -> None:
    """Run a stored run again and compare. The start of its KEY is enough."""
    from sweep.verbs.replay import replay

    row = replay(key, store=store, instance=instance, out=out, plot=plot).to_pylist()[0]
    print_pairs({name: f"{row[name]:.15g}" if isinstance(row[name], float) else row[name] for name in _SHOWN})
    if error := row.get("run_error", row["error"]):
        click.echo(error, err=True)
    sys.exit(0 if row["reproduced"] and row["status"] == "ok" else 1)
