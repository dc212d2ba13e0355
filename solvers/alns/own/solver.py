"""A solver made of a first state, a cost, and destroy and repair functions."""

import copy
import dis
import inspect
import itertools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import create_model

from solvers.alns.catalogue import Catalogue
from solvers.alns.driver import drive
from solvers.alns.engine import Score, Search, new_search
from solvers.alns.own.kernels import Copies, python_function
from solvers.alns.own.loop import Kernel, Loop
from solvers.alns.parameters import RelativeAnnealing
from solvers.alns.randomness import seeded
from sweep.api import InputError, Outcome, Parameters, solver
from sweep.api.function import FunctionSolver
from sweep.api.parameters import with_default

_NUMBAS_SEEDS = 2**32
_ROUNDING = 1e-9


class _OwnParameters(RelativeAnnealing):
    # These two speak of the built-in problems alone.
    method: ClassVar[str] = "improved"  # type: ignore[misc, assignment]
    scale_by_work: ClassVar[bool] = False  # type: ignore[misc]

    start_temperature: float = with_default(RelativeAnnealing, "start_temperature", 0.01)


class _Begun(NamedTuple):
    """A search, before its first iteration."""

    context: tuple[Any, np.random.Generator, Any]  # the problem, the generator, and the operators that are running
    states: tuple[Any, Any, Any]  # the current one, the candidate and the best
    search: Search


