"""`paths`, `paths-alns` and `paths-exact`. Numba, HiGHS and Matplotlib are imported only when used."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.base.builtin import BuiltIn
from solvers.paths.arrays.events import REFUSED, Array, Problem, problem_of
from solvers.paths.arrays.plans import as_plan, metrics_of, profit_of
from solvers.paths.parameters import GeneticParameters, MipParameters, PathsParameters
from solvers.paths.problem.check import check_plan
from solvers.paths.problem.files import read_requests, write_requests
from solvers.paths.problem.generate import NAMES, generate_requests
from solvers.paths.problem.instance import Requests
from sweep.api import Outcome
from sweep.api.contract import ParametersT
from sweep.api.hashing import hash_content


class _PathsSolver(BuiltIn[Requests, ParametersT]):
    generated_names = NAMES
    load = staticmethod(read_requests)
    generate = staticmethod(generate_requests)
    save = staticmethod(write_requests)
    maximise = True

    def attributes(self, instance: Requests) -> Mapping[str, float | str]:
        journeys = instance.journeys
        return {
            "journeys": len(journeys),
            "mandatory": sum(journey.mandatory for journey in journeys),
            "trips": sum(len(journey.calls) - 1 for journey in journeys),
        }

    def check(self, instance: Requests, params: ParametersT, solution: Any) -> float:
        return check_plan(instance, solution)


def _ended(requests: Requests, problem: Problem, times: Array, outcome: Outcome) -> Outcome:
    if (times[problem.journeys["first"]] != REFUSED)[problem.journeys["mandatory"] > 0].all():
        return replace(
            outcome,
            objective=profit_of(problem, times),
            solution=as_plan(requests, problem, times),
            metrics=metrics_of(problem, times) | dict(outcome.metrics),
            # Before that, the plan lacked a mandatory journey.
            trace=[point for point in outcome.trace if point.best >= -_worst_penalties(problem)],
        )
    from solvers.paths.exact.model import prove_impossible

    impossible, why = prove_impossible(requests, problem)
    if impossible:
        return Outcome(status="infeasible", message=why)
    known = "One may exist" if impossible is None else "One exists"
    message = f"The search found no plan with all the mandatory journeys. {known}: give it more iterations or time."
    return Outcome(status="timeout", message=message, repeatable=outcome.repeatable)


def _worst_penalties(problem: Problem) -> float:
    journeys = problem.journeys
    bonus = (journeys["worth"] - journeys["profit"]).max()
    return bonus - journeys["profit"].sum() - 0.5 if bonus else np.inf


class PathsGenetic(_PathsSolver[GeneticParameters]):
    """The most profitable of competing requests for train paths, by a genetic algorithm (Arenas et al., 2015)."""

    name = "paths"
    parameters = GeneticParameters
    rehearsal = "PATHS-3"
    rehearsal_iterations = 101

    def solve(self, instance: Requests, params: GeneticParameters, seed: int) -> Outcome:
        from solvers.alns.randomness import seeded
        from solvers.paths.genetic.search import evolve

        problem = problem_of(instance)
        return _ended(instance, problem, *evolve(problem, params, seeded(f"{seed} {hash_content(instance)}")))


class PathsAlns(_PathsSolver[PathsParameters]):
    """The most profitable of competing requests for train paths, by ALNS."""

    name = "paths-alns"
    parameters = PathsParameters
    rehearsal = "PATHS-3"

    def solve(self, instance: Requests, params: PathsParameters, seed: int) -> Outcome:
        from solvers.alns.randomness import seeded
        from solvers.paths.alns.search import search_paths

        problem = problem_of(instance)
        return _ended(instance, problem, *search_paths(problem, params, seeded(f"{seed} {hash_content(instance)}")))


class PathsExact(_PathsSolver[MipParameters]):
    """The proven most profitable train paths, or the best at a time limit with a bound, by HiGHS."""

    name = "paths-exact"
    parameters = MipParameters

    def solve(self, instance: Requests, params: MipParameters, seed: int) -> Outcome:
        from solvers.mip.highs import proof_metrics
        from solvers.paths.exact.model import PairModel
        from solvers.paths.exact.steps import StepModel

        problem = problem_of(instance)
        model = (
            StepModel(instance, problem, seed)
            if params.formulation == "steps"
            else PairModel(problem, range(len(instance.journeys)), seed)
        )
        model.programme.solve(params.time_limit)
        times = model.times() if model.programme.has_solution else np.full(len(problem.events), REFUSED)
        bound = min(problem.journeys["profit"].sum(), -model.programme.bound)
        metrics = proof_metrics(profit_of(problem, times), bound)
        return _ended(instance, problem, times, Outcome(metrics=metrics, repeatable=model.programme.optimal))
