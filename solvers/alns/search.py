"""The one way into the engine, for a user's problem and for the built-in ones alike."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import create_model

from solvers.alns.built_in import BuiltInKernels, is_built_in
from solvers.alns.compiling import Record
from solvers.alns.driver import drive
from solvers.alns.engine import blank_search, new_search
from solvers.alns.loop import Run
from solvers.alns.operators import Families, Kernel, Operators, catalogue_of, place, read_parts
from solvers.alns.parameters import AlnsParameters, OwnParameters
from solvers.alns.randomness import seeded
from solvers.alns.states import copied_state, is_state
from sweep.api import Outcome, Parameters
from sweep.api.errors import Unfit
from sweep.api.timing import off_the_clock, timed_run

if TYPE_CHECKING:
    from solvers.alns.own.guarded import GuardedKernels

_GUARDED: dict[tuple[Any, ...], "GuardedKernels"] = {}  # shared, for a solver that makes its Alns anew in each run
_OTHER_PARAMETERS = "the parameters are not the engine's. Make their class a subclass of the Alns's `parameters`"


class Alns:
    """An adaptive large neighbourhood search on the compiled engine. `alns_solver` and the built-in solvers run one.

    Args:
        cost: `cost(problem, state)` gives a repaired state's objective, as a number or a `Score`.
        destroy: Functions `(problem, state, rng)` that change the state in place, in a list or by name in a dict.
            `rng` is a NumPy generator. `functools.partial` may give them further values.
        repair: The same, for making the state whole again. One with a fourth argument `limit` returns the cost itself,
            or infinity as soon as that must be worse than `limit`.
        copy: `copy(source, target)` makes one state the same as another. By default all their arrays are copied whole.
        families: Lists of operators, or of their names, that are paired only with each other.
        maximise: Whether a higher cost is better.

    Attributes:
        parameters: The class of the engine's parameters and the operators' weights. Subclass it to add your own.
    """

    def __init__(
        self,
        *,
        cost: Kernel,
        destroy: Operators,
        repair: Operators,
        copy: Kernel | None = None,
        families: Families = (),
        maximise: bool = False,
    ) -> None:
        self._given: dict[str, Any] = {"cost": cost, "destroy": destroy, "repair": repair}
        self._given |= {"copy": copy, "families": families, "maximise": maximise}
        self._parts = read_parts(cost, destroy, repair, copy, maximise)
        self._catalogue = catalogue_of(self._parts.operators, families)
        self._built_in = BuiltInKernels(self._parts) if all(map(is_built_in, self._parts.functions)) else None

    def __reduce__(self) -> tuple[Any, ...]:
        """What is compiled is no part of what it is."""
        return _rebuilt, (self._given,)

    @cached_property
    def parameters(self) -> type[Parameters]:
        model = create_model("AlnsParameters", __base__=OwnParameters, **self._catalogue.weight_parameters())
        model.catalogue = self._catalogue
        return model

    def run(
        self,
        problem: Any,
        state: Any,
        params: Parameters,
        seed: int | Record,
        *,
        scale: float | None = None,
        bound: float | None = None,
        boosts: Mapping[str, float] | None = None,
        as_objective: Callable[[float], float] | None = None,
        started: float | None = None,
    ) -> Outcome:
        """Search from `state`, which stays as it is. Returns an `Outcome` whose `solution` is the best state.

        Args:
            problem: Any value that Numba can take, such as a named tuple of arrays and numbers.
            state: An array, or a tuple of arrays whose shapes never change. Its cost must be finite.
            params: Of the class `parameters`, or of a subclass.
            seed: The run's.
            scale: What `start_temperature` is a share of. By default that is the first state's cost.
            bound: The search ends as soon as it has an objective this good, in the units of `cost`.
            boosts: Factors on the weights of operators, by name, such as for one that is far quicker on this instance.
            as_objective: Turns a cost into the objective that is reported, such as from steps into minutes.
            started: When the run began, on `time.perf_counter`. Then `time_limit` and the trace count from there.
        """
        started = time.perf_counter() if started is None else started
        if not isinstance(params, AlnsParameters):
            raise TypeError(_OTHER_PARAMETERS)
        self._check(params, scale, bound, started, is_turned=as_objective is not None)
        compiling_began = time.perf_counter()
        kernels, is_new = self._kernels_for(problem, state)
        if is_new:
            started += time.perf_counter() - compiling_began
        sign = self._parts.sign
        reported = as_objective or float
        floor = -math.inf if bound is None else sign * bound
        begin = partial(self._begin, kernels, problem, state, params, seed, scale, floor, self._boosts(boosts or {}))
        run = begin()
        advance = partial(kernels.advance, run, begin)
        outcome = drive(advance, run.search, params, started, lambda value: reported(sign * value), self._catalogue)
        objective = reported(sign * kernels.best_objective(problem, run))
        trace = [*outcome.trace[:-1], outcome.trace[-1]._replace(best=objective)]
        declared = list(type(params).model_fields)
        order = {operator.name: declared.index(operator.parameter) for operator in self._catalogue.operators}
        operators = sorted(outcome.operators, key=lambda row: order[row.operator])
        outcome = replace(outcome, objective=objective, solution=run.states[-1], message=kernels.remark(run))
        return replace(outcome, trace=trace, operators=operators)

    def _check(
        self, params: Parameters, scale: float | None, bound: float | None, started: float, is_turned: bool
    ) -> None:
        if not all(hasattr(params, operator.parameter) for operator in self._catalogue.operators):
            raise TypeError(_OTHER_PARAMETERS)
        if scale is not None and not 0 <= scale < math.inf:
            raise ValueError(f"scale is {scale}. Give a size of the costs, which is finite and not negative")
        if bound is not None and math.isnan(bound):
            raise ValueError("bound is nan. Give a number, or None")
        if not 0 <= started <= time.perf_counter():
            raise ValueError("started is not in the past. Take it from time.perf_counter()")
        timed = timed_run()
        if timed and bool(timed.maximise) != (self._parts.sign < 0) and not is_turned:
            raise Unfit(
                f"The solver has maximise = {timed.maximise}, but the Alns of {place(self._parts.cost)} has not. "
                "Give both the same, or give `run` an `as_objective` that turns the cost round."
            )

    def _begin(
        self,
        kernels: "BuiltInKernels | GuardedKernels",
        problem: Any,
        state: Any,
        params: AlnsParameters,
        seed: int | Record,
        scale: float | None,
        floor: float,
        boosts: list[float],
    ) -> Run:
        # A built-in problem hands over the generator from which it has drawn its first state.
        rng = seed if isinstance(seed, np.void) else seeded(seed)
        run = kernels.new_run(problem, state, blank_search(self._catalogue, rng), seed)
        first = kernels.first_score(run, seed)
        if not math.isfinite(first.objective):
            raise ValueError(
                f"the first state has an objective or a cost that is not finite. Look at {place(self._parts.cost)}"
            )
        scale = (abs(first.cost) or 1.0) if scale is None else scale
        search = new_search(params, first, scale, rng, self._catalogue, floor)
        search.wheel["boost"] = boosts
        current = run.states[0]
        return Run(run.context, (current, copied_state(current), copied_state(current)), search)

    def _boosts(self, given: Mapping[str, float]) -> list[float]:
        names = [operator.name for operator in self._catalogue.operators]
        for name, factor in given.items():
            if name not in names or not 0 < factor < math.inf:
                raise ValueError(f"boosts has {name}: {factor}. Give a factor above 0 for one of {', '.join(names)}")
        return [given.get(name, 1.0) for name in names]

    def _kernels_for(self, problem: Any, state: Any) -> tuple["BuiltInKernels | GuardedKernels", bool]:
        """And whether they were compiled just now."""
        if not is_state(state):
            raise TypeError(
                "the state must be a NumPy array, or a tuple of them. Keep a single number in an array of length 1"
            )
        if self._built_in:
            return self._built_in, False
        from solvers.alns.own.guarded import identity_of  # only here, so that the built-in solvers start sooner

        identity = identity_of(self._parts, problem, state)
        if identity in _GUARDED:
            return _GUARDED[identity], False
        off_the_clock(partial(self._compile, problem, state))
        return _GUARDED[identity], True

    def _compile(self, problem: Any, state: Any) -> None:
        from solvers.alns.own.guarded import GuardedKernels, identity_of

        # The solver's run has been ended by now, which may have changed a value that the functions use.
        identity = identity_of(self._parts, problem, state)
        _GUARDED[identity] = GuardedKernels(self._parts, problem, state, blank_search(self._catalogue, seeded(0)))


def _rebuilt(given: dict[str, Any]) -> Alns:
    return Alns(**given)
