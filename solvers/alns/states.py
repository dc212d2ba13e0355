"""States and problems, which are arrays or tuples of them, as Python sees them."""

from typing import Any

import numpy as np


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
    """Copies only the arrays that can be written to, and whose copy Numba takes for the same type."""
    if isinstance(problem, tuple):
        return _like(problem, map(copied_problem, problem))
    is_plain = isinstance(problem, np.ndarray) and problem.flags.writeable and problem.flags.forc
    return problem.copy(order="K") if is_plain else problem


def have_same_arrays(one: Any, other: Any) -> bool:
    pairs = zip(leaves(one).values(), leaves(other).values(), strict=True)
    return all(left.tobytes() == right.tobytes() for left, right in pairs if isinstance(left, np.ndarray))


def _like(original: tuple[Any, ...], items: Any) -> Any:
    return getattr(type(original), "_make", tuple)(items)
