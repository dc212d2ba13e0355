"""A file's cells as text, held so compactly that millions of rows are quick to search."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sweep.messages.errors import InputError

COMMENT = "\x01"  # comes before the first cell of a line that is a comment
MAX_CELLS = 60_000_000
MAX_LISTED_ROWS = 1_000_000  # of a table that is read row by row
Mask = NDArray[np.bool_]
Indices = NDArray[np.integer]


@dataclass(frozen=True)
class Cells:
    """A row's cell is `values[codes[row]]`. So work on the values is done once for all the rows that share one."""

    codes: NDArray[np.int32]
    values: pa.StringArray

    @classmethod
    def of(cls, cells: pa.Array | Sequence[str]) -> "Cells":
        array = cells if isinstance(cells, pa.Array) else pa.array(cells, pa.string())
        encoded = array.dictionary_encode()
        values = pc.utf8_trim_whitespace(encoded.dictionary)
        return cls(_as_numpy(encoded.indices, np.int32), values)

    @classmethod
    def blank(cls, rows: int) -> "Cells":
        return cls(np.zeros(rows, np.int32), pa.array([""]))

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        """One below the other."""
        offsets = np.cumsum([0, *(len(part.values) for part in parts)]).tolist()
        codes = np.concatenate([part.codes + offset for part, offset in zip(parts, offsets, strict=False)])
        return cls(codes, pa.concat_arrays([part.values for part in parts]))

    def text(self, row: int) -> str:
        return self.values[self.codes[row]].as_py()

    def texts(self) -> list[str]:
        column = self.distinct()
        return np.array(column.values.to_pylist(), object)[column.codes].tolist()

    def take(self, rows: Mask | Indices | slice) -> "Cells":
        return Cells(self.codes[rows], self.values)

    def distinct(self) -> "Cells":
        """The same cells, with each value that occurs listed once, and no other."""
        is_used = np.zeros(len(self.values), bool)
        is_used[self.codes] = True
        encoded = self.values.filter(pa.array(is_used)).dictionary_encode()
        new_codes = np.zeros(len(self.values), np.int32)
        new_codes[is_used] = _as_numpy(encoded.indices, np.int32)
        return Cells(new_codes[self.codes], encoded.dictionary)

    def first_rows(self) -> Indices:
        """Where each value first occurs."""
        first = np.full(len(self.values), len(self.codes), np.int32)
        np.minimum.at(first, self.codes, np.arange(len(self.codes), dtype=np.int32))
        return first

    def is_filled(self) -> Mask:
        return (_as_numpy(pc.binary_length(self.values), np.int32) > 0)[self.codes]

    def equals(self, text: str) -> Mask:
        return _as_mask(pc.equal(self.values, text))[self.codes]

    def starts_with(self, text: str) -> Mask:
        return _as_mask(pc.starts_with(self.values, text))[self.codes]

    def matches(self, pattern: str) -> Mask:
        """Whether the whole cell fits a regular expression."""
        return _as_mask(pc.match_substring_regex(self.values, f"^(?:{pattern})$"))[self.codes]

    def sliced(self, start: int, stop: int | None = None) -> "Cells":
        return Cells(self.codes, pc.utf8_slice_codeunits(self.values, start, stop))

    def rewritten(self, pattern: str, replacement: str) -> "Cells":
        return Cells(self.codes, pc.replace_substring_regex(self.values, pattern, replacement))


@dataclass(frozen=True)
class Sheet:
    path: Path
    lines: NDArray[np.int32]  # of each row, in the file
    columns: Sequence[Cells]
    separator: str = ""  # of a text file

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}:{self.lines[row]}: {message}")

    def cells(self, row: int) -> list[str]:
        """Up to the last that holds something."""
        return _without_blank_end([column.text(row) for column in self.columns])

    def all_cells(self) -> Iterator[list[str]]:
        if len(self) > MAX_LISTED_ROWS:
            raise self.error(MAX_LISTED_ROWS, f"this table may have {MAX_LISTED_ROWS:,} rows. Split it.")
        for cells in zip(*(column.texts() for column in self.columns), strict=True):
            yield _without_blank_end(list(cells))

    def take(self, rows: Mask | Indices | slice) -> "Sheet":
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        return replace(self, lines=self.lines[rows], columns=[column.take(rows) for column in self.columns])

    def trimmed(self) -> "Sheet":
        """Without empty rows, and without empty columns at either edge."""
        has_text = np.zeros(len(self), bool)
        used = []
        for position, column in enumerate(self.columns):
            is_filled = column.is_filled()
            has_text |= is_filled
            if is_filled.any():
                used.append(position)
        if not used:
            raise InputError(f"{self.path}:1: the file is empty. Fill it in, or restore it if it was cut short.")
        return replace(self, columns=self.columns[used[0] : used[-1] + 1]).take(has_text)

    def comments(self) -> Mask:
        return self.columns[0].starts_with(COMMENT)

    def without_comments(self) -> "Sheet":
        comments = self.comments()
        return self.take(~comments).trimmed() if comments.any() else self


def check_size(path: Path, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{path}: {rows:,} rows of {columns:,} columns are above the limit of {MAX_CELLS:,} cells. "
            "Leave out the rows or columns that are not needed."
        )


def first_of(mask: Mask) -> int | None:
    return int(mask.argmax()) if mask.any() else None


def _without_blank_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _as_numpy(array: pa.Array, kind: type[np.int32] | type[np.uint8]) -> NDArray[np.int32]:
    # Array.to_numpy would import pandas, which takes longer than reading most files.
    return np.frombuffer(array.buffers()[1] or b"", kind)[array.offset : array.offset + len(array)]  # type: ignore[return-value]


def _as_mask(array: pa.BooleanArray) -> Mask:
    return _as_numpy(array.cast(pa.uint8()), np.uint8).astype(bool)
