"""Reading `tune.for_each`: the values of a held parameter, or classes of instances, that each get a winner."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic_core import to_jsonable_python

from sweep.campaign.config.grid import Given, Point
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.classes import FOR_EACH, Bounds, as_text, is_number
from sweep.campaign.keys.runs import Setting
from sweep.campaign.split import Split
from sweep.files.document import Document
from sweep.messages.errors import suggest
from sweep.tuning.design.space_section import read_values

PLACE = ("tune", FOR_EACH)
MOST_CASES = 8
_ATTRIBUTE = "attribute"
_MOST_UNCUT = 5  # values of a numeric attribute, each of which is then a class
_FEWEST_IN_A_CLASS = 2  # one instance to train on, and one to test
_ENOUGH_IN_A_CLASS = 15  # of which the usual share makes a test across instances
_MOST_CUT = 3  # classes
_LONGEST_FILE_NAME = 60


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    training: Sequence[Instance]
    test: Sequence[Instance]
    held: Mapping[str, Any] = field(default_factory=dict)
    bounds: Bounds = field(default_factory=Bounds)


@dataclass(frozen=True)
class ForEach:
    by: str
    is_attribute: bool
    cases: Sequence[Case]
    ranks: Sequence[int] | None  # of the cases, if they have an order

    def file_stems(self) -> list[str]:
        """The cases' names as parts of file names, which differ also where letter case does not count."""
        stems = [re.sub(r"[^\w.+-]+", "-", case.name)[:_LONGEST_FILE_NAME].strip("-.") for case in self.cases]
        is_distinct = len({stem.casefold() for stem in stems}) == len(stems)
        return stems if is_distinct else [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]


@dataclass(frozen=True)
class Asked:
    """The section, before the solver and the instances are known."""

    by: str
    values: Sequence[object] | None  # None for an attribute

    @property
    def first(self) -> Point:
        """What stands for all the cases in the plan of the whole study."""
        return {self.by: Given(self.values[0], (*PLACE, self.by))} if self.values else {}


def read_asked(document: Document, section: object) -> Asked | None:
    if section is None:
        return None
    forms = "{iterations: [10k, 50k]} or {attribute: trains}"
    if not isinstance(section, Mapping) or len(section) != 1:
        raise document.error(PLACE, f"must name one parameter or one attribute, as in {forms}")
    ((key, value),) = section.items()
    if str(key).casefold() == _ATTRIBUTE and isinstance(value, str):
        return Asked(str(value), None)
    if not isinstance(value, list | tuple | range) or len(value) < 2:
        raise document.error((*PLACE, key), f"needs a list of at least two values. Write it as in {forms}")
    return Asked(str(key), list(value))


def by_parameter(document: Document, asked: Asked, baseline: Setting, split: Split) -> ForEach:
    fields = type(baseline.params).model_fields
    place = (*PLACE, asked.by)
    if asked.by not in fields:
        raise document.error(place, f"is not a parameter of {baseline.solver.name}. {suggest(asked.by, fields)}")
    values = read_values(document, baseline, asked.by, place, asked.values or [])
    if not 2 <= len(values) <= MOST_CASES:
        raise document.error(place, f"has {len(values)} different values. Give it from 2 to {MOST_CASES}.")
    is_ordered = all(type(value) in (int, float) for value in values)
    texts = [as_text(value) if is_ordered else str(to_jsonable_python(value, fallback=str)) for value in values]
    cases = [Case(f"{asked.by}={text}", *split, {asked.by: value}) for text, value in zip(texts, values, strict=True)]
    return ForEach(asked.by, False, cases, [sorted(values).index(value) for value in values] if is_ordered else None)


def by_attribute(document: Document, attribute: str, whole: Split, divide: Callable[[Split], Split]) -> ForEach:
    """`divide` says which of a class's instances are for training, and which for the test."""
    place = (*PLACE, _ATTRIBUTE)
    instances = list(dict.fromkeys(itertools.chain(*whole)))
    for instance in instances:
        if attribute not in instance.attributes:
            known = f" {suggest(attribute, instance.attributes)}" if instance.attributes else ""
            complaint = f"is {attribute}, which {instance.name} does not have. An `attributes` section can give it."
            raise document.error(place, complaint + known)
    values = [instance.attributes[attribute] for instance in instances]
    numbers = sorted(value if type(value) is int else float(value) for value in values if is_number(value))
    is_ordered = len(numbers) == len(values)
    classes = _cut(attribute, numbers) if is_ordered else _named(attribute, values)
    if not 2 <= len(classes) <= MOST_CASES:
        complaint = f"which gives {len(classes)} classes" if classes[1:] else "which is the same for all instances"
        raise document.error(place, f"is {attribute}, {complaint}. Choose one that gives from 2 to {MOST_CASES}.")
    names = {one: next(name for name, own in classes if own.cover(one.attributes[attribute])) for one in instances}
    cases = []
    for name, bounds in classes:
        training, test = ([one for one in side if names[one] == name] for side in whole)
        training, test = divide((training, test))
        if not (training and test):
            lacking = "hold out" if training else "train on"
            raise document.error(place, f"gives the class {name}, which has no instance to {lacking}. Add some.")
        cases.append(Case(name, training, test, bounds=bounds))
    return ForEach(attribute, True, cases, range(len(cases)) if is_ordered else None)


def _named(attribute: str, values: Sequence[float | str]) -> list[tuple[str, Bounds]]:
    return [(f"{attribute}={text}", Bounds(equals=text)) for text in sorted(set(map(as_text, values)))]


def _cut(attribute: str, numbers: Sequence[float]) -> list[tuple[str, Bounds]]:
    """Sorted numbers as classes of about equal size. The last is open at its upper end."""
    counts = Counter(numbers)
    ends = list(counts)
    if len(counts) > _MOST_UNCUT or (len(counts) > 2 and min(counts.values()) < _FEWEST_IN_A_CLASS):
        wanted = min(max(2, len(numbers) // _ENOUGH_IN_A_CLASS), _MOST_CUT)
        below = dict(zip(ends[:-1], itertools.accumulate(counts.values()), strict=False))
        cuts = {min(below, key=lambda end: abs(below[end] - len(numbers) * step / wanted)) for step in range(1, wanted)}
        ends = [*sorted(cuts), numbers[-1]]
    starts = [numbers[0], *(next(number for number in counts if number > end) for end in ends[:-1])]
    return [
        (
            f"{attribute}={as_text(end)}" if start == end else f"{attribute} {as_text(start)} to {as_text(end)}",
            Bounds(up_to=end if end < numbers[-1] else None),
        )
        for start, end in zip(starts, ends, strict=True)
    ]
