"""The process in which solvers run. It takes one run at a time from its supervisor."""

import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path

from sweep.api import InputError
from sweep.api.errors import Unfit
from sweep.campaign.instances import MOVED
from sweep.campaign.registry import FoundSolver, SolverAddress, find_solver
from sweep.execute.orders import Placed, Task
from sweep.execute.result import Result, execute

CLOCK_STARTS = None


def serve(channel: Connection) -> None:
    """A task or an instance that is the same as for the run before is not sent again."""
    os.set_inheritable(channel.fileno(), False)
    with suppress(EOFError, ConnectionError):
        sys.path += [entry for entry in channel.recv() if entry not in sys.path]
        task, instance, seed = channel.recv()
        while True:
            answer = _run(channel, task, instance, seed)
            for stream in (sys.stdout, sys.stderr):
                with suppress(ValueError):
                    stream.flush()
            channel.send(answer)
            new_task, new_instance, seed = channel.recv()
            task, instance = new_task or task, new_instance or instance


def _run(channel: Connection, task: Task, instance: Placed, seed: int) -> Result | Unfit:
    try:
        solver = _solver_at(task.solver).solver
        MOVED.update(instance.moved)
        params = solver.parameters.model_construct(**pickle.loads(task.params))
        clock = _announced(channel) if task.limits.are_watched else None
        return execute(solver, pickle.loads(instance.pickled), params, seed, clock)
    except (Unfit, InputError) as error:
        return Unfit(str(error))
    except Exception as error:
        return Unfit(f"A run's instance or parameters cannot be unpacked ({error!r}). Install the same packages.")


@contextmanager
def _announced(channel: Connection) -> Iterator[None]:
    """Compiling is not on the clock, and the checker has as long again as the solver."""
    channel.send(CLOCK_STARTS)
    yield
    channel.send(CLOCK_STARTS)


@cache
def _solver_at(address: SolverAddress) -> FoundSolver:
    found = find_solver(address.spec, Path(address.folder), address.root)
    if found.address.fingerprint != address.fingerprint:
        raise Unfit(
            f"The code of {found.name} is not what this command started with. "
            "If it was edited meanwhile, run the command again; on a cluster, install one version everywhere."
        )
    return found
