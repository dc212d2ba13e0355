"""What the problems' own files have in common: names, spans of minutes, clock times and tables beside them."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import yaml
from pydantic import BeforeValidator, Field

from sweep.api import InputError
from sweep.files.document import Document, Place
from sweep.files.model import Model, as_meant
from sweep.files.names import fold
from sweep.files.numbers import parse_time
from sweep.files.tables import Row
from sweep.messages.errors import suggest

if TYPE_CHECKING:
    from sweep.files.tables.table import Table

DAY = 24 * 60
ROUNDING = 1e-9
_MOST_STEPS = 10**6
T = TypeVar("T")


def _least_and_most(value: Any) -> Any:
    span = as_meant(list(value) if isinstance(value, list | tuple) else [value, value], list[float])
    if len(span) != 2 or not all(isinstance(end, int | float) for end in span) or span[0] > span[1]:
        raise ValueError("is neither one number nor [least, most]. Write it as 2 or as [2, 3]")
    return span


Minutes = Annotated[float, Field(ge=0, le=1e6)]
Span = Annotated[tuple[Minutes, Minutes], BeforeValidator(_least_and_most)]


class Named(Model):
    name: str = Field(min_length=1)


NamedT = TypeVar("NamedT", bound=Named)


class Names:
    """Finds a name's position, whatever its case, spacing and punctuation."""

    def __init__(self, names: Sequence[str], what: str) -> None:
        self.listed = names
        self._what = what
        self._positions = {fold(name): position for position, name in enumerate(names)}

    def __contains__(self, name: str) -> bool:
        return fold(name) in self._positions

    def find(self, name: str, row: Row, advice: str = "") -> int:
        if name not in self:
            raise row.error(f"{name} is not {self._what}. {suggest(name, self.listed)}{advice}")
        position = self._positions[fold(name)]
        if name.startswith("#") and not self.listed[position].startswith("#"):
            raise row.error(
                f"{name} could be a comment or {self.listed[position]}. For a comment, put a space after #."
            )
        return position

    def at(self, name: str, document: Document, place: Place) -> int:
        if name not in self:
            raise document.error(place, f"has {name}, which is not {self._what}. {suggest(name, self.listed)}")
        return self._positions[fold(name)]


def read_description(path: Path, solver: str, example: str) -> Document:
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".parquet"):
        raise InputError(
            f"{path}: an instance is a YAML file that names its tables. "
            f"`sweep generate {solver} {example}` writes one to copy."
        )
    return Document.read(path)


def read_named(document: Document, key: str, entries: Sequence[object], model: type[NamedT], what: str) -> list[NamedT]:
    """A list whose entries are names, or mappings that have one."""
    found: dict[str, NamedT] = {}
    for index, entry in enumerate(entries):
        place = (key, index)
        named = document.validate(
            place, entry if isinstance(entry, dict) else {"name": entry}, model, f"a key of a {what}"
        )
        if found.setdefault(fold(named.name), named) is not named:
            raise document.error(place, f"is {named.name} again. Give each {what} its own name.")
    return list(found.values())


def read_time(document: Document, key: str, value: object) -> float | None:
    try:
        return None if value is None else parse_time(re.sub(r"^(0\d)([0-5]\d)$", r"\1:\2", str(value)))
    except ValueError as error:
        raise document.error((key,), f"is {value}, which {error}.") from None


def whole_steps(minutes: float, step: float) -> int | None:
    return round(minutes / step) if abs(minutes / step - round(minutes / step)) < 1e-6 else None


def read_steps(document: Document, place: Place, minutes: float, step: float) -> int:
    if (steps := whole_steps(minutes, step)) is None:
        raise document.error(place, f"has {minutes:g}, which is no multiple of the step, {step:g}. Change either.")
    return steps


def row_steps(row: Row, column: str, step: float, least: int = 0, clock: bool = False) -> int:
    steps = whole_steps(row.time(column) if clock else row.number(column), step)
    if steps is None:
        raise row.error(f"{column} is {row.text(column)}, which is no multiple of the step, {step:g}. Change either.")
    if not least <= steps < _MOST_STEPS:
        raise row.error(
            f"{column} is {row.text(column)}, but must be {least * step:g} to {_MOST_STEPS * step:,.0f} minutes."
        )
    return steps


def read_choice(row: Row, column: str, choices: Mapping[str, T], default: T) -> T:
    if not row.has(column):
        return default
    folded = {fold(name): value for name, value in choices.items()}
    if fold(row.text(column)) not in folded:
        raise row.error(f"{column} is {row.text(column)}, but must be one of {', '.join(choices)}.")
    return folded[fold(row.text(column))]


def require_order_of_travel(table: "Table", owner: str) -> None:
    """Calls are taken in the order of their rows. A column that numbers them, and is not used, must agree."""
    owners = table.column(owner).texts()
    for position, heading in table.header.unused(table.source).items():
        cells = table.sheet.columns[position]
        if not re.search("seq|order|position|index", fold(heading)) or not cells.matches(r"\d+").all():
            continue
        latest: dict[str, int] = {}
        for index, (name, number) in enumerate(zip(map(fold, owners), map(int, cells.texts()), strict=True)):
            if number < latest.get(name, number):
                raise table.row(index).error(f"{heading} goes back to {number}. Sort the rows in the order of travel.")
            latest[name] = number


def write_description(path: Path, description: dict[str, Any]) -> Path:
    text = yaml.safe_dump(description, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)
    path.write_text(text, encoding="utf-8")
    return path


def write_rows(path: Path, header: str, rows: Iterable[Sequence[Any]]) -> str:
    """Returns the file's name."""
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(","), *rows])
    return path.name
