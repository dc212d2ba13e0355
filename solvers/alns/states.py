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
        return tuple_like(state, map(copied_state, state))
    return np.array([state])[0] if isinstance(state, np.void) else state.copy()


def tuple_like(original: tuple[Any, ...], items: Any) -> Any:
    """A tuple of these items, of the original's class."""
    return getattr(type(original), "_make", tuple)(items)
