"""A winner's file as a setting of today's solver, and as candidates in today's space."""

import logging
import random
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sweep.api import InputError
from sweep.campaign.config.classes import read_given
from sweep.campaign.config.grid import Point
from sweep.campaign.config.reading import read_params
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.classes import FOR_EACH, Classes
from sweep.campaign.keys.runs import Setting
from sweep.files.document import Document
from sweep.files.numbers import parse_number
from sweep.files.values import is_same
from sweep.messages.wording import listed
from sweep.store.campaigns import DEFAULTS
from sweep.tuning.design.repair import repaired
from sweep.tuning.design.space import Space, Values
from sweep.tuning.design.space_section import read_values

log = logging.getLogger("sweep")
_NAMED = 8  # parameters, in a message


class Winners:
    """Reads such files. What does not carry over is said once, however many cases read a file."""

    def __init__(self, held: Collection[str], budget: str | None) -> None:
        """The `held` parameters keep today's values, as does the `budget` that equal time scales."""
        self._budget = budget
        self._held = held
        self._said: set[str] = set()
        self.altered: set[str] = set()  # the parameters whose values have not carried over

    def read(self, path: Path, space: Space) -> Setting:
        document = read_params(path)
        fields = type(space.baseline.params).model_fields.keys()
        changed = set(document.data) if (listed_changes := _changed_names(path)) is None else listed_changes
        known = {*fields, *({*document.data, *changed} - {FOR_EACH})}
        given = read_given(document, (), document.data, known, f"a parameter of {space.baseline.solver.name}")
        classes = given.pop(FOR_EACH).value if FOR_EACH in given and FOR_EACH not in fields else None
        changed = (changed | classes.names) - {FOR_EACH} if classes else changed
        untuned = (changed & fields) - space.dimensions.keys()
        wanted = {*space.dimensions, *untuned.difference(self._held)}
        overruled = {name: given[name] for name in (untuned - wanted - {self._budget}) & given.keys()}
        before = self._valid(document, space, overruled)
        self.altered |= {name for name in before if not is_same(before[name], getattr(space.baseline.params, name))}
        self.altered |= changed - fields
        self._say(f"{path} sets {{}}, which the solver no longer has.", changed - fields)
        self._say(
            f"{path} also sets {{}}, which this study neither tunes nor holds. "
            "To keep those values, hold them in params.",
            untuned & wanted,
        )

        def adopted(point: Mapping[str, Any]) -> Values:
            return self._valid(document, space, {name: item for name, item in point.items() if name in wanted})

        values = adopted(given)
        entries = [(bounds, adopted(point)) for bounds, point in classes.entries] if classes else []
        try:
            for _, own in entries:
                space.baseline.with_values(values | own)
            picker = Classes(classes.attribute, entries).without(()) if classes else None
            return replace(space.baseline.with_values(values), classes=picker)
        except ValidationError:
            self._say("The solver refuses the setting in {}, so the nearest that it takes stands in.", [str(path)])
            allowed = nearest(space, space.defaults | values) or space.defaults
            self.altered |= {name for name, value in values.items() if not is_same(value, allowed.get(name, ...))}
            return space.setting(allowed)

    def _valid(self, document: Document, space: Space, point: Point) -> Values:
        """A number that the solver now refuses becomes the nearest in its range. Any other such value is left out."""
        values: Values = {}
        for name, item in point.items():
            with suppress(InputError):
                (value,) = read_values(document, space.baseline, name, item.place, [item.value])
                is_other_text = type(item.value) is str and type(value) is str and value != item.value
                values |= {} if is_other_text else {name: value}
        refused = point.keys() - values.keys()
        for name in refused & space.dimensions.keys():
            with suppress(ValueError):
                number = parse_number(str(point[name].value))
                if not (dimension := space.dimensions[name]).choices:
                    values[name] = dimension.point(round(number) if dimension.whole else number)
        self.altered |= refused
        self._say(f"The solver no longer takes the value that {document.label} has for {{}}.", refused)
        return values

    def _say(self, template: str, names: Collection[str]) -> None:
        before, _, after = template.rpartition("{}")
        if names and (message := before + listed(sorted(names), most=_NAMED) + after) not in self._said:
            self._said.add(message)
            log.warning("%s", message)


def candidates_from(setting: Setting, space: Space, instances: Sequence[Instance]) -> list[Values]:
    """Its nearest in the space. One that goes by classes has several, and that for the most instances comes first."""
    kinds = [repr(setting.classes.values_for(one)) if setting.classes else "" for one in instances]
    examples = [instances[kinds.index(kind)] for kind, _ in Counter(kinds).most_common()]
    found = (nearest(space, dict(setting.on(instance).params)) for instance in examples)
    return [values for values in found if values]


def nearest(space: Space, params: Mapping[str, Any]) -> Values | None:
    values = {}
    for name, dimension in space.dimensions.items():
        value = params[name]
        if dimension.contains(value) or is_same(value, space.defaults[name]):
            values[name] = value
        elif dimension.choices or not isinstance(value, int | float):
            values[name] = space.defaults[name]
        else:
            values[name] = dimension.point(value)
    return repaired(space, values, space.defaults, random.Random(0))


def _changed_names(path: Path) -> set[str] | None:
    """Those that a study's own file gives back their defaults for comparison. The others were held."""
    with suppress(KeyError, TypeError):
        return set(Document.read(path).data["variants"][DEFAULTS]["params"])
    return None
