"""`sweep solve`."""

import sys

import click

from sweep.cli import options
from sweep.cli.printing import print_pairs


@click.command("solve")
@click.argument("solver")
@click.argument("instance")
@click.option("--seed", type=int, default=0, show_default=True)
@options.assignments("Set a parameter. `sweep solvers SOLVER` lists them.")
@click.option("--params", metavar="FILE", help="Take parameters from a file, such as a study's winner.yaml.")
@options.plan_out
@options.plot
def command(
    solver: str,
    instance: str,
    seed: int,
    overrides: dict[str, str],
    params: str | None,
    out: str | None,
    plot: str | None,
) -> None:
    """Solve one instance, a file or a generated name, without Ray.

    Ctrl-C ends a built-in solver's search, and writes its best plan so far.
    """
    from sweep.api.attending import Attendance
    from sweep.driver.solving import solve_one

    attendance = Attendance()
    run, result = solve_one(solver, instance, seed, params, overrides, out, plot, attendance)
    objective = None if result.objective is None else f"{result.objective:.15g}"
    head = {"instance": run.instance.name, "status": result.status, "objective": objective}
    metrics = {name: value for name, value in result.metrics.items() if name not in head}
    print_pairs(head | metrics | {"seconds": result.seconds and round(result.seconds, 3)})
    if result.error:
        click.echo(result.error, err=True)
    for path in filter(None, (out, plot) if result.status == "ok" else ()):
        click.echo(f"Wrote {path}")
    if attendance.wants_stop:
        raise KeyboardInterrupt
    if result.status != "ok":
        sys.exit(1)
