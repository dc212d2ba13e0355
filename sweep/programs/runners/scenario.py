"""A scenario's options, and the config that they stand for."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sweep.api import InputError
from sweep.files.document import Document, Place

FEWEST_RUNS = 20  # of any study


class Option(NamedTuple):
    value: Any
    place: str


def as_config(path: Path, data: dict[str, Any], options: Mapping[str, Option], places: Mapping[str, Place]) -> Document:
    """`places` says where in `data` each option went, so that an error there names the scenario's own line."""
    origins = {place: f"{options[name].place} ({name})" for name, place in places.items() if name in options}
    return Document(str(path), {"name": _study_name(path), **data}, origins)


def no_such_file(place: object, name: str, path: Path) -> InputError:
    return InputError(f"{place}: {name} is {path}, which does not exist. Correct it, or use --set {name}=PATH")


def no_instances(file: Path) -> InputError:
    return InputError(f"{file}:1: it lists no instance. Write one on each line.")


def _study_name(path: Path) -> str:
    name = path.absolute().parent.name if path.stem.lower() == "scenario" else path.stem
    return re.sub(r"[^\w+-]+", "-", name).strip("-+")[:80] or "scenario"
