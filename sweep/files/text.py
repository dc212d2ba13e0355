"""Bytes to text, whatever program saved them."""

import codecs
import gzip
import io
import logging
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path

from sweep.messages.errors import InputError

log = logging.getLogger("sweep")

MAX_BYTES = 256 * 2**20
ZIP = b"PK\x03\x04"
OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_GZIP = b"\x1f\x8b"
_PIECE_BYTES = 4 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has accented letters and a few signs, and never many of them in a row.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[^\x00-\x7fÀ-ÿŒœŠšŽž\xa0‘’“”„–—…€£°·«»§ºª]")


def read_text(path: Path, encoding: str | None = None, max_bytes: int = MAX_BYTES) -> str:
    """The file's text, with Unix line ends and no byte-order mark."""
    return "".join(text_pieces(read_bytes(path, max_bytes), path, encoding))


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """The file's content, unpacked if it is gzip."""
    if path.name.startswith("~$"):
        raise InputError(f"{path}: this is the lock file of an open document. Name the document, which has no ~$.")
    try:
        if path.stat().st_size > max_bytes:
            raise too_large(path, max_bytes)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if not content.startswith(_GZIP):
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(max_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: this gzip file is damaged or cut short. Copy or pack it again.") from None
    if len(content) > max_bytes:
        raise too_large(path, max_bytes)
    return content


def too_large(path: Path, max_bytes: int) -> InputError:
    return InputError(
        f"{path}: its content is above the limit of {max_bytes // 2**20} MB. "
        "Check that this is the right file, or split it."
    )


def text_pieces(content: bytes, path: Path, encoding: str | None) -> Iterator[str]:
    """The text in pieces of whole lines, so that a large file is never held twice."""
    encoding = encoding or _detect_encoding(content, path)
    unfinished = ""
    try:
        for text in _decoded(content, encoding):
            text = unfinished + text
            # A carriage return at the very end may be half of a Windows line end.
            end = text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1
            unfinished = text[end:]
            yield _tidy(text[:end], path)
    except LookupError:
        raise InputError(f"{path}: {encoding} is no known encoding. Try utf-8, cp1252 or gbk.") from None
    except UnicodeError:
        line = content.count(b"\n", 0, _first_fault(content, encoding)) + 1
        raise InputError(f"{path}:{line}: this is not {encoding} text. Save the file as UTF-8.") from None
    yield _tidy(unfinished.rstrip("\0\x1a"), path)


def _decoded(content: bytes, encoding: str) -> Iterator[str]:
    b"a".decode(encoding, "ignore")  # refuses codecs that do not make text, such as zip
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(content), _PIECE_BYTES):
        yield decoder.decode(content[start : start + _PIECE_BYTES], final=start + _PIECE_BYTES >= len(content))


def _first_fault(content: bytes, encoding: str) -> int | None:
    """The position of the first byte that does not fit the encoding."""
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(content), _PIECE_BYTES):
        try:
            decoder.decode(content[start : start + _PIECE_BYTES], final=start + _PIECE_BYTES >= len(content))
        except UnicodeError as error:
            return start + getattr(error, "start", 0)
    return None


def _tidy(text: str, path: Path) -> str:
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as plain text or CSV, in UTF-8.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def _detect_encoding(content: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if content.startswith((ZIP, OLD_OFFICE)):
        raise InputError(f"{path}: this is a workbook or an archive. Save or unpack it as plain text.")
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if (fault := _first_fault(content, "utf-8")) is None:
        return "utf-8"
    start = content.rfind(b"\n", 0, max(0, fault - _PIECE_BYTES)) + 1
    end = content.find(b"\n", fault + _PIECE_BYTES)
    sample = content[start:] if end < 0 else content[start:end]
    foreign = re.findall(r"[^\x00-\x7f]", sample.decode("utf-8", "replace"))
    if 2 * foreign.count("\ufffd") <= len(foreign):
        return "utf-8"  # but for a stray byte, which is then reported
    is_western = not _NOT_WESTERN.search(sample.decode("cp1252", "replace"))
    guess = "cp1252" if is_western or "\ufffd" in sample.decode("gbk", "replace") else "gbk"
    line = content.count(b"\n", 0, fault) + 1
    log.warning("%s:%d: not UTF-8, so read as %s. If names look wrong, save it as UTF-8.", path, line, guess)
    return guess
