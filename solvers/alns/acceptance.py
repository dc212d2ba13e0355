"""Which candidates are accepted: annealing, hill climbing or record-to-record travel, with reheating."""

import math
from typing import get_args

from solvers.alns.compiling import Record, small_kernel
from solvers.alns.parameters import Acceptance
from solvers.alns.randomness import uniform
from solvers.alns.wheel import ACCEPTED, BEST, BETTER, REJECTED

ANNEALING, HILL_CLIMBING, RECORD_TO_RECORD = range(len(get_args(Acceptance)))
_ROUNDING = 1e-7
_ROUNDING_SHARE = 1e-9  # takes its place for small costs, such as probabilities


@small_kernel
def _rounding(cost: float) -> float:
    """A difference from this cost that is no more than an error of rounding."""
    return min(_ROUNDING, _ROUNDING_SHARE * abs(cost))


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
    return limit + _rounding(limit)


@small_kernel
def judge(progress: Record, objective: float, cost: float, limit: float) -> int:
    if objective < progress.best_objective - _rounding(progress.best_objective):
        return BEST
    if cost < progress.current_cost - _rounding(progress.current_cost):
        return BETTER
    return ACCEPTED if cost <= limit else REJECTED
