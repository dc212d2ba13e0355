"""What a Ray worker does with a batch of runs."""

import os
import pickle
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from sweep.api import InputError
from sweep.campaign.registry import FoundSolver, SolverAddress, find_solver
from sweep.execute.limits import time_limit
from sweep.execute.result import Result, execute

REAL_HOME, REAL_FOLDER = "RAILSWEEP_REAL_HOME", "RAILSWEEP_REAL_FOLDER"
SINGLE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
_HAND_BACK_SECONDS = 1.0


class Order(NamedTuple):
    solver: SolverAddress
    params: bytes  # pickled, because their values' classes may exist only once the solver is loaded
    instance: int  # index into the batch's instances
    seed: int
    timeout: float | None


def work(orders: Sequence[Order], *instances: bytes) -> list[Result] | InputError:
    """Results for the first orders: a batch that proves slow is cut short, and the driver deals out the rest."""
    if REAL_HOME in os.environ:
        os.environ["HOME"] = os.environ.pop(REAL_HOME)
        os.chdir(os.environ.pop(REAL_FOLDER))
    results: list[Result] = []
    deadline = time.monotonic() + _HAND_BACK_SECONDS
    for order in orders:
        try:
            solver = _solver_at(order.solver).solver
        except InputError as error:
            return error
        params = solver.parameters.model_construct(**pickle.loads(order.params))
        results.append(
            execute(
                solver,
                pickle.loads(instances[order.instance]),
                params,
                order.seed,
                time_limit(order.timeout, may_exit=True),
            )
        )
        if time.monotonic() > deadline:
            break
    return results


@cache
def _solver_at(address: SolverAddress) -> FoundSolver:
    found = find_solver(address.spec, Path(address.folder))
    if found.address.fingerprint != address.fingerprint:
        raise InputError(
            f"A worker has other code for {address.spec} than this command started with. "
            "If it was edited meanwhile, run the command again; on a cluster, install one version everywhere."
        )
    return found
