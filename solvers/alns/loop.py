"""The engine's loop, compiled around a problem's functions. Numba caches only what has a file, so one is written."""

import itertools
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, NamedTuple, Protocol

import numba
from filelock import FileLock

from solvers.alns.compiling import Record, caching_in, record
from solvers.alns.engine import Search
from solvers.alns.operators import Call, Parts
from solvers.alns.score import Score
from solvers.alns.states import copied_state
from sweep.api.hashing import digest

_NO_ITERATION = -1
# It has a single entry, since Numba would optimise all that a second one calls a second time.
_SOURCE = """
import numba
from solvers.alns.engine import iterate
from solvers.alns.score import Score, to_minimise

@numba.njit(**OPTIONS)
def copy_array(source, target):
    for index in range(source.size):
        target.flat[index] = source.flat[index]
{copy}
@numba.njit(inline="always")
def destroy(operator, context, state, _):
    problem, rng, running = context
    running.destroyer = operator
    running.repairer = -1
{destroyers}

@numba.njit(inline="always")
def repair(operator, context, state, _, highest):
    problem, rng, running = context
    limit = SIGN * highest
    running.repairer = operator
    running.limit = limit
{repairers}
    return score

@numba.njit(cache=IS_CACHED, **OPTIONS)
def enter(context, states, search, until):
    if until < 0:
        return to_minimise(cost(context[0], states[0]), SIGN)
    iterate(destroy, repair, copy, context, states, search, until)
    return Score(0.0, 0.0, 0.0)
"""


class Context(NamedTuple):
    problem: Any
    rng: Any  # that the operators draw from
    running: Record  # the numbers of the operators that were called last, and the repair's limit


class Run(NamedTuple):
    context: Context
    states: tuple[Any, Any, Any]  # the current one, the candidate and the best
    search: Search


def new_run(problem: Any, rng: Any, state: Any, search: Search) -> Run:
    """One copy of the state stands for all three, until its cost is known."""
    first = copied_state(state)
    return Run(Context(problem, rng, record(destroyer=-1, repairer=-1, limit=0.0)), (first, first, first), search)


class Compiler(Protocol):
    """Makes a problem's functions ready for the loop."""

    options: ClassVar[dict[str, Any]]  # Numba's, for the loop itself

    def compiled(self, value: Any) -> Any:
        """What the loop uses in the place of a function, or of a value that `partial` gives to one."""

    def cache(self) -> tuple[Path, str] | None:
        """The folder for what is compiled, and a text that differs if anything that `compiled` was given does."""


class Loop:
    def __init__(self, parts: Parts, arrays: Sequence[str], compiler: Compiler) -> None:
        """`arrays` are the indices that lead to each array of the state."""
        self._names: dict[str, Any] = {"OPTIONS": compiler.options, "SIGN": parts.sign}  # that the source uses
        self._names["cost"] = compiler.compiled(parts.cost)
        if parts.copy:
            self._names["copy"] = compiler.compiled(parts.copy)
        numbered = [
            (number, one._replace(function=compiler.compiled(one.function), fixed=_compiled(one.fixed, compiler)))
            for number, one in enumerate(parts.operators)
        ]
        source = _SOURCE.format(
            copy="" if parts.copy else _copy_of_all(arrays),
            destroyers=self._choice([pair for pair in numbered if pair[1].role == "destroy"]),
            repairers=self._choice([pair for pair in numbered if pair[1].role == "repair"]),
        )
        self._lock: AbstractContextManager[Any] = nullcontext()
        if cache := compiler.cache():
            self.dispatcher = self._cached(source, *cache).enter
        else:
            self.dispatcher = self._module(source, "loop", "<loop>", is_cached=False).enter
        self._enter = self.dispatcher

    def compile_for(self, run: Run) -> None:
        """From now on, the loop takes runs of these types alone.

        Looking types up would cost more than a short slice.
        """
        with self._lock:
            self._enter = self.dispatcher.compile(tuple(map(numba.typeof, (*run, 0))))

    def advance(self, run: Run, until: int) -> None:
        self._enter(*run, until)

    def score(self, run: Run) -> Score:
        """Of the current state."""
        return self._enter(*run, _NO_ITERATION)

    def _choice(self, numbered: list[tuple[int, Call]]) -> str:
        """Neighbours that differ only in their fixed values share one call, which compiles far sooner than many."""
        branches = []
        for _, group in itertools.groupby(numbered, lambda pair: _shape(pair[1])):
            numbers, operators = zip(*group, strict=True)
            branches.append((numbers[-1], self._statement(numbers[0], operators)))
        *earlier, (_, last) = branches
        if not earlier:
            return f"    {last}"
        tests = "    el".join(f"if operator <= {number}:\n        {statement}\n" for number, statement in earlier)
        return f"    {tests}    else:\n        {last}"

    def _statement(self, first: int, operators: Sequence[Call]) -> str:
        operator = operators[0]
        self._names[f"operator_{first}"] = operator.function
        spelt = {}
        for position, value in operator.fixed.items():
            name = f"fixed_{first}_{position}"
            is_shared = all(one.fixed[position] is value for one in operators)
            self._names[name] = value if is_shared else tuple(one.fixed[position] for one in operators)
            spelt[position] = name if is_shared else f"{name}[operator - {first}]"
        arguments = operator._replace(fixed=spelt).arguments(["problem", "state", "rng", "limit"])
        call = f"operator_{first}({', '.join(arguments)})"
        if operator.role == "destroy":
            return call
        if operator.takes_limit:
            return f"score = to_minimise({call}, SIGN)"
        return f"{call}; score = to_minimise(cost(problem, state), SIGN)"

    def _cached(self, source: str, root: Path, identity: str) -> ModuleType:
        name = "loop_" + digest(f"{identity} {source} {self._names['SIGN']}".encode())
        file = root / name / "loop.txt"
        file.parent.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(file.with_name(".lock"))  # so that one worker compiles, and the others load that
        with self._lock, caching_in(file.parent):
            if not file.exists() or file.read_text() != source:
                file.write_text(source)
            module = sys.modules[name] = self._module(source, name, str(file), is_cached=True)
        return module

    def _module(self, source: str, name: str, file: str, is_cached: bool) -> ModuleType:
        """It is not imported, since it would then count as a part of the user's code."""
        module = ModuleType(name)
        vars(module).update(self._names, IS_CACHED=is_cached)
        exec(compile(source, file, "exec"), vars(module))
        return module


def _compiled(fixed: dict[int, Any], compiler: Compiler) -> dict[int, Any]:
    return {position: compiler.compiled(value) for position, value in fixed.items()}


def _shape(operator: Call) -> tuple[Any, ...]:
    """Equal for operators whose fixed values can stand in one tuple that Numba indexes."""
    kinds = {
        position: numba.typeof(value) if isinstance(value, int | float) else id(value)
        for position, value in operator.fixed.items()
    }
    return operator.function, operator.takes_limit, kinds


def _copy_of_all(arrays: Sequence[str]) -> str:
    lines = "".join(f"    copy_array(source{indices}, target{indices})\n" for indices in arrays)
    return f"\n@numba.njit(**OPTIONS)\ndef copy(source, target):\n{lines}"
