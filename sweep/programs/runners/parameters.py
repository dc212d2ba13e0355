"""A file of parameters, as it has been read. SMAC's are put in irace's terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sweep.api import InputError
from sweep.programs.runners.expressions import Node

_MOST_DIGITS = 30


@dataclass(frozen=True)
class Parameter:
    name: str
    switch: str
    kind: str  # c, o, i or r
    place: str
    log: bool = False
    choices: tuple[str, ...] = ()
    bounds: tuple[Node, ...] = ()
    condition: Node | None = None
    digits: int = 0  # of a real, after the point
    default: str | float | None = None

    def needs(self) -> set[str]:
        return {name for tree in (*self.bounds, self.condition) if tree for name in tree.names()}


@dataclass(frozen=True)
class ParameterFile:
    parameters: dict[str, Parameter]  # in the file's order, which is that of the switches
    order: list[str]  # each after those that it depends on
    forbidden: list[tuple[str, Node]]  # each with its place


def digits_for(place: str, numbers: Sequence[float], least: int) -> int:
    """The fewest digits after the point, from `least`, with which these numbers can be written."""
    for digits in range(min(least, _MOST_DIGITS), _MOST_DIGITS + 1):
        if all(math.isclose(round(number, digits), number, rel_tol=1e-9) for number in numbers):
            return digits
    raise InputError(f"{place}: a bound needs more than {_MOST_DIGITS} digits after the point. Tune its logarithm.")
