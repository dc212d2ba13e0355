"""How the built-in problems' kernels enter the loop: as they are, since tests and checkers stand in for guards."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from solvers.alns.compiling import OPTIONS, cache_folder, load_quickly, problem_folder
from solvers.alns.engine import Search
from solvers.alns.loop import Loop, Run, new_run
from solvers.alns.operators import Kernel, Parts, python_function
from solvers.alns.score import Score

_SOLVERS = Path(__file__).parents[1]


def is_built_in(kernel: Kernel) -> bool:
    return hasattr(kernel, "py_func") and _file(kernel).is_relative_to(_SOLVERS)


def _file(kernel: Kernel) -> Path:
    return Path(python_function(kernel).__code__.co_filename)


class BuiltInKernels:
    """They allocate nothing, check no index, and draw from the engine's own generator."""

    options: ClassVar[dict[str, Any]] = OPTIONS

    def __init__(self, parts: Parts) -> None:
        assert parts.copy  # each has its own
        self._problem = problem_folder(str(_file(parts.operators[0].function)))
        self._given: list[str] = []
        self._loop = Loop(parts, (), self)
        load_quickly(self._loop.dispatcher, self._problem)

    def compiled(self, value: Any) -> Any:
        self._given.append(f"{value.__module__}.{value.__name__}" if callable(value) else repr(value))
        return value

    def cache(self) -> tuple[Path, str]:
        return cache_folder(self._problem), " ".join(self._given)

    def new_run(self, problem: Any, state: Any, search: Search, seed: Any) -> Run:
        return new_run(problem, search.rng, state, search)

    def first_score(self, run: Run, seed: Any) -> Score:
        return self._loop.score(run)

    def advance(self, run: Run, begin_again: Callable[[], Run], until: int) -> None:
        self._loop.advance(run, until)

    def best_objective(self, problem: Any, run: Run) -> float:
        return float(run.search.progress["best_objective"])

    def remark(self, run: Run) -> str:
        return ""
