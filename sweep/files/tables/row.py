"""One row of a table, whose errors name its file and line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sweep.files.names import is_total
from sweep.files.tables.units import NumberFormat
from sweep.messages.errors import InputError

LARGEST_NUMBER = 1e9
_PLAIN = NumberFormat()


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: Sequence[str]
    columns: Mapping[str, int]  # the position of each field that the table has
    formats: Mapping[str, NumberFormat] = field(default_factory=dict)
    times: Mapping[str, float] = field(default_factory=dict)  # they are read with their whole column

    def error(self, message: str) -> InputError:
        if is_total(next(filter(None, self.cells), "")):
            message = f"this is a row of totals, by the look of it. Remove it. If it is not: {message}"
        return InputError(f"{self.path}:{self.line}: {message}")

    def has(self, column: str) -> bool:
        position = self.columns.get(column, len(self.cells))
        return position < len(self.cells) and bool(self.cells[position])

    def text(self, column: str) -> str:
        if not self.has(column):
            raise self.error(f"{column} is missing. Fill it in, or restore the file if it was cut short.")
        return self.cells[self.columns[column]]

    def number(self, column: str, minimum: float | None = 0) -> float:
        """In the field's own unit. With no minimum, any size will do."""
        text = self.text(column)
        try:
            value = self.formats.get(column, _PLAIN).parse(text)
        except ValueError as error:
            raise self.error(f"{column} is {text!r}, which {error}.") from None
        if minimum is not None and not minimum <= value <= LARGEST_NUMBER:
            raise self.error(f"{column} is {text}, but must be from {minimum:g} to 1e9.")
        return value

    def integer(self, column: str, minimum: int = 0) -> int:
        value = self.number(column, minimum)
        if not isinstance(value, int):
            raise self.error(f"{column} is {self.text(column)}, but must be an integer.")
        return value

    def time(self, column: str) -> float:
        """Minutes after midnight."""
        self.text(column)
        return self.times[column]
