"""What every way of running offers, and the way that needs no Ray."""

import logging
import math
import sys
import time
from collections import deque
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

from sweep.api import InputError, Parameters
from sweep.api.attending import Attendance, attending
from sweep.api.errors import Unfit
from sweep.campaign.keys.runs import Run
from sweep.code.found import FoundSolver
from sweep.code.imports import Imports
from sweep.execute.bench import Bench, run_unwatched, threads_limited
from sweep.execute.copying import copying_output
from sweep.execute.orders import Placed, Workplace, task_of
from sweep.execute.result import Course, Result

if TYPE_CHECKING:
    from sweep.execute.supervisor import Supervisor

log = logging.getLogger("sweep")

Finished = tuple[Run, Result]

# Of the user's solvers that have left Python processes running, as joblib does. Those hold that solver's code.
_with_children: set[Imports] = set()


class Pool(Protocol):
    def submit(self, run: Run) -> None: ...

    def places(self) -> int:
        """How many runs it can make at once, at present."""

    def busy(self) -> int:
        """How many of those places have work."""

    def collect(self, timeout: float, deadline: float = math.inf) -> list[Finished]:
        """The runs that have ended, after waiting about `timeout` seconds for one.

        No run that this call hands out starts after the `deadline`, which is a time as `time.time` gives it.
        """


class SerialPool:
    """One run at a time, in this process wherever that gives the same result as a worker would."""

    def __init__(self, is_apart: bool = False) -> None:
        """With `is_apart`, no run of a user's solver is made in this process."""
        self._is_apart = is_apart
        self._queue: deque[Run] = deque()
        self._exits = ExitStack()
        self._bench = self._exits.enter_context(closing(Bench(has_terminal=True)))
        self._supervisor: Supervisor | None = None
        self._is_here: dict[FoundSolver, bool] = {}

    def submit(self, run: Run) -> None:
        self._queue.append(run)

    def places(self) -> int:
        return 1

    def busy(self) -> int:
        return 1

    def collect(self, timeout: float, deadline: float = math.inf) -> list[Finished]:
        if not self._queue or time.time() > deadline:
            return []
        run = self._queue.popleft()
        try:
            return [(run, self._run_here(run) if self._stays_here(run) else self.run_apart(run))]
        except Unfit as error:
            raise InputError(str(error)) from None

    def run_apart(self, run: Run) -> Result:
        from sweep.execute.supervisor import Supervisor

        if self._supervisor is None:
            self._supervisor = self._exits.enter_context(closing(Supervisor(Workplace.here(), echo=True)))
        return self._supervisor.run(task_of(run.setting), Placed(run.instance.pickled, {}), run.seed)

    def close(self) -> None:
        self._exits.close()

    def _run_here(self, run: Run) -> Result:
        found = run.setting.solver
        with copying_output() as printed:
            result = self._bench.run(found, partial(_arguments, run), _course(run), found.version.written)
        if self._bench.has_left_processes(found):
            _with_children.add(found.imports)
        return replace(result, output=printed.text()) if printed.size else result

    def _stays_here(self, run: Run) -> bool:
        found = run.setting.solver
        limits = run.setting.limits
        if limits.are_watched or limits.fresh_process or (self._is_apart and not found.is_built_in):
            return False
        if found not in self._is_here:
            is_second = any(here and not other.is_built_in for other, here in self._is_here.items())
            self._is_here[found] = _can_run_here(run) and (found.is_built_in or not is_second)
            if self._is_here[found] and not found.is_built_in:
                limit = threads_limited(run.setting.limits.cpus, found.code.imports_package("numba"))
                self._exits.enter_context(limit)
        return self._is_here[found]


def _can_run_here(run: Run) -> bool:
    found = run.setting.solver
    limits = run.setting.limits
    if found.outdated:
        log.warning(
            "%s changed after this Python process loaded it. The runs use the new version, in a process of their own. "
            "If reading the instances depends on it too, restart Python.",
            ", ".join(found.outdated),
        )
    if limits.are_watched or limits.fresh_process or found.address.is_program or found.outdated or found.is_copy:
        return False
    # A pool of the caller's, as joblib keeps one, has the modules as they were when it imported them.
    has_pool = "multiprocessing" in sys.modules and sys.modules["multiprocessing"].active_children()
    return found.is_built_in or (not has_pool and _with_children <= {found.imports})


def _arguments(run: Run) -> tuple[Any, Parameters]:
    return run.instance.content(), run.setting.params.model_copy(deep=True)


def _course(run: Run) -> Course:
    return Course(run.seed, envelope=run.setting.limits.envelope)


def execute_here(run: Run, attendance: Attendance | None = None) -> Result:
    """One run that is not to be stored, so nothing needs to know which code it uses."""
    try:
        if _can_run_here(run) and run.setting.limits.cpus == 1:
            course = _course(run)._replace(clock=partial(attending, attendance) if attendance else None)
            return run_unwatched(run.setting.solver, partial(_arguments, run), course)
        if attendance:
            attendance.has_started = True
        with closing(SerialPool()) as pool:
            return pool.run_apart(run)
    except Unfit as error:
        raise InputError(str(error)) from None
