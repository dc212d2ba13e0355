"""The parts of a solver that can be switched off, and the values that do so."""

import fnmatch
import logging
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from sweep.campaign.keys.runs import Setting
from sweep.files.document import Document, Place
from sweep.files.model import alternatives, as_meant, explain
from sweep.messages.errors import suggest

log = logging.getLogger("sweep")

PLACE = ("ablate", "parts")
_FORM = 'Write a list such as ["weight_*", use_local_search, {adaptation: frozen}]'


class Part(NamedTuple):
    off: Mapping[str, Any]  # the values that switch it off

    @property
    def name(self) -> str:
        return " + ".join(self.off)


def read_parts(document: Document, baseline: Setting, section: object) -> list[Part]:
    """The parts that are on in the baseline. Without a section, they are what `ablation: true` switches off."""
    found: list[tuple[Place, Part]]
    if section is None:
        found = [(PLACE, Part(off)) for off in baseline.params.ablations().values()]
    else:
        entries = section if isinstance(section, list | tuple) else [section]
        places = [(*PLACE, index) for index in range(len(entries))]
        found = [
            (place, part)
            for place, entry in zip(places, entries, strict=True)
            for part in _parts_of(document, baseline, place, entry)
        ]
    parts: list[Part] = []
    for place, part in found:
        if part in parts:
            continue
        for other in parts:
            for name in sorted(part.off.keys() & other.off.keys()):
                raise document.error(place, f"has two parts that set {name}. List each parameter in one part only.")
        parts.append(part)
    if not parts:
        raise document.error(PLACE, f"finds no part of {baseline.solver.name} that is on. Name some. {_FORM}")
    declared = list(type(baseline.params).model_fields)
    return sorted(parts, key=lambda part: min(map(declared.index, part.off)))


def _parts_of(document: Document, baseline: Setting, place: Place, entry: object) -> Iterator[Part]:
    fields = type(baseline.params).model_fields
    if isinstance(entry, Mapping) and entry:
        given = document.mapping(place, entry, fields, f"a parameter of {baseline.solver.name}")
        yield from _if_on(baseline, Part({name: _typed(document, baseline, place, name, given) for name in given}))
        return
    if not isinstance(entry, str):
        raise document.error(place, f"is neither a parameter nor a mapping of values. {_FORM}")
    if not (names := fnmatch.filter(fields, entry)):
        known = suggest(entry, fields)
        raise document.error(place, f"is {entry}, which matches no parameter of {baseline.solver.name}. {known}")
    for name in names:
        value = getattr(baseline.params, name)
        kinds = alternatives(fields[name].annotation)
        if not isinstance(value, int | float) and not (value is None and (int in kinds or float in kinds)):
            raise document.error(
                place, f"names {name}, which is neither a number nor a switch. Write {{{name}: VALUE}}"
            )
        part = Part({name: False if isinstance(value, bool) else 0})
        if name == entry:
            yield from _if_on(baseline, part)
        elif value:
            yield part


def _typed(document: Document, baseline: Setting, place: Place, name: str, given: Mapping[str, Any]) -> Any:
    field = type(baseline.params).model_fields[name]
    declared: Any = Annotated[field.annotation, field]
    try:
        return TypeAdapter(declared).validate_python(as_meant(given[name], field.annotation))
    except ValidationError as errors:
        raise document.error((*place, name), explain(errors.errors()[0])) from None
    except ValueError as error:
        raise document.error((*place, name), f"is {given[name]}, which {error}.") from None


def _if_on(baseline: Setting, part: Part) -> Iterator[Part]:
    values = {name: getattr(baseline.params, name) for name in part.off}
    if any(value != part.off[name] for name, value in values.items()):
        yield part
    else:
        log.warning("%s is off already, so it is left out of the parts.", part.name)
