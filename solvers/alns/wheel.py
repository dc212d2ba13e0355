"""Roulette selection of operators, and the two ways in which their weights adapt."""

from typing import get_args

import numpy as np

from solvers.alns.catalogue import Catalogue
from solvers.alns.compiling import Array, Record, record_type, small_kernel
from solvers.alns.parameters import Adaptation
from solvers.alns.randomness import uniform

BEST, BETTER, ACCEPTED, REJECTED = range(4)
SEGMENT, DECAY, FROZEN = range(len(get_args(Adaptation)))
_DESTROYERS = -1

_OPERATOR = record_type(
    repairs=np.bool_,
    family=np.int32,
    starting_weight=np.float64,
    weight=np.float64,
    boost=np.float64,  # multiplies the weight, for an operator that is far quicker than the others
    segment_score=np.float64,
    segment_calls=np.int64,
    calls=np.int64,
    work=np.float64,
    nanoseconds=np.int64,  # estimated from the iterations that were timed
    verdicts=(np.int64, 4),
)


def new_wheel(catalogue: Catalogue) -> Array:
    operators = catalogue.operators
    wheel = np.zeros(len(operators), _OPERATOR)
    wheel["repairs"] = [operator.role == "repair" for operator in operators]
    wheel["family"] = [operator.family for operator in operators]
    wheel["boost"] = 1
    return wheel


@small_kernel
def _on_wheel(operator: Record, family: int) -> bool:
    """There is one wheel of all the destroy operators, and one for each family of repair operators."""
    return family == (operator.family if operator.repairs else _DESTROYERS)


@small_kernel
def _spin(wheel: Array, family: int, rng: Record) -> int:
    total = 0.0
    for operator in wheel:
        if _on_wheel(operator, family):
            total += operator.weight * operator.boost
    left = uniform(rng) * total
    chosen = -1
    for index in range(len(wheel)):
        operator = wheel[index]
        if _on_wheel(operator, family) and operator.weight > 0:
            chosen = index
            left -= operator.weight * operator.boost
            if left < 0:
                break
    return chosen


@small_kernel
def choose_operators(wheel: Array, rng: Record) -> tuple[int, int]:
    destroy = _spin(wheel, _DESTROYERS, rng)
    return destroy, _spin(wheel, wheel[destroy].family, rng)


@small_kernel
def _relative_speed(wheel: Array, repair: Record) -> float:
    """The mean work of a repair operator over this one's. Work, not time, so that runs repeat."""
    total = 0.0
    count = 0
    for operator in wheel:
        if operator.repairs and operator.calls:
            total += operator.work / operator.calls
            count += 1
    return total / count / (repair.work / repair.calls)


@small_kernel
def reward(wheel: Array, settings: Record, index: int, verdict: int, work: float) -> None:
    operator = wheel[index]
    operator.calls += 1
    operator.work += max(work, 1.0)
    operator.verdicts[verdict] += 1
    score = settings.scores[verdict]
    if operator.repairs and settings.scale_by_work:
        score *= _relative_speed(wheel, operator)
    if settings.adaptation == SEGMENT:
        operator.segment_score += score
        operator.segment_calls += 1
    elif settings.adaptation == DECAY:
        operator.weight = max(settings.decay * operator.weight + (1 - settings.decay) * score, settings.least_weight)


@small_kernel
def after_iteration(wheel: Array, settings: Record, done: int) -> None:
    if settings.adaptation == SEGMENT and done % settings.segment_length == 0:
        for operator in wheel:
            if operator.segment_calls:
                mean_score = operator.segment_score / operator.segment_calls
                operator.weight = max(
                    (1 - settings.eta) * operator.weight + settings.eta * mean_score, settings.least_weight
                )
            operator.segment_score = 0.0
            operator.segment_calls = 0
    if settings.reset_every and done % settings.reset_every == 0:
        for operator in wheel:
            operator.weight = operator.starting_weight
