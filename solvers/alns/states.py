"""States and problems, which are arrays or tuples of them, as Python sees them."""

import numbers
from typing import Any

import numpy as np
from numba.typed import Dict, List

_CONTAINERS = (List, Dict, list, set)


def leaves(value: Any, path: str = "") -> dict[str, Any]:
    """All that is no tuple, by the indices that lead to it, such as `[0][2]`."""
    if not isinstance(value, tuple):
        return {path: value}
    return {key: leaf for index, item in enumerate(value) for key, leaf in leaves(item, f"{path}[{index}]").items()}


def is_state(value: Any) -> bool:
    parts = leaves(value).values()
    return bool(parts) and all(isinstance(part, np.ndarray | np.void) for part in parts)


def copied_state(state: Any) -> Any:
    if isinstance(state, tuple):
        return _like(state, map(copied_state, state))
    return np.array([state])[0] if isinstance(state, np.void) else state.copy()


def copied_problem(problem: Any) -> Any:
    """With a copy of all that compiled code can write to. The copy's type follows from the original's alone."""
    if isinstance(problem, tuple):
        return _like(problem, map(copied_problem, problem))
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


def _like(original: tuple[Any, ...], items: Any) -> Any:
    return getattr(type(original), "_make", tuple)(items)
