"""Reading `params.for_each`, with which one file has a setting for each class of instances."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from pydantic import Field

from sweep.campaign.config.grid import Given, Point
from sweep.campaign.keys.classes import FOR_EACH, Bounds, Classes
from sweep.campaign.keys.limits import Limits
from sweep.campaign.keys.runs import Setting
from sweep.code.found import FoundSolver
from sweep.files.document import Document, Place
from sweep.files.model import Model


class _Section(Model):
    attribute: str
    classes: list[object] = Field(min_length=1)


class _Class(Model):
    up_to: float | None = None
    equals: str | None = None
    params: object = None


def read_given(document: Document, place: Place, section: object, fields: Collection[str], what: str) -> Point:
    """A `params` section. Each of its keys must be among the `fields`, which are `what`, or be `for_each`."""
    entries = document.mapping(place, section, [*fields, *([FOR_EACH] if _has_classes(section) else [])], what)
    if FOR_EACH in entries and FOR_EACH not in fields:
        entries[FOR_EACH] = _read_classes(document, (*place, FOR_EACH), entries[FOR_EACH], fields, what)
    return {name: Given(value, (*place, name)) for name, value in entries.items()}


def build_setting(
    document: Document, found: FoundSolver, limits: Limits, shared: Point, own: Point, home: Place = ("params",)
) -> Setting:
    """From what it shares with other variants, as far as its solver has that, and from its own values.

    A value that stands beside `for_each`, or in a variant below it, holds for all classes. `home` is blamed for a value
    that is missing.
    """
    model = found.solver.parameters
    given = {name: item for name, item in (shared | own).items() if name in model.model_fields}

    def validated(point: Point) -> Any:
        values = {name: found.adopt(item.value) for name, item in point.items()}
        with found.imports:
            return document.build(model, values, {name: item.place for name, item in point.items()}, home)

    setting = Setting(found, validated(given), limits)
    picker = (shared | own).get(FOR_EACH)
    if picker is None or not isinstance(picker.value, Classes):
        return setting
    foreign = picker.value.names - model.model_fields.keys()
    if not (classes := picker.value.without({*foreign, *(own if FOR_EACH in own else given)})):
        return setting
    entries = []
    for bounds, point in classes.entries:
        params = validated(given | dict(point))
        entries.append((bounds, {name: getattr(params, name) for name in point}))
    return replace(setting, classes=replace(classes, entries=entries))


def _has_classes(section: object) -> bool:
    return isinstance(section, Mapping) and FOR_EACH in section


def _read_classes(document: Document, place: Place, value: object, fields: Collection[str], what: str) -> Classes:
    """Its values are still `Given`, since only a solver can validate them."""
    if not (isinstance(value, Mapping) and "classes" in value):
        raise document.error(place, "has no classes. To tune for each of several cases, move it to the tune section.")
    section = document.validate(place, value, _Section, f"a key of {FOR_EACH}")
    entries: list[tuple[Bounds, Point]] = []
    for index, entry in enumerate(section.classes):
        here = (*place, "classes", index)
        own = document.validate(here, entry, _Class, "a key of a class")
        bounds = Bounds(own.up_to, own.equals)
        taken = own.equals if own.up_to is None else own.up_to
        if own.up_to is not None and own.equals is not None:
            raise document.error(here, "has both up_to and equals. Remove one.")
        if any(before == Bounds() or (taken is not None and before.cover(taken)) for before, _ in entries):
            raise document.error(here, "is never reached, since the first class that fits is taken. Move it up.")
        params = document.mapping((*here, "params"), own.params, fields, what)
        entries.append((bounds, {name: Given(item, (*here, "params", name)) for name, item in params.items()}))
    return Classes(section.attribute, entries)
