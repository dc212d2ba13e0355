"""When a parameter has an effect: its own condition holds, and so do those of each parameter that it names."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from sweep.files.values import is_among
from sweep.programs.runners.space import RunnerSpace, column
from sweep.tuning.design.dimensions import Dimension


class Condition(NamedTuple):
    parameter: str  # that has an effect only if this holds
    names: list[str]  # of the parameters that decide it; some may be held, and so no dimensions
    holds: Callable[[Mapping[str, Any]], bool]


def declared_conditions(dimensions: Mapping[str, Dimension]) -> Iterator[Condition]:
    """Those given with `when`, through any chain of them."""
    for name in dimensions:
        chain = [name]
        for link in chain:  # it grows meanwhile
            for other, wanted in dimensions[link].when.items():
                yield Condition(name, [other], partial(_has_value, other, wanted))
                if other in dimensions and other not in chain:
                    chain.append(other)


def file_conditions(space: RunnerSpace) -> Iterator[Condition]:
    """Those of irace's or SMAC's file of parameters."""
    for name in space.file.order:
        if deciding := space.deciding(name):
            yield Condition(column(name), list(map(column, deciding)), partial(space.is_active, name))


def _has_value(name: str, wanted: Any, values: Mapping[str, Any]) -> bool:
    return is_among(values[name], wanted)
