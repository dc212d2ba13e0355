"""Where one process makes its runs: each starts from the same state, and says which code it used."""

import os
import resource
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

from sweep.api import Parameters
from sweep.code.found import FoundSolver
from sweep.code.watching.starts import Starts
from sweep.code.watching.watch import Watch
from sweep.execute.orders import THREAD_COUNTS, environment_with
from sweep.execute.result import Course, Result, execute

Arguments = Callable[[], tuple[Any, Parameters]]  # makes a new copy of the instance and of the parameters


class Bench:
    def __init__(self) -> None:
        self._exits = ExitStack()
        self._starts: Starts | None = None
        self._watches: dict[FoundSolver, Watch] = {}

    def run(self, found: FoundSolver, arguments: Arguments, course: Course) -> Result:
        """Raises Unfit, rather than return a result of other code than `found` stands for."""
        if found.is_built_in:
            return run_unwatched(found, arguments, course)
        if self._starts is None:
            self._starts = self._exits.enter_context(closing(Starts()))
            self._exits.enter_context(environment_with(self._starts.environment()))
        if found not in self._watches:
            self._watches[found] = Watch(found.code, found.imports, self._starts, found.folders, found.address.root)
        watch = self._watches[found]
        children = resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt
        for is_repeat in (False, True):
            watch.begin()
            result = run_unwatched(found, arguments, course)
            if watch.end(is_repeat):
                break
        unseen = not self._starts.is_watching and resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt > children
        return replace(result, used=dict(watch.used), started_unseen=unseen) if watch.used or unseen else result

    def has_left_processes(self, found: FoundSolver) -> bool:
        """Whether a Python process that one of this solver's runs started is still alive."""
        return found in self._watches and self._watches[found].has_left_processes

    def close(self) -> None:
        self._exits.close()


def run_unwatched(found: FoundSolver, arguments: Arguments, course: Course) -> Result:
    folder = os.getcwd()  # noqa: PTH109
    try:
        with found.imports:
            if "numpy" not in sys.modules and found.code.imports_package("numpy"):
                with suppress(ImportError):
                    import_module("numpy")  # or the first run to import it would find its generator unseeded
            return execute(found.solver, arguments, course)
    finally:
        os.chdir(folder)


@contextmanager
def threads_limited(cpus: int, has_numba: bool) -> Iterator[None]:
    """For this process, whose numerical libraries may have read their thread counts already."""
    from threadpoolctl import threadpool_limits

    # Numba refuses a change of its variable once its threads have started, so it is told directly.
    names = [name for name in THREAD_COUNTS if not name.startswith("NUMBA")]
    with ExitStack() as exits:
        if has_numba:
            numba = import_module("numba")
            exits.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(min(cpus, numba.config.NUMBA_NUM_THREADS))
        exits.enter_context(environment_with(dict.fromkeys(names, str(cpus))))
        exits.enter_context(threadpool_limits(cpus))
        yield
