"""How a user's functions enter the loop: with guards, so that a mistake gives a message and never a result."""

import math
import os
import random
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numba
import numpy as np
from numba.core.errors import NumbaError

from solvers.alns.compiling import cache_folder, caching_in
from solvers.alns.engine import Search
from solvers.alns.loop import Loop, Run, new_run
from solvers.alns.operators import Call, Parts, place
from solvers.alns.own.generator import Generator
from solvers.alns.own.kernels import Copies
from solvers.alns.own.pipeline import Pipeline
from solvers.alns.own.problems import copied_problem, is_surely_unchanged
from solvers.alns.score import Score, is_cost
from solvers.alns.states import copied_state, leaves
from sweep.api.errors import Unfit
from sweep.messages.wording import without_colours

_NUMBAS_SEEDS = 2**32
_DRIFT = 1e-6  # the share by which rounding may move a cost that is kept up to date step by step
_TELLING_ITERATIONS = 100  # fewer may all fail by chance
_PLACE = re.compile(r'File "([^"]+)", line (\d+):\n.*\n(?:\s*<source elided>\n)?')
_NOISE = ("Failed in nopython", "During:", "There are", "- Of which", "Overload", "With argument", "No match")
_CACHE = cache_folder(Path(__file__).parent)

with caching_in(_CACHE):

    @numba.njit(cache=True)  # type: ignore[untyped-decorator]
    def _seed_numbas_generators(seed: int) -> None:
        np.random.seed(seed)
        random.seed(seed)


def identity_of(parts: Parts, problem: Any, state: Any) -> tuple[Any, ...]:
    """All that compiled code depends on. It is taken in every run, since a global value may have changed."""
    copies = Copies(compiled=False)
    for value in (*parts.functions, *(value for one in parts.operators for value in one.fixed.values())):
        copies.of(value)
    layout = parts.sign, parts.copy is None, *((one.role, *one.fixed, one.takes_limit) for one in parts.operators)
    try:
        return copies.digest, layout, numba.typeof(problem), numba.typeof(state)
    except (ValueError, NumbaError) as error:
        reason = str(error).splitlines()[0]
        raise Unfit(f"Numba cannot take the problem ({reason}). Make it a named tuple of arrays and numbers.") from None


