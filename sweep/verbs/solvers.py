"""The installed solvers, and what each can be told."""

import logging
from pathlib import Path

import pyarrow as pa

from sweep.api import InputError
from sweep.campaign.finding import find_solver
from sweep.code.registry import installed_names
from sweep.reporting.tables.parameters import describe_parameter

log = logging.getLogger("sweep")

_COLUMNS = pa.schema((name, pa.string()) for name in ("parameter", "default", "valid", "tuning", "help"))


def solvers(name: str | None = None) -> pa.Table:
    """List the installed solvers, or the parameters of one.

    Args:
        name: A solver, named as in a config.

    Returns:
        A row for each solver, or for each parameter.
    """
    if name:
        fields = find_solver(name, Path.cwd()).solver.parameters.model_fields
        return pa.Table.from_pylist([describe_parameter(*item) for item in fields.items()], schema=_COLUMNS)
    rows = []
    for installed in installed_names():
        try:
            solver = find_solver(installed, Path.cwd()).solver
        except InputError as error:
            log.warning("%s", error)
            continue
        rows.append({"solver": installed, "summary": solver.summary(), "generated_names": solver.generated_names})
    return pa.Table.from_pylist(rows)
