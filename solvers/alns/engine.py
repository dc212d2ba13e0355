"""The search loop, and the state that it keeps beside a problem's own."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, get_args

import numpy as np

from solvers.alns.acceptance import highest_accepted, judge
from solvers.alns.catalogue import Catalogue
from solvers.alns.clock import nanoseconds
from solvers.alns.compiling import Array, Record, generic_kernel, record_type
from solvers.alns.parameters import Acceptance, Adaptation, AlnsParameters
from solvers.alns.score import Score
from solvers.alns.wheel import BEST, REJECTED, after_iteration, choose_operators, new_wheel, reward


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
    floor=np.float64,
    share_of_time=np.float64,  # that is used; it steers the cooling if there is no budget of iterations
    timing_stride=np.int64,  # one iteration in so many is timed
    scores=(np.float64, 4),
)
_PROGRESS = record_type(
    **dict.fromkeys(("iteration", "best_iteration", "untimed"), np.int64),
    **dict.fromkeys(("best_objective", "current_objective", "current_cost", "record_cost"), np.float64),
    has_scored=np.bool_,  # whether any repair has given a finite cost
    has_ended=np.bool_,
)


def blank_search(catalogue: Catalogue, rng: Record) -> Search:
    """Enough to compile with, and to work out the first state's cost."""
    return Search(np.zeros(1, _SETTINGS)[0], np.zeros(1, _PROGRESS)[0], new_wheel(catalogue), rng)


def new_search(
    params: AlnsParameters,
    first: Score,
    reference: float,
    rng: Record,
    catalogue: Catalogue | None = None,
    floor: float = -math.inf,
) -> Search:
    """A search before its first iteration.

    Args:
        reference: The scale from which a problem may derive its temperature.
        catalogue: The operators, in the order of their numbers. By default it is that of `params`.
        floor: An objective at which the search ends.
    """
    catalogue = catalogue or params.catalogue
    settings, progress, wheel, _ = search = blank_search(catalogue, rng)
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
    settings["floor"] = floor
    progress["has_ended"] = first.objective <= floor
    wheel["weight"] = wheel["starting_weight"] = catalogue.starting_weights(params)
    progress["best_objective"] = progress["current_objective"] = first.objective
    progress["current_cost"] = progress["record_cost"] = first.cost
    return search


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
    while progress.iteration < until and not progress.has_ended:
        destroyer, repairer = choose_operators(wheel, rng)
        limit = highest_accepted(settings, progress, rng)
        copy(current, candidate)
        progress.untimed += 1
        is_timed = progress.untimed >= settings.timing_stride
        began = nanoseconds() if is_timed else 0
        destroy(destroyer, problem, candidate, rng)
        destroyed = nanoseconds() if is_timed else 0
        score = repair(repairer, problem, candidate, rng, limit)
        if is_timed:  # it stands for all the iterations since the last one that was
            wheel[repairer].nanoseconds += progress.untimed * (nanoseconds() - destroyed)
            wheel[destroyer].nanoseconds += progress.untimed * (destroyed - began)
            progress.untimed = 0
        verdict = judge(progress, score.objective, score.cost, limit)
        progress.has_scored |= score.cost < math.inf
        if verdict != REJECTED:
            copy(candidate, current)
            progress.current_objective = score.objective
            progress.current_cost = score.cost
            progress.record_cost = min(progress.record_cost, score.cost)
        if verdict == BEST:
            copy(candidate, best)
            progress.best_objective = score.objective
            progress.best_iteration = progress.iteration + 1
        progress.iteration += 1
        reward(wheel, settings, destroyer, verdict, score.work)
        reward(wheel, settings, repairer, verdict, score.work)
        after_iteration(wheel, settings, progress.iteration)
        has_stagnated = 0 < settings.stagnation <= progress.iteration - progress.best_iteration
        progress.has_ended = has_stagnated or progress.best_objective <= settings.floor
