"""Commas and points in a table's numbers, which mean one thing in one country and another in the next."""

import re
from collections.abc import Mapping, Sequence

from sweep.files.tables.header import Header
from sweep.files.tables.sheet import Cells, Sheet, first_of
from sweep.files.tables.source import Source

_DECIMAL_COMMA = r"[+-]?(\d+,(\d{1,2}|\d{4,})|0,\d{3}|\d{1,3}(\.\d{3})+,\d+|\d{1,3}(\.\d{3}){2,})"
_DECIMAL_POINT = r"[+-]?(\d*\.(\d{1,2}|\d{4,})|(0|\d{4,})\.\d{3})"
POINT_AND_THREE = r"[+-]?[1-9]\d{0,2}\.\d{3}"
_NOTES = re.compile(r"note|comment|remark|info|source|description|bemerkung|^$", re.IGNORECASE)


def unmistakable(number: str) -> str:
    """The text of a cell that a workbook or Parquet holds as a number, whose point cannot separate thousands."""
    return f"{number}0" if re.fullmatch(POINT_AND_THREE, number) else number


def ambiguous_marks(columns: Mapping[str, Cells], separator: str) -> dict[str, str]:
    """For each column, the marks that could separate thousands. A comma always could."""
    if separator == ";" or any(column.matches(_DECIMAL_COMMA).any() for column in columns.values()):
        return dict.fromkeys(columns, ",.")
    return {name: ",." if _looks_grouped(column, separator) else "," for name, column in columns.items()}


def _looks_grouped(column: Cells, separator: str) -> bool:
    """Whether it has numbers such as 1.600 among whole ones. A program that writes 1.600 for 1.6 writes 2.000 for 2."""
    is_doubtful = column.matches(POINT_AND_THREE)
    if not is_doubtful.any() or column.matches(_DECIMAL_POINT).any():
        return False
    has_whole_numbers = column.matches(r"[+-]?\d+").any()
    if separator != ",":
        return bool(has_whole_numbers)
    return bool(has_whole_numbers and (is_doubtful & column.matches(".*0")).any())


def refuse_split_numbers(body: Sheet, header: Header, numeric: Sequence[str], source: Source) -> None:
    """A typed 1,600 becomes 1 in its column and 600 in the next. If the next is not used, nothing else would notice."""
    unused = header.unused(source)
    for name in numeric if body.separator == "," else ():
        position = header.columns[name]
        if position + 1 not in unused:
            continue
        column, following = body.columns[position : position + 2]
        heading = unused[position + 1]
        is_digits = following.matches(r"\d+(\.\d+)?")
        is_group = following.matches(r"\d{3}(\.\d+)?")
        if _NOTES.search(heading):
            is_split = is_digits & column.matches(r"[+-]?\d+")
        elif is_digits.all() or (is_digits & ~is_group).any():  # a column of numbers in its own right
            continue
        else:
            is_split = is_group & column.matches(r"[+-]?[1-9]\d{0,2}")
        if (row := first_of(is_split)) is not None:
            raise body.error(
                row,
                f"{name} is {column.text(row)} and the next cell is {following.text(row)}, which could be one number "
                "that its comma has cut in two. Write it without the comma, or move the next column."
                + source.offer("If they are two", f"ignore: [{heading}]"),
            )
