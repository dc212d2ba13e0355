"""Tune a solver's parameters, and judge the winner on instances that tuning never saw."""

import logging

import pyarrow as pa

from sweep.driver.options import taking
from sweep.driver.request import Request
from sweep.driver.studies import complete, outline, prepare

log = logging.getLogger("sweep")


@taking(Request)
def tune(request: Request) -> pa.Table:
    """Search for better parameters, and test the winner on held-out instances.

    Returns:
        The trials, with the winner first. `improved` says whether it beat the defaults. With `for_each`, the
        winners of all cases come first, in their order. A dry run returns one row, with the sizes of the space and of
        the split, and the budget's shares.
    """
    design, reuse = prepare(request)
    if request.dry_run:
        return pa.Table.from_pylist([outline(design)])
    completed = complete(request, design, reuse)
    log.info("%s", completed.account)
    return completed.conclusion.trials
