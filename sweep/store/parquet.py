"""Reading a Parquet file that may be damaged anywhere."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from sweep.api import InputError

_BATCH_ROWS = 50_000


class Damaged(Exception):
    """The file does not hold the table that was written."""


def read_file(
    path: Path, schema: pa.Schema, columns: Sequence[str] | None = None, encoded: Sequence[str] = ()
) -> pa.Table:
    """The columns in `encoded` come as dictionaries. Raises Damaged, or FileNotFoundError."""
    with _opened(path, schema, encoded) as file:
        table = file.read(columns, use_threads=False)
        _validate(table)
        if len(table) != file.metadata.num_rows:
            raise Damaged
        return table


def read_batches(
    path: Path, schema: pa.Schema, columns: Sequence[str] | None = None, encoded: Sequence[str] = ()
) -> Iterator[pa.RecordBatch]:
    """Like `read_file`, a batch at a time."""
    with _opened(path, schema, encoded) as file:
        rows = 0
        for batch in file.iter_batches(_BATCH_ROWS, columns=columns, use_threads=False):
            _validate(batch)
            rows += len(batch)
            yield batch
        if rows != file.metadata.num_rows:
            raise Damaged


def _validate(rows: Any) -> None:
    rows.validate(full=True)
    if "key" in rows.column_names and rows["key"].null_count:
        raise Damaged


@contextmanager
def _opened(path: Path, schema: pa.Schema, encoded: Sequence[str]) -> Iterator[Any]:
    """Checksums cover only the pages, so what the footer says is compared with what it must say."""
    try:
        with pa.OSFile(str(path)) as source:
            plain = pq.ParquetFile(source)
            if not plain.schema_arrow.equals(schema):
                raise Damaged
            metadata = plain.metadata
            yield pq.ParquetFile(source, metadata=metadata, read_dictionary=encoded, page_checksum_verification=True)
    except FileNotFoundError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError) as error:
        if getattr(error, "errno", None):
            raise InputError(f"{path}: cannot be read ({error}). Check it and the store's permissions.") from None
        raise Damaged from None
