"""Which candidates are accepted: annealing, hill climbing or record-to-record travel, with reheating."""

import math
from typing import get_args

from solvers.alns.compiling import Record, small_kernel
from solvers.alns.parameters import Acceptance
from solvers.alns.randomness import uniform
from solvers.alns.wheel import ACCEPTED, BEST, BETTER, REJECTED

ANNEALING, HILL_CLIMBING, RECORD_TO_RECORD = range(len(get_args(Acceptance)))
_ROUNDING = 1e-7


@small_kernel
def cooling_share(settings: Record, iteration: int) -> float:
    """How far the present cooling has come, from 0 up to 1; a reheating takes it back to 0."""
    if settings.iterations:
        coolings = iteration * float(settings.reheatings + 1) / settings.iterations
    else:
        coolings = settings.share_of_time * (settings.reheatings + 1)
    return coolings - math.floor(coolings)


@small_kernel
def highest_accepted(settings: Record, progress: Record, rng: Record) -> float:
    """The cost up to which the next candidate is accepted. Drawn first, so that a repair can give up early."""
    share = cooling_share(settings, progress.iteration)
    limit = progress.current_cost
    if settings.acceptance == ANNEALING:
        temperature = settings.start_temperature * math.exp(settings.log_cooling * share)
        limit -= temperature * math.log(1 - uniform(rng))
    elif settings.acceptance == RECORD_TO_RECORD:
        deviation = settings.start_deviation + (settings.end_deviation - settings.start_deviation) * share
        limit = max(limit, progress.record_cost + deviation * abs(progress.record_cost))
    return limit + _ROUNDING


@small_kernel
def judge(progress: Record, objective: float, cost: float, limit: float) -> int:
    if objective < progress.best_objective - _ROUNDING:
        return BEST
    if cost < progress.current_cost - _ROUNDING:
        return BETTER
    return ACCEPTED if cost <= limit else REJECTED
