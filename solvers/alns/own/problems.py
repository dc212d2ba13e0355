"""The copy of a user's problem that the operators work on."""

import numbers
from typing import Any

import numpy as np
from numba.typed import Dict, List

from solvers.alns.states import copied_state, leaves, tuple_like

_CONTAINERS = (List, Dict, list, set)


def copied_problem(problem: Any) -> Any:
    """With a copy of all that compiled code can write to. The copy's type follows from the original's alone."""
    if isinstance(problem, tuple):
        return tuple_like(problem, map(copied_problem, problem))
    if isinstance(problem, np.ndarray) and problem.flags.writeable:
        return problem.copy(order="A")
    if isinstance(problem, np.void):
        return copied_state(problem)
    if isinstance(problem, set):
        return set(problem)
    return _copied_container(problem) if isinstance(problem, _CONTAINERS) else problem


def _copied_container(container: Any) -> Any:
    copy = container.copy()
    for key in container.keys() if isinstance(container, Dict) else range(len(container)):
        item = container[key]
        if isinstance(item, numbers.Number | str):  # and so are all the others
            break
        copy[key] = copied_problem(item)
    return copy


def is_surely_unchanged(original: Any, copy: Any) -> bool:
    """Containers are not looked into, which would be slow."""
    pairs = list(zip(leaves(original).values(), leaves(copy).values(), strict=True))
    if any(isinstance(left, _CONTAINERS) for left, _ in pairs):
        return False
    return all(left.tobytes() == right.tobytes() for left, right in pairs if isinstance(left, np.ndarray | np.void))
