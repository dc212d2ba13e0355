"""The lines of irace's and SMAC's files, without their comments."""

import re
from collections.abc import Iterator
from pathlib import Path

from sweep.files.document import MAX_BYTES
from sweep.files.text import read_text

QUOTED = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_CODE = re.compile(rf"(?:{QUOTED}|[^#])*+")


def lines_of(path: Path, joined: bool = False) -> Iterator[tuple[str, str]]:
    """Each line that says something, after its place. If `joined`, an open bracket or operator continues it."""
    begun = ""
    place = ""
    for number, line in enumerate(read_text(path, None, MAX_BYTES).replace("\xa0", " ").split("\n"), 1):
        code = _CODE.match(line)
        place = place if begun else f"{path}:{number}"
        begun = f"{begun} {code[0] if code else ''}".strip()
        bare = re.sub(QUOTED, '""', begun)
        is_open = bare.count("(") > bare.count(")") or bare.endswith(("&", "|", "=", "<-"))
        if begun and not (joined and is_open and len(begun) < 100_000):
            yield place, begun
            begun = ""
    if begun:
        yield place, begun


def unquoted(word: str) -> str:
    return word[1:-1] if re.fullmatch(QUOTED, word) else word
