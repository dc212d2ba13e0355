"""What a state is worth, as a problem says it and as the loop compares it."""

import math
from typing import Any, NamedTuple

from numba import njit, types
from numba.extending import overload

GAVE_UP = math.inf


class Score(NamedTuple):
    """A cost for a search that is guided by more than its objective. A plain number stands for both.

    Attributes:
        objective: What the best state is chosen by. If it is infinite, the state may be passed through but is never
            the best.
        cost: What acceptance compares, such as the objective with a penalty. If it is infinite, the state is rejected.
        work: The steps that the repair took, in any unit, for the parameter `scale_by_work`.
    """

    objective: float
    cost: float
    work: float = 1.0


@njit  # type: ignore[untyped-decorator]
def score_of_floats(objective: float, cost: float, work: float = 1.0) -> Score:
    """Stands for `Score` in a user's functions, since Numba cannot mix one of integers with one of floats."""
    return Score(float(objective), float(cost), float(work))


def is_cost(kind: Any) -> bool:
    """Whether values of this Numba type can be a state's cost."""
    if isinstance(kind, types.Optional):
        return is_cost(kind.type)
    if isinstance(kind, types.BaseNamedTuple):
        return kind.instance_class is Score and all(map(_is_number, kind))
    return _is_number(kind)


def _is_number(kind: Any) -> bool:
    return isinstance(kind, types.Integer | types.Float)


def to_minimise(value: float | Score, sign: float) -> Score:
    """For compiled callers only. Whatever is not finite becomes the worst, whichever way the problem is turned."""
    raise NotImplementedError


@overload(to_minimise, strict=False)  # type: ignore[untyped-decorator]
def _to_minimise(value: Any, sign: Any) -> Any:
    has_work = isinstance(value, types.BaseNamedTuple) and len(value) == len(Score._fields)  # Numba has no defaults

    def of_score(value: Any, sign: float) -> Score:
        objective = value.objective
        cost = value.cost
        work = value[-1] if has_work else 1.0
        if not math.isfinite(cost):
            return Score(GAVE_UP, GAVE_UP, float(work))
        return Score(sign * objective if math.isfinite(objective) else GAVE_UP, sign * cost, float(work))

    def of_number(value: Any, sign: float) -> Score:
        cost = sign * value if math.isfinite(value) else GAVE_UP
        return Score(cost, cost, 1.0)

    if not is_cost(value) or isinstance(value, types.Optional):  # Numba tries again with what an Optional holds
        return None
    return of_number if _is_number(value) else of_score
