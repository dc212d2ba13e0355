"""CSV with any usual separator.

Python's reader says what the text means. Long stretches of even rows go to Arrow's, which is many times as fast.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from sweep.files.tables.sheet import COMMENT, Cells, Sheet, check_size
from sweep.messages.errors import InputError

SEPARATORS = ",;\t|"
_HEAD_CHARACTERS = 50_000  # where the titles and the header are, which are seldom even
_COMMENT_LINE = re.compile(r"^[ \t]*(# .*)", re.MULTILINE)
_END = "\x02"  # a last line, which an open quote would swallow
_QUOTE_CURE = 'Remove it, or close it. A ditto mark (") opens one too; write the value out.'


class _Block(NamedTuple):
    lines: NDArray[np.int32]
    columns: list[Cells]


class _OpenQuote(InputError):
    """The text ends inside a cell, which the next piece of it may close."""


def read_delimited(pieces: Iterator[str], path: Path, separators: str) -> Sheet:
    first = next(filter(None, pieces), "")
    if declared := re.match(r'"?sep=(.)"?(?=\n)', first, re.IGNORECASE):
        separator = declared[1]
        first = first[declared.end() :]
    else:
        separator = max(separators, key=lambda mark: _regularity(first, mark))
    cut = first.find("\n", _HEAD_CHARACTERS) + 1 or len(first)
    blocks = list(_blocks(itertools.chain([first[:cut], first[cut:]], pieces), path, separator))
    width = max(len(block.columns) for block in blocks)
    columns = [Cells.joined([_column(block, position) for block in blocks]) for position in range(width)]
    return Sheet(path, np.concatenate([block.lines for block in blocks]), columns, separator)


def _column(block: _Block, position: int) -> Cells:
    return block.columns[position] if position < len(block.columns) else Cells.blank(len(block.lines))


def _regularity(text: str, separator: str) -> tuple[int, bool]:
    """How many of the first lines a separator splits. A comma loses ties: it may be a decimal one."""
    # Neither quoted text counts, nor tabs that only pad another separator.
    lines = re.sub(r'"[^"\n]*"|(?<=[,;])[ \t]+', "", text[:20_000]).splitlines()
    return sum(separator in line.strip() for line in lines), separator != ","


def _blocks(pieces: Iterator[str], path: Path, separator: str) -> Iterator[_Block]:
    line = 1
    rows = width = 0
    unread = ""
    failure: _OpenQuote | None = None
    for piece in pieces:
        text = unread + piece.replace("\u200b", "")
        if "# " in text:
            text = _COMMENT_LINE.sub(lambda match: COMMENT + match[1].replace('"', ""), text)
        try:
            block = _even_block(text, line, separator) or _any_block(text, line, path, separator)
        except _OpenQuote as error:
            unread = text
            failure = error
            continue
        unread = ""
        failure = None
        line += text.count("\n")
        rows += len(block.lines)
        width = max(width, len(block.columns))
        check_size(path, rows, width)
        yield block
    if failure:
        raise failure


def _even_block(text: str, line: int, separator: str) -> _Block | None:
    """None unless each line is a row of the same length, on which the two readers agree."""
    if line == 1 or len(text) < _HEAD_CHARACTERS or not separator.isascii():
        return None
    content = text.encode()
    try:
        width = len(next(csv.reader([text[: text.find("\n")]], delimiter=separator)))
        names = [str(position) for position in range(width)]
        table = pyarrow.csv.read_csv(
            pa.py_buffer(content),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))),
        )
    except (pa.ArrowInvalid, csv.Error):
        return None
    if len(table) != text.count("\n"):
        return None
    arrays = [column.combine_chunks() for column in table.columns]
    if '"' in text and any(pc.any(pc.match_substring_regex(one.dictionary, r'\n|^ +"')).as_py() for one in arrays):
        return None
    return _Block(np.arange(line, line + len(table), dtype=np.int32), [Cells.of(array) for array in arrays])


def _any_block(text: str, line: int, path: Path, separator: str) -> _Block:
    ended = text.removesuffix("\n") + "\n" + _END
    reader = csv.reader(io.StringIO(ended), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    lines = [line]  # on which each row starts, and the next would
    try:
        for cells in reader:
            rows.append(cells)
            lines.append(line + reader.line_num)
    except csv.Error:
        raise InputError(
            f"{path}:{lines[-1]}: a cell here is longer than {csv.field_size_limit():,} characters, "
            f"as when a quote is never closed. {_QUOTE_CURE}"
        ) from None
    if rows.pop() != [_END]:
        raise _OpenQuote(f"{path}:{lines[-2]}: a quote is never closed. {_QUOTE_CURE}")
    for index in np.flatnonzero(np.diff(lines) > 1):
        if any("\n" in cell and cell.count(separator) >= len(rows[index]) - 1 > 0 for cell in rows[index]):
            raise InputError(
                f"{path}:{lines[index]}: a quote is not closed until line {lines[index + 1] - 1}, "
                f"so the rows between would be lost. {_QUOTE_CURE}"
            )
    check_size(path, len(rows), max(map(len, rows), default=0))
    columns = [Cells.of(cells) for cells in itertools.zip_longest(*rows, fillvalue="")]
    return _Block(np.array(lines[: len(rows)], np.int32), columns)
