"""One run, in this process, without a store."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.campaign.config.objects import plain_solver
from sweep.driver.solving import as_table, solve_one

if TYPE_CHECKING:
    import pyarrow as pa


def solve(
    solver: Any,
    instance: Any,
    *,
    seed: int = 0,
    params: Mapping[str, Any] | str | Path | None = None,
    out: str | Path | None = None,
    plot: str | Path | None = None,
) -> "pa.Table":
    """Solve one instance, without Ray or a store.

    Args:
        solver: The solver, named as in a config, or the function itself.
        instance: A file, a generated name, or the object itself.
        seed: The run's seed.
        params: Values of parameters, or a file that has them, such as a study's winner.yaml.
        out: A file to write the solution to.
        plot: A file to draw the solution in, whose name ends in .svg, .pdf or .png.

    Returns:
        One row like a campaign's, with the solution as JSON in `solution`.
    """
    file, values = (params, {}) if isinstance(params, str | Path) else (None, params or {})
    return as_table(solve_one(plain_solver(solver), instance, seed, file, values, out, plot))
