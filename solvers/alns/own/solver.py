"""A solver made of one function, which gives the problem and the first state, and a search."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from pydantic import create_model

from solvers.alns.operators import Families, Kernel, Operators, place
from solvers.alns.search import Alns
from solvers.alns.states import is_state
from sweep.api import InputError, Outcome, Parameters, solver
from sweep.api.function import FunctionSolver
from sweep.api.parameters import with_default


@dataclass
class AlnsSolver(FunctionSolver):
    """Its `function` makes the problem and the first state."""

    search: Any = None
    solution: Callable[[Any, Any], Any] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._own_names = list(self.parameters.model_fields)
        self.parameters = _with_the_engines(self.parameters, self.search.parameters, self.function)

    def __call__(self, instance: Any, seed: int, **params: Any) -> Outcome:
        """Make one run, outside any campaign."""
        return self.solve(instance, self.parameters(**params), seed)

    def sources(self) -> Sequence[Path]:
        return [*super().sources(), Path(__file__).parents[1]]

    def solve(self, instance: Any, params: Parameters, seed: int) -> Outcome:
        started = time.perf_counter()
        problem, state = self._first(instance, params, seed)
        outcome = self.search.run(problem, state, params, seed, started=started)
        best = outcome.solution
        return replace(outcome, solution=self.solution(problem, best) if self.solution else _as_json(best))

    def _first(self, instance: Any, params: Parameters, seed: int) -> tuple[Any, Any]:
        answer = self.function(instance, seed=seed, **{name: getattr(params, name) for name in self._own_names})
        if not isinstance(answer, tuple) or len(answer) != 2 or hasattr(answer, "_fields"):
            raise TypeError(f"{place(self.function)} must return two things: the problem and the first state")
        if not is_state(answer[1]):
            raise TypeError(
                f"the state from {place(self.function)} must be a NumPy array, or a tuple of them. "
                "Keep a single number in an array of length 1"
            )
        return answer


def alns_solver(
    *,
    cost: Kernel,
    destroy: Operators,
    repair: Operators,
    copy: Kernel | None = None,
    families: Families = (),
    solution: Callable[[Any, Any], Any] | None = None,
    **options: Any,
) -> Callable[[Callable[..., Any]], AlnsSolver]:
    """Make an ALNS solver of `function(instance, seed, **parameters)`, which returns the problem and the first state.

    Args:
        cost: As for `Alns`, like `destroy`, `repair`, `copy` and `families`.
        solution: `solution(problem, state)` gives what is stored and checked, in plain Python. Default: the arrays.
        options: Those of `sweep.solver`, such as `load`, `check` and `maximise`.
    """

    def decorate(function: Callable[..., Any]) -> AlnsSolver:
        plain = solver(function, **options)
        try:
            search = Alns(
                cost=cost, destroy=destroy, repair=repair, copy=copy, families=families, maximise=plain.maximise
            )
        except InputError as error:
            raise InputError(f"In the ALNS of {place(function)}: {error}") from None
        inherited = {field.name: getattr(plain, field.name) for field in fields(plain)}
        return AlnsSolver(**inherited, search=search, solution=solution)

    return decorate


def _as_json(state: Any) -> Any:
    if hasattr(state, "_asdict"):
        return {name: _as_json(part) for name, part in state._asdict().items()}
    return tuple(map(_as_json, state)) if isinstance(state, tuple) else state


def _with_the_engines(
    own: type[Parameters], engines: type[Parameters], function: Callable[..., Any]
) -> type[Parameters]:
    """A parameter of the user's that the engine has too, such as `iterations`, gives that its default."""
    declared: dict[str, Any] = {}
    for name, field in own.model_fields.items():
        if name in engines.model_fields and not field.metadata:
            declared[name] = engines.model_fields[name].annotation, with_default(engines, name, field.default)
        else:
            declared[name] = field.annotation, field
    return create_model(function.__name__, __base__=engines, **declared)
