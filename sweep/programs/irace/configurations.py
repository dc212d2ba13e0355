"""irace's table of initial configurations."""

import logging
import re
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.files.numbers import parse_number
from sweep.messages.errors import suggest
from sweep.programs.runners.lines import QUOTED, lines_of, unquoted
from sweep.programs.runners.parameters import Parameter
from sweep.programs.runners.space import RunnerSpace, Values

log = logging.getLogger("sweep")


def read_configurations(path: Path, space: RunnerSpace) -> list[Values]:
    """As in irace, a forbidden one is left out with a warning."""
    rows = [(place, re.findall(rf"{QUOTED}|\S+", line)) for place, line in lines_of(path)]
    if not rows:
        return []
    (place, header) = rows[0]
    known = space.file.parameters
    names = list(map(unquoted, header))
    for name in names:
        if name not in known or names.count(name) > 1:
            raise InputError(f"{place}: {name} is not a parameter, or is named twice. {suggest(name, known)}")
    configurations: list[Values] = []
    for place, cells in rows[1:]:
        if len(cells) - len(names) not in (0, 1):  # R may have numbered the rows
            raise InputError(f"{place}: {len(cells)} values for {len(names)} names. Write NA for an inactive one.")
        values = _configuration(place, dict(zip(names, cells[-len(names) :], strict=True)), space)
        if rule := space.broken_rule(values):
            log.warning("%s: this configuration is forbidden at %s, so it is left out.", place, rule)
        elif values not in configurations:
            configurations.append(values)
    return configurations


def _configuration(place: str, cells: dict[str, str], space: RunnerSpace) -> Values:
    values: Values = {}
    for name in space.file.order:
        own = space.file.parameters[name]
        cell = cells.get(name, "NA")
        given = None if cell in ("NA", "<NA>") else unquoted(cell)
        if (bounds := space.bounds(own, values)) is None:
            if given is not None:
                log.warning("%s: %s is inactive here, so its value %s is not used.", place, name, given)
            values[name] = None
        elif given is None and len(own.choices) != 1:
            raise InputError(f"{place}: {name} is active here, but has no value. Give it one.")
        else:
            values[name] = own.choices[0] if given is None else _value(place, own, given, bounds)
    return space.settled(values)


def _value(place: str, own: Parameter, text: str, bounds: tuple[float, float]) -> Any:
    number = _number(text)
    if own.choices:
        alike = [choice for choice in own.choices if number is not None and _number(choice) == number]
        if text in own.choices or alike:
            return text if text in own.choices else alike[0]
        raise InputError(f"{place}: {own.name} cannot be {text}. {suggest(text, own.choices)}")
    if number is None or not bounds[0] <= number <= bounds[1] or (own.kind == "i" and number != int(number)):
        kind = "an integer" if own.kind == "i" else "a number"
        raise InputError(f"{place}: {own.name} is {text}, but must be {kind} from {bounds[0]:g} to {bounds[1]:g}.")
    return number


def _number(text: str) -> float | None:
    try:
        return parse_number(text)
    except ValueError:
        return None
