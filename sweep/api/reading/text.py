"""Bytes to text, whatever program saved them."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from sweep.api.errors import InputError

log = logging.getLogger("sweep")

MAX_BYTES = 256 * 2**20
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
    try:
        if (size := path.stat().st_size) > max_bytes:
            raise InputError(
                f"{path}: {size / 2**20:.0f} MB is above the limit of {max_bytes // 2**20} MB. "
                "Check that this is the right file."
            )
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    encoding = encoding or _detect_encoding(content, path)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: {encoding} is no known encoding. Try utf-8, cp1252 or gbk.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: this is not {encoding} text. Save the file as UTF-8.") from None
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as plain text or CSV, in UTF-8.")
    return unicodedata.normalize("NFC", text)


def _detect_encoding(content: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: this is a workbook or an archive. Save or unpack it as plain text or CSV.")
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        foreign = re.findall(r"[^\x00-\x7f]", content.decode("utf-8", "replace"))
        if 2 * foreign.count("\ufffd") <= len(foreign):
            return "utf-8"  # but for a stray byte, which is then reported
        western = not _NOT_WESTERN.search(content.decode("cp1252", "replace"))
        guess = "cp1252" if western or "\ufffd" in content.decode("gbk", "replace") else "gbk"
        log.warning("%s:%d: not UTF-8, so read as %s. If names look wrong, save it as UTF-8.", path, line, guess)
        return guess
    return "utf-8"


def fold(name: str) -> str:
    """A name without the differences that do not make it another name: case, spacing, punctuation."""
    return "".join(letter for letter in unicodedata.normalize("NFKC", name).casefold() if letter.isalnum())
