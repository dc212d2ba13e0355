"""Run a stored run again, and see that it gives the same."""

import json
import logging
from pathlib import Path

import pyarrow as pa

from sweep.campaign.keys.limits import Limits
from sweep.campaign.keys.runs import Setting
from sweep.campaign.loss.status import FAILURES
from sweep.code.found import FoundSolver
from sweep.driver.options import DEFAULT_STORE
from sweep.driver.solving import as_table, run_and_write
from sweep.files.document import Document
from sweep.store.reuse.origins import origins_of
from sweep.store.reuse.same_result import differences, parts_of_result, parts_of_row
from sweep.store.reuse.versions import Versions
from sweep.store.tables import Store

log = logging.getLogger("sweep")


def replay(
    key: str,
    *,
    store: str | Path = DEFAULT_STORE,
    instance: str | Path | None = None,
    out: str | Path | None = None,
    plot: str | Path | None = None,
) -> pa.Table:
    """Make a stored run again, to see whether it gives the same result.

    Args:
        key: The run's key, or enough of its beginning to tell it from the others.
        store: The folder of results.
        instance: The instance's file, if that has moved.
        out: A file to write the solution to.
        plot: A file to draw the solution in, whose name ends in .svg, .pdf or .png.

    Returns:
        One row for the new run. `reproduced` says whether it agrees with the stored one.
    """
    opened = Store(store).require()
    row = opened.read("runs", pa.array([opened.find_key(key)])).to_pylist()[0]
    found, loaded = origins_of(opened, row, instance)
    is_same_code = row["solver_version"] in Versions(opened).of(found).names
    if not is_same_code:
        log.warning("The code of %s has changed since this run, so the result may differ.", found.name)
    if not row["repeatable"]:
        log.warning("A time limit ended this run, so the result may differ.")
    document = Document(f"run {row['key']}", json.loads(row["params"]))
    with found.imports:
        params = document.validate((), document.data, found.solver.parameters, f"a parameter of {found.name} any more")
    limits = Limits.of(json.loads(row["origin"]))
    run, result = run_and_write(Setting(found, params, limits).run(loaded, row["seed"]), out, plot)
    same = not differences(parts_of_row(row), parts_of_result(result))
    if is_same_code and row["status"] in FAILURES and result.status not in FAILURES and row["repeatable"]:
        log.warning("%s", _cure_for_failure(found, limits))
    return (
        as_table((run, result))
        .append_column("stored_status", pa.array([row["status"]]))
        .append_column("stored_objective", pa.array([row["objective"]], pa.float64()))
        .append_column("reproduced", pa.array([same]))
    )


def _cure_for_failure(found: FoundSolver, limits: Limits) -> str:
    if found.address.is_program or limits.fresh_process:
        return "This run failed in its campaign but not now. Add --retry-failed to the campaign to run it again."
    return (
        "This run failed in its campaign but not on its own. An earlier run may have left something behind in the "
        "process that they shared, such as a thread pool. Put `fresh_process: true` in the config to give each run "
        "a process of its own."
    )
