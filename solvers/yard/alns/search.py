"""The yard problem on the engine."""

import time
from dataclasses import replace

import numpy as np

from solvers.alns import Alns
from solvers.alns.compiling import Record
from solvers.alns.randomness import seeded
from solvers.yard.alns.catalogue import CATALOGUE
from solvers.yard.alns.facts import Problem, new_problem
from solvers.yard.alns.operators import construct, destroy, repair, score_of
from solvers.yard.alns.plan import Plan, copy_plan, new_plan
from solvers.yard.arrays.makeup import first_make_up
from solvers.yard.arrays.model import Model
from solvers.yard.parameters import YardParameters
from sweep.api import Outcome

_ALNS = Alns(cost=score_of, copy=copy_plan, **CATALOGUE.arguments(destroy, repair))


def first_plan(model: Model, problem: Problem, rng: Record) -> Plan:
    plan = new_plan(model)
    precedences = np.array(
        [(before, after, model.processes[before].duration) for before, after in model.precedences], np.int32
    )
    construct(problem, plan, precedences, np.array(first_make_up(model), np.int32), rng)
    return plan


def search_yard(model: Model, params: YardParameters, seed: int) -> Outcome:
    started = time.perf_counter()
    problem = new_problem(model, params)
    rng = seeded(seed)
    first = first_plan(model, problem, rng)
    # The paper scales the temperature by the first plan's cost without the bank.
    scale = params.resource_cost * int(first.schedule.totals["used"])
    outcome = _ALNS.run(problem, first, params, rng, scale=scale, started=started)
    best = outcome.solution
    starts = best.schedule.network.nodes["earliest"]
    resources = best.schedule.duties["resource"]
    return replace(outcome, solution=model.as_plan(best.takers.tolist(), starts.tolist(), resources.tolist()))
