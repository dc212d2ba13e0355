"""Values as they were typed, and when two of them are the same."""

from collections.abc import Iterable, Mapping
from typing import Any


class Bare(str):
    """YAML text without quotes, which may stand for a number or a boolean. Other strings stay text where they can."""

    __slots__ = ()


def is_same(one: Any, other: Any) -> bool:
    """Like `==`, except that false is not 0 and true is not 1."""
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(is_same, one, other))
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(is_same(one[key], other[key]) for key in one)
    return isinstance(one, bool) == isinstance(other, bool) and bool(one == other)


def position_of(value: Any, values: Iterable[Any]) -> int | None:
    return next((position for position, known in enumerate(values) if is_same(value, known)), None)


def is_among(value: Any, values: Iterable[Any]) -> bool:
    return position_of(value, values) is not None
