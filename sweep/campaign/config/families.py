"""An entry of `instances` that is a name with placeholders, and a grid of what fills them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from sweep.api import InputError
from sweep.campaign.config.grid import Grid
from sweep.campaign.instances.braces import MAX_INSTANCES, count_names
from sweep.campaign.instances.loading import count_sources
from sweep.files.document import Document, Place
from sweep.files.model import Model

_PLACEHOLDER = re.compile(r"\{([A-Za-z_]\w*)\}")


class _Family(Model):
    name: str
    grid: object


def count_instances(document: Document, place: Place, entry: Any, folder: Path) -> int:
    """How many an entry stands for, before any is named or loaded. A family is counted before its exclusions."""
    try:
        if not isinstance(entry, Mapping):
            return count_sources(str(entry), folder)
    except InputError as error:
        raise InputError(f"{document.where(place)}: {error}") from None
    family, grid = _read_family(document, place, entry)
    return grid.size * count_names(family.name)


def _read_family(document: Document, place: Place, entry: Mapping[str, Any]) -> tuple[_Family, Grid]:
    family = document.validate(place, entry, _Family, "a key of a family of instances")
    annotation: Any = int | str
    fields = {axis: FieldInfo(annotation=annotation) for axis in _PLACEHOLDER.findall(family.name)}
    grid = Grid(document, family.grid, fields, f"a placeholder of {family.name}", (*place, "grid"))
    for axis in fields.keys() - grid.places.keys():
        raise document.error((*place, "grid"), f"has no values for {{{axis}}}. List some.")
    if (count := grid.size * count_names(family.name)) > MAX_INSTANCES:
        raise document.error(place, f"stands for {count:,} instances; the limit is {MAX_INSTANCES:,}. Split it.")
    return family, grid


def names_of(document: Document, place: Place, entry: Any) -> list[str]:
    if not isinstance(entry, Mapping):
        return [str(entry)]
    family, grid = _read_family(document, place, entry)
    names = []
    for point in grid.points():
        texts = {
            axis: f"{one.value:.12g}" if isinstance(one.value, float) else str(one.value) for axis, one in point.items()
        }
        names.append(_PLACEHOLDER.sub(lambda match: texts[match[1]], family.name))  # noqa: B023
    if not names:
        raise document.error((*place, "grid"), "leaves no instance. Exclude less.")
    return names
