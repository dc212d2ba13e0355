"""Where one process makes its runs: each starts from the same state, and says which code it used."""

import os
import resource
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from sweep.api import Parameters
from sweep.code.found import FoundSolver
from sweep.code.scanning.contents import absolute
from sweep.code.scanning.scripts import may_start_processes
from sweep.code.watching.inputs import Handed, Inputs, handed_in
from sweep.code.watching.starts import Starts
from sweep.code.watching.watch import Watch
from sweep.execute.cpu_time import has_children
from sweep.execute.orders import THREAD_COUNTS, environment_with
from sweep.execute.result import Course, Result, execute
from sweep.execute.signals import Signals
from sweep.programs.solver import ProgramSolver

Arguments = Callable[[], tuple[Any, Parameters]]  # makes a new copy of the instance and of the parameters
_CHEAP_SECONDS = 1.0  # a run that has started a process unexpectedly is made again, if it takes no longer


class Bench:
    def __init__(self, has_terminal: bool = False) -> None:
        """`has_terminal` says that Ctrl-C reaches this process, and so its solvers."""
        self._exits = ExitStack()
        self._has_terminal = has_terminal
        self._watches: dict[FoundSolver, Watch] = {}
        self._inputs: dict[FoundSolver, Inputs] = {}

    @cached_property
    def _starts(self) -> Starts:
        starts = self._exits.enter_context(closing(Starts()))
        self._exits.enter_context(environment_with(starts.environment()))
        return starts

    @cached_property
    def _signals(self) -> Signals:
        return self._exits.enter_context(closing(Signals(self._has_terminal)))

    def run(self, found: FoundSolver, arguments: Arguments, course: Course, outputs: Collection[str]) -> Result:
        """Raises Unfit, rather than return a result of other code than `found` stands for.

        `outputs` names the files that the solver is known to write.
        """
        if found.is_built_in:
            return run_unwatched(found, arguments, course)
        if found not in self._watches:
            self._prepare(found)
        inputs = self._inputs[found]

        def noted_arguments() -> tuple[Any, Parameters]:
            instance, params = arguments()
            inputs.begin(_handed(found, instance, params, course.seed), outputs)
            return instance, params

        for is_repeat in (False, True):
            self._watches[found].begin()
            with self._signals.heeded():
                children = _signs_of_children()
                result = run_unwatched(found, noted_arguments, course)
            is_unseen = not self._starts.is_watching and _signs_of_children() != children
            is_settled = [self._watches[found].end(is_repeat, is_unseen), inputs.end(is_repeat)]
            if is_unseen and not self._starts.has_tried:
                self._starts.watch()
                is_unseen = not self._starts.is_watching
                is_settled.append(is_unseen or (result.seconds or 0) > _CHEAP_SECONDS)
            if all(is_settled):
                break
        used = dict(self._watches[found].used)
        return replace(result, used=used, inputs=inputs.read, written=inputs.written, started_unseen=is_unseen)

    def _prepare(self, found: FoundSolver) -> None:
        if found.address.is_program or any(map(may_start_processes, found.code.files)):
            self._starts.watch()
        root = found.address.root
        self._watches[found] = Watch(found.code, found.imports, self._starts, found.folders, root)
        known = {value for part in found.address.parts.values() for value in part.split()}
        self._inputs[found] = Inputs(found.folders[0], root, known)

    def has_left_processes(self, found: FoundSolver) -> bool:
        """Whether a Python process that one of this solver's runs started is still alive."""
        return found in self._watches and self._watches[found].has_left_processes

    def close(self) -> None:
        self._exits.close()


def _signs_of_children() -> tuple[int, bool]:
    """They change when this process starts another."""
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt, has_children()


def _handed(found: FoundSolver, instance: Any, params: Parameters, seed: int) -> Iterator[Handed]:
    solver = found.solver
    here = Path.cwd()
    yield from (Handed(str(file), str(file), here) for file in found.code.data)
    if isinstance(solver, ProgramSolver):
        code = found.code.files
        yield from (one for one in solver.handed(instance, params, seed) if Path(one.text) not in code)
    else:
        yield from handed_in(params, here)
        folders = {file.parent for file in found.code.data}
        yield from (Handed(str(one), str(one), here) for one in solver.sources() if absolute(one) in folders)


def run_unwatched(found: FoundSolver, arguments: Arguments, course: Course) -> Result:
    folder = os.getcwd()  # noqa: PTH109
    try:
        if own := found.address.working_folder:
            Path(own).mkdir(parents=True, exist_ok=True)  # a node is sent only files
            os.chdir(own)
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
