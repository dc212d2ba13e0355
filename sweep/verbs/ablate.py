"""Find out which parts of a solver can go."""

import logging

import pyarrow as pa

from sweep.driver.ablations import complete, outline, prepare
from sweep.driver.options import taking
from sweep.driver.request import Request
from sweep.reporting.wording.ablation import sentence

log = logging.getLogger("sweep")


@taking(Request)
def ablate(request: Request) -> pa.Table:
    """Find out which parts of a solver can go, and test the reduced solver on held-out instances.

    Returns:
        A row for each `part`, with whether it is `kept`, the `advice`, and the `change %` from switching it off, with
        the ends `low` and `high` of its interval. A dry run returns one row, with the sizes and the budget's shares.
    """
    design, reuse = prepare(request)
    if request.dry_run:
        return pa.Table.from_pylist([outline(design)])
    completed = complete(request, design, reuse)
    log.info("%s", completed.account)
    log.info("%s", sentence(completed.conclusion.ablation))
    return completed.conclusion.parts
