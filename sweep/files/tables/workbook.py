"""A sheet of an .xlsx workbook, as the text that its cells stand for."""

import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
import openpyxl

from sweep.files.names import fold
from sweep.files.numbers import format_clock
from sweep.files.tables.separators import unmistakable
from sweep.files.tables.sheet import Cells, Sheet
from sweep.files.tables.source import Source
from sweep.files.text import MAX_BYTES, too_large
from sweep.messages.errors import InputError, suggest

MAX_CELLS = 5_000_000
_DAY_ZERO = datetime(1899, 12, 31)  # Excel's, so that the time 24:15 is a quarter past midnight on 1 January 1900
_FIRST_REAL_YEAR = 1905


def read_workbook(content: bytes, source: Source) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise too_large(source.path, MAX_BYTES)
        with warnings.catch_warnings(action="ignore"):  # of styles and other parts that are not read
            rows = _read(content, source)
    except InputError:
        raise
    except Exception:
        raise InputError(
            f"{source.path}: this is no .xlsx workbook, or a damaged one. Save it as .xlsx or CSV, or unpack it."
        ) from None
    columns = [Cells.of(cells) for cells in itertools.zip_longest(*rows, fillvalue="")]
    return Sheet(source.path, np.arange(1, len(rows) + 1, dtype=np.int32), columns)


def _read(content: bytes, source: Source) -> list[list[str]]:
    """A formula and its result are seen in separate readings of the file."""
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
    title = _chosen_title(book, source)
    rows = []
    formulas: set[str] = set()
    width = 0
    for cells in _rows(book[title]):
        formulas.update(cell.coordinate for cell in cells if cell.data_type == "f")
        rows.append([_text(cell) for cell in cells])
        width = max(width, len(cells))
        if len(rows) * width > MAX_CELLS:
            raise InputError(f"{source.path}: a workbook's sheet may have {MAX_CELLS:,} cells. Save it as CSV.")
    if not formulas:
        return rows
    results = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    rows = []
    for cells in _rows(results[title]):
        for cell in cells:
            if cell.value is None and cell.data_type == "n" and getattr(cell, "coordinate", "") in formulas:
                raise InputError(
                    f"{source.path}:{cell.row}: the formula in {cell.coordinate} has no stored result. "
                    "Open the workbook in a spreadsheet program, and save it."
                )
        rows.append([_text(cell) for cell in cells])
    return rows


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would lose rows
    return sheet.iter_rows()


def _chosen_title(book: Any, source: Source) -> str:
    titles = {fold(sheet.title): sheet.title for sheet in book.worksheets}
    if wanted := source.options.sheet:
        if fold(wanted) not in titles:
            raise source.error(
                ("sheet",), f"is {wanted}, which {source.path} lacks. {suggest(wanted, titles.values())}"
            )
        return titles[fold(wanted)]
    filled = [title for title in titles.values() if _holds_something(book[title])]
    if len(filled) <= 1:
        return (filled or book.sheetnames)[0]
    if fold(source.key) in titles:
        return titles[fold(source.key)]
    raise InputError(
        f"{source.path}: it has several sheets: {', '.join(filled)}. Keep one."
        + source.offer("To choose one", f"sheet: {filled[0]}")
    )


def _holds_something(sheet: Any) -> bool:
    return any(cell.value is not None for cells in _rows(sheet) for cell in cells)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime) and value.year < _FIRST_REAL_YEAR:
        value -= _DAY_ZERO
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        return format_clock(value.total_seconds())
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")  # rounded, as 06:59:59.999 stands for 07:00
    if isinstance(value, float):
        return unmistakable(f"{value:.15g}")  # all the digits that Excel itself keeps
    if type(value) is int and set(cell.number_format) == {"0"}:  # shown with zeros in front, as 0745 is
        return str(value).zfill(len(cell.number_format))
    return str(value).replace("\u200b", "")
