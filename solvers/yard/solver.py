"""`yard` and `yard-exact`. Numba, HiGHS and Matplotlib are imported only when used."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from solvers.base.builtin import BuiltIn
from solvers.yard.arrays.model import Model
from solvers.yard.parameters import Costs, ExactParameters, YardParameters
from solvers.yard.problem.check import check_plan
from solvers.yard.problem.files import read_yard
from solvers.yard.problem.generate import NAMES, generate_yard, write_yard
from solvers.yard.problem.instance import Yard, attributes
from sweep.api import Outcome

CostsT = TypeVar("CostsT", bound=Costs)


class _YardSolver(BuiltIn[Yard, CostsT]):
    generated_names = NAMES
    load = staticmethod(read_yard)
    generate = staticmethod(generate_yard)
    save = staticmethod(write_yard)

    @abstractmethod
    def plan(self, model: Model, params: CostsT, seed: int) -> Outcome: ...

    def solve(self, instance: Yard, params: CostsT, seed: int) -> Outcome:
        from solvers.yard.arrays.makeup import NoMakeUp

        try:
            outcome = self.plan(Model(instance), params, seed)
        except NoMakeUp as reason:
            return Outcome(status="infeasible", message=str(reason))
        given = [request["resource"] for request in outcome.solution["requests"]]
        counts = {"resources_used": len(set(given) - {None}), "banked": given.count(None)}
        return replace(outcome, metrics=counts | dict(outcome.metrics))

    def attributes(self, instance: Yard) -> Mapping[str, float]:
        return attributes(instance)

    def check(self, instance: Yard, params: CostsT, solution: Any) -> float:
        return check_plan(instance, solution, params.resource_cost, params.bank_cost)


class YardAlns(_YardSolver[YardParameters]):
    """A classification yard's day with the fewest resources, by ALNS (Ruf and Cordeau)."""

    name = "yard"
    parameters = YardParameters
    rehearsal = "CY-1-dest1"

    def plan(self, model: Model, params: YardParameters, seed: int) -> Outcome:
        from solvers.yard.alns.search import search_yard

        return search_yard(model, params, seed)


class YardExact(_YardSolver[ExactParameters]):
    """A classification yard's day by integer programming in HiGHS, with a bound."""

    name = "yard-exact"
    parameters = ExactParameters

    def plan(self, model: Model, params: ExactParameters, seed: int) -> Outcome:
        from solvers.yard.exact.model import solve_exactly

        return solve_exactly(model, params, seed)
