"""The search loop. A problem supplies three kernels:

    destroy(operator, problem, plan, rng)
    repair(operator, problem, plan, rng, limit) -> Score
    copy(source, target)

`repair` may return GAVE_UP as soon as the plan's cost must end above `limit`.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, get_args

import numpy as np

from solvers.alns.acceptance import highest_accepted, judge
from solvers.alns.compiling import Array, Record, generic_kernel, record, record_type
from solvers.alns.parameters import Acceptance, Adaptation, AlnsParameters
from solvers.alns.wheel import BEST, REJECTED, after_iteration, choose_operators, new_wheel, reward

GAVE_UP = math.inf


class Score(NamedTuple):
    objective: float
    cost: float  # what acceptance compares: the objective, plus any term that guides the search
    work: float  # steps that the repair took, in any unit


class Search(NamedTuple):
    settings: Record
    progress: Record
    wheel: Array
    rng: Record


_SETTINGS = record_type(
    **dict.fromkeys(("iterations", "stagnation", "reheatings", "segment_length", "reset_every"), np.int64),
    **dict.fromkeys(("start_deviation", "end_deviation", "eta", "decay", "least_weight"), np.float64),
    scale_by_work=np.bool_,
    acceptance=np.int64,
    adaptation=np.int64,
    start_temperature=np.float64,
    log_cooling=np.float64,
    share_of_time=np.float64,  # that is used; it steers the cooling if there is no budget of iterations
    scores=(np.float64, 4),
)


def new_search(params: AlnsParameters, first: Score, reference: float, rng: Record) -> Search:
    """`reference` is the scale of the first solution, for problems that derive their temperature from it."""
    settings = np.zeros(1, _SETTINGS)[0]
    for name in settings.dtype.names:
        if not isinstance(value := getattr(params, name, None), str):
            settings[name] = value or 0
    settings["acceptance"] = get_args(Acceptance).index(params.acceptance)
    settings["adaptation"] = get_args(Adaptation).index(params.adaptation)
    start, end = (max(temperature, 1e-300) for temperature in params.temperatures(reference))
    settings["start_temperature"], settings["log_cooling"] = start, math.log(end) - math.log(start)
    by_segment = (params.sigma1, params.sigma2, params.sigma3, 0)
    by_decay = (params.omega1, params.omega2, params.omega3, params.omega4)
    settings["scores"] = by_segment if params.adaptation == "segment" else by_decay
    objective = float(first.objective)
    cost = float(first.cost)
    progress = record(
        iteration=0,
        best_iteration=0,
        stagnated=False,
        best_objective=objective,
        current_objective=objective,
        current_cost=cost,
        record_cost=cost,
    )
    return Search(settings, progress, new_wheel(params), rng)


@generic_kernel
def iterate(
    destroy: Callable[..., None],
    repair: Callable[..., Score],
    copy: Callable[..., None],
    problem: Any,
    plans: tuple[Any, Any, Any],
    search: Search,
    until: int,
) -> None:
    """Search on until this iteration. The result does not depend on how a run is cut into such slices."""
    current, candidate, best = plans
    settings, progress, wheel, rng = search
    while progress.iteration < until and not progress.stagnated:
        destroyer, repairer = choose_operators(wheel, rng)
        limit = highest_accepted(settings, progress, rng)
        copy(current, candidate)
        destroy(destroyer, problem, candidate, rng)
        score = repair(repairer, problem, candidate, rng, limit)
        verdict = judge(progress, score.objective, score.cost, limit)
        progress.iteration += 1
        if verdict != REJECTED:
            copy(candidate, current)
            progress.current_objective = score.objective
            progress.current_cost = score.cost
            progress.record_cost = min(progress.record_cost, score.cost)
        if verdict == BEST:
            copy(candidate, best)
            progress.best_objective = score.objective
            progress.best_iteration = progress.iteration
        reward(wheel, settings, destroyer, verdict, score.work)
        reward(wheel, settings, repairer, verdict, score.work)
        after_iteration(wheel, settings, progress.iteration)
        progress.stagnated = 0 < settings.stagnation <= progress.iteration - progress.best_iteration
