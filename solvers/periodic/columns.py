"""The paper's searches. Each iteration is one dive: for some lines around the others, or for all from the root."""

import math
import time

import numpy as np

from solvers.alns.driver import checkpoints, note
from solvers.periodic.benders import Cuts
from solvers.periodic.instance import Network
from solvers.periodic.master import Context, Master, OutOfTime, new_context
from solvers.periodic.moves import NONE, Problem, Timetable, new_timetable
from solvers.periodic.parameters import ColumnParameters
from solvers.periodic.passengers import new_flows, new_router, travel_time
from solvers.periodic.plans import path_length
from sweep.api import Outcome, TracePoint


def _whole(context: Context) -> Master:
    return Master(context, new_timetable(context.problem), range(len(context.problem.lines)))


def _restart(context: Context, root: Master) -> Timetable | None:
    master = _whole(context)
    master.add_rows(root.rows)
    for column in root.columns.values():
        master.add_column(column)
    return master.dive()


def _plan_again(context: Context, timetable: Timetable, removed: int) -> Timetable | None:
    lines = context.rng.permutation(len(context.problem.lines))[:removed]
    times = np.where(np.isin(context.problem.moves["line"], lines), NONE, timetable.times)
    return Master(context, Timetable(times, timetable.tracks), lines.tolist()).dive()


def search_by_columns(
    network: Network, problem: Problem, params: ColumnParameters, rng: np.random.Generator
) -> tuple[Timetable | None, Outcome]:
    started, router, flows = time.perf_counter(), new_router(problem), new_flows(problem)
    cuts = Cuts(problem, params.most_cuts, params.cut_weight) if params.cuts else None
    context = new_context(problem, cuts, rng, started + (params.time_limit or math.inf))
    root, due, trace = _whole(context), set(checkpoints(params.iterations)), list[TracePoint]()
    best, record, objective, repeatable = None, math.inf, math.inf, True
    removed = params.removed or max(1, round(len(problem.lines) / 3))
    done = feasible = best_iteration = 0
    try:
        for _ in range(params.iterations if root.relax() else 0):
            found = _plan_again(context, best, removed) if best and params.search == "lns" else _restart(context, root)
            done, feasible = done + 1, feasible + bool(found)
            if found:
                mean = travel_time(problem, router, found.times, flows, False)
                value = mean if params.accept == "travel-time" else path_length(network, problem, found.times)
                if value < record - 1e-9:
                    best, record, objective, best_iteration = found, value, mean, done
            if best and (done in due or not trace):
                note(trace, TracePoint(done, time.perf_counter() - started, objective * network.step))
    except OutOfTime:
        repeatable = False
        trace += [TracePoint(done, time.perf_counter() - started, objective * network.step)] * bool(best)
    metrics = {"iterations_done": done, "best_iteration": best_iteration, "feasible_dives": feasible}
    return best, Outcome(
        metrics=metrics | {"cuts_made": len(cuts.made) if cuts else 0}, trace=trace, repeatable=repeatable
    )


def relaxation_is_impossible(problem: Problem, seconds: float) -> bool:
    try:
        return _whole(
            new_context(problem, None, np.random.default_rng(0), time.perf_counter() + seconds)
        ).proves_impossible()
    except OutOfTime:
        return False
