"""The line problem on the engine."""

import time
from dataclasses import replace

import numpy as np

from solvers.alns import Alns
from solvers.alns.randomness import seeded
from solvers.line.alns.operators import destroy, repair
from solvers.line.alns.shifting import FEW_TRAINS
from solvers.line.alns.timetable import copy_plan, new_plan, new_problem, timetable_of, waiting
from solvers.line.parameters import CATALOGUE, LineParameters
from solvers.line.problem.instance import Line, Timetable, total_waiting
from solvers.line.regular.full_speed import full_speed_timetable
from solvers.line.regular.periodic import even_timetable
from sweep.api import Outcome
from sweep.api.hashing import hash_content

_ALNS = Alns(cost=waiting, copy=copy_plan, **CATALOGUE.arguments(destroy, repair))


def search_line(line: Line, params: LineParameters, seed: int) -> tuple[Timetable, Outcome]:
    started = time.perf_counter()
    problem = new_problem(line, params.most_removed)
    first = even_timetable(line) if params.start == "regular" else np.zeros((0, len(line.stations)), np.int64)
    # The same draws would put trains at the same shares of every horizon, so one seed would be lucky on many
    # instances at once. Paired tests take instances to be independent, so each gets a stream of its own.
    rng = seeded(f"{seed} {hash_content(line)}")
    boosts = {"shift_trains": max(1, line.most_trains / FEW_TRAINS)}
    outcome = _ALNS.run(problem, new_plan(line, first), params, rng, boosts=boosts, started=started)
    best = outcome.solution
    if params.method == "published":
        return timetable_of(best), outcome
    fallback = min(
        full_speed_timetable(line), even_timetable(line), key=lambda one: total_waiting(problem.arrived, one)
    )
    least = total_waiting(problem.arrived, fallback) * line.step
    if least >= outcome.trace[-1].best:
        return timetable_of(best), outcome
    trace = [*outcome.trace[:-1], outcome.trace[-1]._replace(best=least)]
    return fallback, replace(outcome, objective=least, trace=trace)