class GuardedKernels:
    """They check every index, work on a copy of the problem, and draw from a NumPy generator."""

    options: ClassVar[dict[str, Any]] = {"pipeline_class": Pipeline}

    def __init__(self, parts: Parts, problem: Any, state: Any, search: Search) -> None:
        """Compiles for the types in `problem` and `state`. Raises Unfit, naming the user's line, if that fails."""
        self._parts = parts
        self._copies = Copies(compiled=True)
        try:
            self._loop = Loop(parts, list(leaves(state)), self)
            self._loop.compile_for(self.new_run(problem, state, search, 0))
        except NumbaError as error:
            raise Unfit(self._wrong_result() or self._explain(str(error))) from None
        _seed_numbas_generators(0)

    def compiled(self, value: Any) -> Any:
        return self._copies.of(value)

    def cache(self) -> tuple[Path, str] | None:
        return None if self._copies.opaque else (_CACHE, self._copies.digest)

    def new_run(self, problem: Any, state: Any, search: Search, seed: int) -> Run:
        return new_run(copied_problem(problem), Generator(np.random.PCG64([seed, 1])), state, search)

    def first_score(self, run: Run, seed: int) -> Score:
        _seed_numbas_generators(seed % _NUMBAS_SEEDS)
        return self._score(run)

    def advance(self, run: Run, begin_again: Callable[[], Run], until: int) -> None:
        """Compiled code does not know its lines. So an iteration that fails is made again in Python, which does."""
        try:
            self._loop.advance(run, until)
            return
        except Exception as error:
            failure = error
        running = run.context.running
        numbers = [number for number in (running["destroyer"], running["repairer"]) if number >= 0]
        operators = [self._parts.operators[number] for number in numbers]
        again = begin_again()
        self._loop.advance(again, int(run.search.progress["iteration"]))
        with np.errstate(divide="raise"):
            self._iterate_in_python(again, operators, float(running["limit"]))
        last = operators[-1].function if operators else self._parts.copy or self._parts.cost
        raise RuntimeError(f"{failure!r} in {place(last)}, or in the cost or the copy after it")

    def _iterate_in_python(self, run: Run, operators: Sequence[Call], limit: float) -> None:
        problem, rng, _ = run.context
        current, candidate, best = run.states
        in_python = Copies(compiled=False)
        copy = in_python.of(self._parts.copy)
        state = candidate if copy else current
        if copy:
            copy(current, candidate)
        for operator in operators:
            arguments = operator.arguments([problem, state, rng, limit])
            arguments = [in_python.of(one) if callable(one) else one for one in arguments]
            cost = in_python.of(operator.function)(*arguments)
            if operator.takes_limit and cost is None:
                raise TypeError(f"{place(operator.function)} returned nothing. Return the cost on every path")
            if operator.role == "repair" and not operator.takes_limit:
                in_python.of(self._parts.cost)(problem, state)
        if copy:
            copy(candidate, best)

    def best_objective(self, problem: Any, run: Run) -> float:
        """Works the best state's cost out afresh, if anything could have made the search's own figure wrong."""
        claimed = float(run.search.progress["best_objective"])
        suspects = self._suspects(problem, run)
        if not suspects:
            return claimed
        best = copied_state(run.states[-1])
        context = run.context._replace(problem=copied_problem(problem))
        true = self._score(run._replace(context=context, states=(best, best, best))).objective
        if not math.isclose(true, claimed, rel_tol=_DRIFT, abs_tol=_DRIFT):
            sign = self._parts.sign
            raise RuntimeError(
                f"the best state costs {sign * true:.9g}, and not {sign * claimed:.9g} as the search had it. "
                f"{'. '.join(suspects)}"
            )
        return true

    def remark(self, run: Run) -> str:
        if run.search.progress["has_scored"] or run.search.progress["iteration"] < _TELLING_ITERATIONS:
            return ""
        return "No repair gave a finite cost, so this is the first state. Look at the cost, and at any test of `limit`."

    def _suspects(self, problem: Any, run: Run) -> list[str]:
        suspects = []
        if not is_surely_unchanged(problem, run.context.problem):  # which is allowed, for work space
            suspects.append("See whether an operator has changed the problem: keep all that changes in the state")
        if repairs := dict.fromkeys(place(one.function) for one in self._parts.operators if one.takes_limit):
            suspects.append(f"See that {' and '.join(repairs)} returned what {place(self._parts.cost)} would")
        if self._parts.copy:
            suspects.append(f"See that {place(self._parts.copy)} leaves nothing out")
        return suspects

    def _score(self, run: Run) -> Score:
        try:
            return self._loop.score(run)
        except Exception:
            Copies(compiled=False).of(self._parts.cost)(run.context.problem, run.states[0])  # its error names the line
            raise

    def _wrong_result(self) -> str | None:
        for function in (self._parts.cost, *(one.function for one in self._parts.operators if one.takes_limit)):
            for signature in self._copies.of(function).nopython_signatures:
                if not is_cost(signature.return_type):
                    return f"{place(function)} returns {signature.return_type}. Make it return a number or a Score."
        return None

    def _explain(self, message: str) -> str:
        """Numba names the innermost place first."""
        message = without_colours(message)
        files = {os.path.abspath(file): file for file in self._copies.files}  # noqa: PTH100
        places = [(os.path.abspath(found[1]), found[2]) for found in _PLACE.finditer(message)]  # noqa: PTH100
        where = next((f"{files[file]}:{line}" for file, line in places if file in files), min(self._copies.files))
        lines = [line.strip() for line in message.partition('File "')[0].splitlines()]
        if mixed := re.search(r"Can't unify return type from the following types: (.*)", message):
            return f"{where}: this function returns both of {mixed[1]}. Make it return one kind of value on every path."
        reason = " ".join([line for line in lines if line and not line.startswith(_NOISE)][:2])
        return f"{where}: Numba cannot compile this ({reason[:400]}). Correct it, or keep to what Numba supports."