@dataclass
class AlnsSolver(FunctionSolver):
    """Its `function` makes the problem and the first state."""

    cost: Any = None
    destroy: Sequence[Kernel] = ()
    repair: Sequence[Kernel] = ()
    solution: Callable[[Any, Any], Any] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_kernels(self)
        self._own_names = list(self.parameters.model_fields)
        self.parameters = _with_the_engines(self.parameters, _catalogue(self.destroy, self.repair), self.function)
        self._loops: dict[int, Loop] = {}
        self._rehearsed: set[tuple[type, ...]] = set()

    def __call__(self, instance: Any, seed: int, **params: Any) -> Outcome:
        """Make one run, outside any campaign."""
        self.warm_up_on(instance, resolved := self.parameters(**params))
        return self.solve(instance, resolved, seed)

    def sources(self) -> Sequence[Path]:
        return [*super().sources(), Path(__file__).parents[1]]

    def warm_up_on(self, instance: Any, params: Parameters) -> None:
        """The types to compile for are known only from a first state."""
        if (kinds := tuple(type(getattr(params, name)) for name in self._own_names)) not in self._rehearsed:
            problem, state = self._first(copy.deepcopy(instance), params, 0)
            begun = _begun(problem, state, 1.0, params, 0)
            self._loop(state).compile_for(*begun)
            self._loop(state).advance(*begun, 0)
            self._rehearsed.add(kinds)

    def solve(self, instance: Any, params: Any, seed: int) -> Outcome:
        started = time.perf_counter()
        problem, state = self._first(instance, params, seed)
        begun = self._begin(_with_copied_arrays(problem), state, params, seed)
        advance = partial(self._advance, begun, partial(self._begin, problem, state, params, seed))
        outcome = drive(advance, begun.search, params, started, lambda value: -value if self.maximise else value)
        best = begun.states[-1]
        self._require_same_problem(problem, begun.context[0], best, float(begun.search.progress["best_objective"]))
        return replace(outcome, solution=self.solution(problem, best) if self.solution else _as_json(best))

    def _require_same_problem(self, problem: Any, searched: Any, best: Any, cost: float) -> None:
        """Operators may use arrays of the problem as work space, but not so that costs change."""
        pairs = zip(_arrays(problem), _arrays(searched), strict=True)
        if all(one.tobytes() == other.tobytes() for one, other in pairs):
            return
        true_cost = self._loop(best).begin(_with_copied_arrays(problem), _copied(best), 0)
        if not math.isclose(true_cost, cost, rel_tol=_ROUNDING, abs_tol=_ROUNDING):
            raise RuntimeError(
                f"an operator has changed the problem, so the best state costs {abs(true_cost):g} and not "
                f"{abs(cost):g}. "
                "Keep all that changes in the state"
            )

    def _first(self, instance: Any, params: Parameters, seed: int) -> tuple[Any, Any]:
        answer = self.function(instance, seed=seed, **{name: getattr(params, name) for name in self._own_names})
        if not isinstance(answer, tuple) or len(answer) != 2 or hasattr(answer, "_fields"):
            raise TypeError(f"{_place(self.function)} must return two things: the problem and the first state")
        arrays = answer[1] if isinstance(answer[1], tuple) else [answer[1]]
        if not arrays or not all(isinstance(array, np.ndarray) for array in arrays):
            raise TypeError(
                f"the state from {_place(self.function)} must be a NumPy array, or a tuple of them. "
                "Keep a single number in an array of length 1"
            )
        return answer

    def _loop(self, state: Any) -> Loop:
        arrays = len(state) if isinstance(state, tuple) else 0
        if arrays not in self._loops:
            self._loops[arrays] = Loop(self.destroy, self.repair, self.cost, -1 if self.maximise else 1, arrays)
        return self._loops[arrays]

    def _begin(self, problem: Any, state: Any, params: Any, seed: int) -> _Begun:
        try:
            cost = self._loop(state).begin(problem, _copied(state), seed % _NUMBAS_SEEDS)
        except Exception:
            Copies(compiled=False).of(self.cost)(problem, _copied(state))  # Python's own error names the line
            raise
        if not math.isfinite(cost):
            raise ValueError(f"the first state costs {cost}. Make {_place(self.cost)} give it a finite cost")
        return _begun(problem, state, cost, params, seed)

    def _advance(self, begun: _Begun, begin_again: Callable[[], _Begun], until: int) -> None:
        """Compiled code does not know its lines. So an iteration that fails is made again in Python, which does."""
        loop = self._loop(begun.states[0])
        try:
            loop.advance(*begun, until)
            return
        except Exception as error:
            failure = error
        running = [[*self.destroy, *self.repair][number] for number in begun.context[2] if number >= 0]
        again = begin_again()
        loop.advance(*again, int(begun.search.progress["iteration"]))
        problem, rng, _ = again.context
        in_python = Copies(compiled=False)
        with np.errstate(divide="raise"):
            for operator in running:
                in_python.of(operator)(problem, again.states[0], rng)
            if len(running) > 1:
                in_python.of(self.cost)(problem, again.states[0])
        raise RuntimeError(f"{failure!r} in {_place(running[-1])}, or in the cost after it")


def alns_solver(
    *,
    cost: Kernel,
    destroy: Sequence[Kernel],
    repair: Sequence[Kernel],
    solution: Callable[[Any, Any], Any] | None = None,
    **options: Any,
) -> Callable[[Callable[..., Any]], AlnsSolver]:
    """Make an ALNS solver of `function(instance, seed, **parameters)`, which returns the problem and the first state.

    The problem is any value that Numba can take, such as a named tuple of arrays and numbers.
    The state is an array, or a tuple of arrays whose shapes never change.

    Args:
        cost: `cost(problem, state)` gives the objective of a repaired state.
        destroy: Functions `(problem, state, rng)` that change the state in place. `rng` is a NumPy generator.
        repair: The same, for making it whole again.
        solution: `solution(problem, state)` gives what is stored and checked, in plain Python. Default: the arrays.
        options: Those of `sweep.solver`, such as `load`, `check` and `maximise`.
    """

    def decorate(function: Callable[..., Any]) -> AlnsSolver:
        plain = solver(function, **options)
        inherited = {field.name: getattr(plain, field.name) for field in fields(plain)}
        return AlnsSolver(**inherited, cost=cost, destroy=list(destroy), repair=list(repair), solution=solution)

    return decorate


