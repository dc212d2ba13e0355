"""The process in which solvers run. It takes one run at a time from its supervisor."""

import ctypes
import io
import math
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from sweep.api import InputError, Parameters
from sweep.api.errors import Unfit
from sweep.api.timing import WarmUpNeeded
from sweep.api.transcript import transcribing
from sweep.campaign.finding import find_solver
from sweep.campaign.instances.instance import MOVED
from sweep.campaign.keys.limits import Limits
from sweep.code.found import FoundSolver, SolverAddress
from sweep.execute.bench import Bench
from sweep.execute.cpu_time import count_orphans_of
from sweep.execute.orders import Placed, Task
from sweep.execute.result import Course, Result
from sweep.programs.calling import time_limit
from sweep.programs.solver import ProgramSolver

_C_LIBRARY = ctypes.CDLL(None)
_PROGRAM_LEEWAY = 1.0  # seconds, in which this process can end a program before its supervisor steps in


class ClockStarts(NamedTuple):
    leeway: float  # seconds beyond the run's limit


class ClockStops:
    """The run has to warm up, and will then begin again."""


def serve(channel: Connection) -> None:
    """A task or an instance that is the same as for the run before is not sent again."""
    os.set_inheritable(channel.fileno(), False)
    if isinstance(sys.stdout, io.TextIOWrapper):  # so that a run which is killed has left its last lines
        sys.stdout.reconfigure(line_buffering=True)
    count_orphans_of(os.getppid())
    bench = Bench()
    with suppress(EOFError, ConnectionError):
        sys.path += [entry for entry in channel.recv() if entry not in sys.path]
        task, instance, seed = channel.recv()
        while True:
            answer = _run(channel, bench, task, instance, seed)
            _flush_output()
            channel.send(answer)
            new_task, new_instance, seed = channel.recv()
            task = new_task or task
            instance = new_instance or instance


def _flush_output() -> None:
    """What stayed in a buffer, Python's or that of a library in C, would count as the next run's."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(ValueError):
            stream.flush()
    _C_LIBRARY.fflush(None)


def _run(channel: Connection, bench: Bench, task: Task, instance: Placed, seed: int) -> Result | Unfit:
    def arguments() -> tuple[Any, Parameters]:
        try:
            return pickle.loads(instance.pickled), found.solver.parameters.model_construct(**pickle.loads(task.params))
        except Exception as error:
            raise Unfit(
                f"A run's instance or parameters cannot be unpacked ({error!r}). Install the same packages."
            ) from None

    try:
        found = _solver_at(task.solver)
        MOVED.update(instance.moved)
        clock = partial(_announced, channel, found, task.limits) if task.limits.are_watched else None
        with transcribing() as printed:  # by a program, on its standard output; the supervisor hears all else
            result = bench.run(found, arguments, Course(seed, clock, task.limits.envelope), task.outputs)
        return replace(result, output=printed.text()) if printed.size else result
    except (Unfit, InputError) as error:
        return Unfit(str(error))


@contextmanager
def _announced(channel: Connection, found: FoundSolver, limits: Limits) -> Iterator[None]:
    """Compiling is not on the clock, and the checker has as long again as the solver.

    A program is ended from here, which spares this process.
    """
    if isinstance(found.solver, ProgramSolver):
        grace = 0 if limits.time_cap else found.solver.description.grace
        channel.send(ClockStarts(grace + _PROGRAM_LEEWAY))
        with time_limit(limits.seconds or math.inf, grace):
            yield
    else:
        channel.send(ClockStarts(0))
        try:
            yield
        except WarmUpNeeded:
            channel.send(ClockStops())
            raise
    channel.send(ClockStarts((limits.timeout or math.inf) - limits.time_cap if limits.time_cap else 0))


@cache
def _solver_at(address: SolverAddress) -> FoundSolver:
    found = find_solver(address.spec, Path(address.folder), address.root, address.search)
    if differences := found.differences_from(address):
        raise Unfit(
            f"The code of {found.name} is not what this command started with: it differs in {', '.join(differences)}. "
            "If it was edited meanwhile, run the command again; on a cluster, install one version everywhere."
        )
    if not address.is_program:  # it has this process to itself, and its threads may outlive a run
        found.imports.__enter__()
    return replace(found, address=address)
