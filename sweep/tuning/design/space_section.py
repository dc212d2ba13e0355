"""Reading `tune.space` and `tune.constraints`."""

import fnmatch
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from sweep.api.parameters import tuning_of
from sweep.campaign.config.grid import read_range, require_commas
from sweep.campaign.keys.runs import Setting
from sweep.files.document import Document, Place
from sweep.files.model import alternatives, as_meant, choices_of, explain
from sweep.files.values import is_among
from sweep.messages.errors import suggest
from sweep.tuning.design.constraints import Constraint
from sweep.tuning.design.dimensions import Dimension
from sweep.tuning.design.space import Space

_PLACE = ("tune", "space")
_KEYS = ("from", "to", "log", "choices", "ordered", "when")


def read_space(
    document: Document,
    baseline: Setting,
    held: set[str],
    section: Any,
    constraints: Sequence[str],
    varied: Collection[str],
) -> Space:
    """Reads `tune.space`. Without that, the space is every declared range of a parameter that is not held.

    The `varied` parameters are held, but at another value in each case.
    """
    model = type(baseline.params)
    reader = _Reader(document, baseline)
    if section is None:
        # A value that differs from its default was set by another parameter, as `method` does: held too.
        free = [
            name
            for name, field in model.model_fields.items()
            if tuning_of(field).values and name not in held and getattr(baseline.params, name) == field.default
        ]
        dimensions = {name: reader.dimension(name, _PLACE, None) for name in free}
    else:
        dimensions = {
            name: reader.dimension(name, place, entry) for name, (place, entry) in reader.entries(section).items()
        }
    for name, dimension in list(dimensions.items()):
        for other, wanted in dimension.when.items():
            if other not in {*dimensions, *varied} and not is_among(getattr(baseline.params, other), wanted):
                if name in (section or ()):
                    raise document.error(
                        (*_PLACE, name), f"has no effect unless {other} is {wanted[0]}. Set or tune {other} too."
                    )
                dimensions.pop(name, None)
    if not dimensions:
        raise document.error(
            _PLACE, f"is needed, as {baseline.solver.name} has no tuning range left free. Name some parameters."
        )
    declared = [own for own in map(Constraint, model.tuning_constraints) if own.names & set(dimensions)]
    given = [reader.constraint(("tune", "constraints", index), text) for index, text in enumerate(constraints)]
    return Space(baseline, dict(sorted(dimensions.items())), declared + given)


def read_values(document: Document, baseline: Setting, name: str, place: Place, items: Sequence[Any]) -> list[Any]:
    """Validated as the parameter is, without repeats."""
    field = type(baseline.params).model_fields[name]
    values: list[Any] = []
    require_commas(document, place, items)
    declared: Any = Annotated[field.annotation, field]
    adapter: TypeAdapter[Any] = TypeAdapter(declared)
    for item in items:
        try:
            value = adapter.validate_python(as_meant(item, field.annotation))
        except ValidationError as errors:
            raise document.error(place, f"has a value that {explain(errors.errors()[0])}") from None
        except ValueError as error:
            raise document.error(place, f"has the value {item}, which {error}.") from None
        if not is_among(value, values):
            values.append(value)
    return values


class _Reader:
    def __init__(self, document: Document, baseline: Setting) -> None:
        self._document = document
        self._params = baseline.params
        self._values = partial(read_values, document, baseline)
        self._fields = type(baseline.params).model_fields
        self._what = f"a parameter of {baseline.solver.name}"

    def entries(self, section: Any) -> dict[str, tuple[Place, Any]]:
        """By parameter. A key with a * stands for every parameter that it matches."""
        section = dict.fromkeys(map(str, section)) if isinstance(section, list) else section
        matches = (
            {key: fnmatch.filter(self._fields, key) for key in section if "*" in key}
            if isinstance(section, Mapping)
            else {}
        )
        known = [*self._fields, *(key for key, names in matches.items() if names)]
        given = self._document.mapping(_PLACE, section, known, self._what)
        entries = {name: ((*_PLACE, key), given[key]) for key, names in matches.items() for name in names}
        return entries | {name: ((*_PLACE, name), entry) for name, entry in given.items() if name not in matches}

    def dimension(self, name: str, place: Place, entry: Any) -> Dimension:
        field = self._fields[name]
        if entry == "on-off":
            entry = [False, True] if field.annotation is bool else [0, getattr(self._params, name) or 1]
        entry = self._document.mapping(
            place, {"choices": entry} if isinstance(entry, list) else entry, _KEYS, "a key of a range"
        )
        when = {other: [value] for other, value in tuning_of(field).when}
        for other, wanted in self._document.mapping(
            (*place, "when"), entry.pop("when", None), self._fields, self._what
        ).items():
            when[other] = self._values(other, (*place, "when", other), wanted if isinstance(wanted, list) else [wanted])
        for key in ("choices", "ordered"):
            if key in entry:
                if (
                    len(entry) > 1
                    or not isinstance(entry[key], list)
                    or len(choices := self._values(name, place, entry[key])) < 2
                ):
                    raise self._document.error(place, "needs a list of at least two values, and no range beside it.")
                return Dimension(choices=choices, ordered=key == "ordered", when=when)
        kinds = alternatives(field.annotation)
        if not entry and not (entry := self._declared(field, kinds)):
            raise self._document.error(place, "has no tuning range of its own. Give it one: {from: 1, to: 9} or [a, b]")
        if "choices" in entry:
            return Dimension(choices=self._values(name, place, entry["choices"]), when=when)
        is_whole = int in kinds and float not in kinds
        span = read_range(self._document, place, entry, is_whole)
        if len(self._values(name, place, [span.low, span.high])) < 2:
            raise self._document.error(place, "has one value only. Widen it, or hold it in params.")
        return Dimension(span.low, span.high, span.log, is_whole, when=when)

    def constraint(self, place: Place, text: str) -> Constraint:
        try:
            constraint = Constraint(text)
            for name in sorted(constraint.names - set(self._fields)):
                raise self._document.error(
                    place, f"names {name}, which is not {self._what}. {suggest(name, self._fields)}"
                )
        except ValueError as error:
            raise self._document.error(place, f"is {text[:60]}, which {error}.") from None
        return constraint

    @staticmethod
    def _declared(field: FieldInfo, kinds: list[Any]) -> dict[str, Any]:
        tuning = tuning_of(field)
        if tuning.values and len(tuning.values) == 2 and (int in kinds or float in kinds):
            return {"from": tuning.values[0], "to": tuning.values[1], "log": tuning.log}
        choices = tuning.values or choices_of(field.annotation) or ([False, True] if bool in kinds else [])
        return {"choices": list(choices)} if choices else {}
