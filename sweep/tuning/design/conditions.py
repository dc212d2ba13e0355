"""When a parameter has an effect: its conditions hold, and so do those of each parameter that they name."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sweep.tuning.design.dimensions import Dimension


class Condition(NamedTuple):
    parameter: str  # which may be held, and so no dimension
    wanted: Sequence[Any]  # it must have one of these values


def all_conditions(name: str, dimensions: Mapping[str, Dimension]) -> list[Condition]:
    """Everything that must hold for this dimension to be active, through any chain of conditions."""
    conditions = []
    chain = [name]
    for link in chain:  # it grows meanwhile
        for parameter, wanted in dimensions[link].when.items():
            conditions.append(Condition(parameter, wanted))
            if parameter in dimensions and parameter not in chain:
                chain.append(parameter)
    return conditions
