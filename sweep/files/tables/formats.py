"""Which kind of file a table is, by its content rather than by its name."""

from sweep.files.tables.delimited import SEPARATORS, read_delimited
from sweep.files.tables.sheet import Sheet
from sweep.files.tables.source import Source
from sweep.files.text import OLD_OFFICE, ZIP, read_bytes, text_pieces
from sweep.messages.errors import InputError

_PARQUET = b"PAR1"


def read_sheet(source: Source, separators: str = SEPARATORS) -> Sheet:
    path = source.path
    content = read_bytes(path)
    if content.startswith(OLD_OFFICE):
        raise InputError(f"{path}: this is an .xls workbook, or one with a password. Save it as plain .xlsx or as CSV.")
    if content.startswith(ZIP):
        from sweep.files.tables.workbook import read_workbook

        return read_workbook(content, source).trimmed()
    if source.options.sheet:
        raise source.error(("sheet",), f"is given, but {path} is no workbook. Remove it.")
    if content.startswith(_PARQUET):
        from sweep.files.tables.parquet import read_parquet

        return read_parquet(content, path).trimmed()
    return read_delimited(text_pieces(content, path, source.options.encoding), path, separators).trimmed()
