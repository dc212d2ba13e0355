"""A Parquet file, as the text that its cells stand for. The names of its columns count as line 1."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sweep.files.numbers import format_clock
from sweep.files.tables.separators import POINT_AND_THREE
from sweep.files.tables.sheet import Cells, Sheet, check_size
from sweep.messages.errors import InputError

_BATCH_ROWS = 250_000


def read_parquet(content: bytes, path: Path) -> Sheet:
    try:
        file = pq.ParquetFile(pa.py_buffer(content), page_checksum_verification=True)
        names = file.schema_arrow.names
        check_size(path, file.metadata.num_rows, len(names))
        parts = [[Cells.of([name])] for name in names]
        for batch in file.iter_batches(_BATCH_ROWS):
            for column, array in zip(parts, batch.columns, strict=True):
                column.append(_column(array))
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError(f"{path}: this Parquet file is damaged or cut short. Copy or write it again.") from None
    lines = np.arange(1, file.metadata.num_rows + 2, dtype=np.int32)
    return Sheet(path, lines, [Cells.joined(column) for column in parts])


def _column(array: pa.Array) -> Cells:
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_floating(array.type):
        array = pc.if_else(pc.is_nan(array), None, array)
    try:
        encoded = array.dictionary_encode(null_encoding="encode")
        values = _as_text(encoded.dictionary).fill_null("")
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # such as lists, which matter only if they are used
        return Cells.of([f"<{array.type}>"] * len(array))
    return Cells.of(pa.DictionaryArray.from_arrays(encoded.indices, values))


def _as_text(values: pa.Array) -> pa.Array:
    if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
        # With a fourth decimal, nobody takes the point for one that separates thousands.
        return pc.replace_substring_regex(values.cast(pa.string()), f"^({POINT_AND_THREE})$", r"\10")
    if not pa.types.is_duration(values.type):
        return values.cast(pa.string())
    spans = values.to_pylist()
    return pa.array([None if span is None else format_clock(span.total_seconds()) for span in spans], pa.string())
