"""The line problem on the engine."""

import time
from dataclasses import replace

import numpy as np

from solvers.alns.compiling import entry_kernel
from solvers.alns.driver import drive
from solvers.alns.engine import Score, Search, iterate, new_search
from solvers.alns.randomness import seeded
from solvers.line.alns.operators import destroy, repair
from solvers.line.alns.shifting import FEW_TRAINS
from solvers.line.alns.timetable import Plan, Problem, copy_plan, new_plan, new_problem, timetable_of
from solvers.line.parameters import SHIFT_TRAINS, LineParameters
from solvers.line.problem.instance import Line, Timetable, total_waiting
from solvers.line.regular.full_speed import full_speed_timetable
from solvers.line.regular.periodic import even_timetable
from sweep.api import Outcome
from sweep.api.hashing import hash_content


@entry_kernel
def advance(problem: Problem, plans: tuple[Plan, Plan, Plan], search: Search, until: int) -> None:
    iterate(destroy, repair, copy_plan, problem, plans, search, until)


def search_line(line: Line, params: LineParameters, seed: int) -> tuple[Timetable, Outcome]:
    started = time.perf_counter()
    problem = new_problem(line, params.most_removed)
    first = even_timetable(line) if params.start == "regular" else np.zeros((0, len(line.stations)), np.int64)
    cost = total_waiting(problem.arrived, first) * line.step
    best = new_plan(line, first)
    plans = new_plan(line, first), new_plan(line, first), best
    # The same draws would put trains at the same shares of every horizon, so one seed would be lucky on many
    # instances at once. Paired tests take instances to be independent, so each gets a stream of its own.
    rng = seeded(f"{seed} {hash_content(line)}")
    search = new_search(params, Score(cost, cost, 0), cost, rng)
    search.wheel["boost"][SHIFT_TRAINS] = max(1, line.most_trains / FEW_TRAINS)
    outcome = drive(lambda until: advance(problem, plans, search, until), search, params, started)
    if params.method == "published":
        return timetable_of(best), outcome
    fallback = min(
        full_speed_timetable(line), even_timetable(line), key=lambda one: total_waiting(problem.arrived, one)
    )
    waiting = total_waiting(problem.arrived, fallback) * line.step
    if waiting >= outcome.trace[-1].best:
        return timetable_of(best), outcome
    trace = [*outcome.trace[:-1], outcome.trace[-1]._replace(best=waiting)]
    return fallback, replace(outcome, objective=waiting, trace=trace)