def _begun(problem: Any, state: Any, cost: float, params: Any, seed: int) -> _Begun:
    context = problem, np.random.default_rng([seed, 1]), np.zeros(2, np.int64)
    states = _copied(state), _copied(state), _copied(state)
    return _Begun(context, states, new_search(params, Score(cost, cost, 0), abs(cost) or 1.0, seeded(seed)))


def _copied(state: Any) -> Any:
    if not isinstance(state, tuple):
        return state.copy()
    return getattr(type(state), "_make", tuple)(array.copy() for array in state)


def _arrays(value: Any) -> list[np.ndarray]:
    if isinstance(value, tuple):
        return [array for item in value for array in _arrays(item)]
    return [value] if isinstance(value, np.ndarray) else []


def _with_copied_arrays(value: Any) -> Any:
    """Only those that can be written to, and whose copy Numba takes for the same type."""
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(_with_copied_arrays, value))
    is_plain = isinstance(value, np.ndarray) and value.flags.writeable and value.flags.forc
    return value.copy(order="K") if is_plain else value


def _as_json(state: Any) -> Any:
    return state._asdict() if hasattr(state, "_asdict") else state


def _place(kernel: Kernel) -> str:
    function = python_function(kernel)
    return f"{function.__name__} ({function.__code__.co_filename}:{function.__code__.co_firstlineno})"


def _returns_something(kernel: Kernel) -> bool:
    for before, step in itertools.pairwise(dis.get_instructions(python_function(kernel))):
        if step.opname == "RETURN_CONST" and step.argval is not None:
            return True
        if step.opname == "RETURN_VALUE" and (before.opname != "LOAD_CONST" or before.argval is not None):
            return True
    return False


def _check_kernels(own: AlnsSolver) -> None:
    operators = [*own.destroy, *own.repair]
    if not own.destroy or not own.repair or not all(inspect.isfunction(python_function(one)) for one in operators):
        raise InputError(f"{_place(own.function)} needs a list of destroy functions and one of repair functions.")
    for kernel, arguments in ((own.cost, "problem, state"), *((one, "problem, state, rng") for one in operators)):
        if python_function(kernel).__code__.co_argcount != len(arguments.split()):
            raise InputError(f"{_place(kernel)} has other arguments than the engine gives it. Write ({arguments}).")
    if not _returns_something(own.cost):
        raise InputError(f"{_place(own.cost)} returns nothing. End it with `return` and the state's cost.")
    for kernel in filter(_returns_something, operators):
        raise InputError(f"{_place(kernel)} returns a value, which would be lost. Change the state in place instead.")
    names = [one.__name__ for one in operators]
    for kernel in operators:
        if names.count(kernel.__name__) > 1 or not kernel.__name__.isidentifier():
            raise InputError(f"{_place(kernel)} needs a name of its own, for its weight. Give it one with def.")


def _catalogue(destroy: Sequence[Kernel], repair: Sequence[Kernel]) -> Catalogue:
    catalogue = Catalogue()
    for add, kernels in ((catalogue.destroy, destroy), (catalogue.repair, repair)):
        for kernel in kernels:
            add(kernel.__name__, (inspect.getdoc(python_function(kernel)) or "Its weight.").splitlines()[0])
    return catalogue


def _with_the_engines(own: type[Parameters], catalogue: Catalogue, function: Callable[..., Any]) -> type[Parameters]:
    """A parameter of the user's that the engine has too, such as `iterations`, gives that its default."""
    declared: dict[str, Any] = catalogue.weight_parameters()
    for name, field in own.model_fields.items():
        if name in _OwnParameters.model_fields and not field.metadata:
            inherited = _OwnParameters.model_fields[name]
            declared[name] = inherited.annotation, with_default(_OwnParameters, name, field.default)
        else:
            declared[name] = field.annotation, field
    model = create_model(function.__name__, __base__=_OwnParameters, **declared)
    model.catalogue = catalogue
    return model
