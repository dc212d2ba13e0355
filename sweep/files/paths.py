"""The files that users name, in paths typed on any system."""

# ruff: noqa: PTH110, PTH111, PTH112, PTH113, PTH207, PTH208 (unlike Path's methods, these take any name without raising)

import difflib
import glob
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

_LONGEST_NAME = 255  # bytes, on nearly all file systems
_LONGEST_PATH = 4095
_LITTER = re.compile(r"~\$.*|.*~|thumbs\.db|desktop\.ini|icon\r", re.IGNORECASE)


def resolve(folder: Path, name: str | Path) -> Path:
    """The path that a name in a file of this folder stands for. It need not exist."""
    candidates = [folder / spelling for spelling in _spellings(str(name))]
    found = (path for path in (*candidates, *map(_as_stored, candidates)) if os.path.exists(path))
    return next(found, folder / os.path.expanduser(name))


def is_file(path: Path) -> bool:
    return os.path.isfile(path)


def is_folder(path: Path) -> bool:
    return os.path.isdir(path)


def matching_files(folder: Path, pattern: str) -> list[Path]:
    """The files that a glob matches, in natural order, without lock files and the like. Failing any, the folders.

    Brackets are first taken as part of a name, as in `[2024] runs/*.txt`.
    """
    if "\0" in pattern:
        return []
    for spelling in _spellings(pattern):
        for reading in dict.fromkeys([spelling.replace("[", "[[]"), spelling]):
            forms = {unicodedata.normalize(form, reading) for form in ("NFC", "NFD")}
            matches = {match for form in forms for match in glob.glob(form, root_dir=folder, recursive=True)}
            paths = [folder / match for match in sorted(matches, key=_natural)]
            files = [path for path in paths if is_file(path) and not _LITTER.fullmatch(path.name)]
            if found := files or list(filter(is_folder, paths)):
                return found
    return []


def why_missing(path: Path) -> str:
    """The cause and the cure, for a path that is no file."""
    text = str(path)
    if is_folder(path):
        return "It is a folder; name a file in it."
    if re.search(r"[\x00-\x1f]", text):
        return "Between double quotes, a backslash changes the next letter. Write / between folders."
    if re.search(r"(^|/)[A-Za-z]:[\\/]", text):
        return "This machine has no drive letters. Write the path from this file's folder, with / for each backslash."
    if "\\" in text:
        return "Correct the path, and write / for each backslash."
    if len(os.fsencode(text)) > _LONGEST_PATH or any(len(os.fsencode(part)) > _LONGEST_NAME for part in path.parts):
        return f"The name is too long: a file's may have {_LONGEST_NAME} bytes. Correct the path."
    if any(part.startswith("~") for part in path.parts):
        return "Correct the path; one in your home folder starts with ~/"
    entries = {entry.casefold(): entry for entry in _entries(path.parent)}
    if near := difflib.get_close_matches(path.name.casefold(), entries, n=1, cutoff=0.9):
        return f"Correct the path. Did you mean {entries[near[0]]}?"
    return "Correct the path."


def _spellings(name: str) -> Iterator[str]:
    for spelling in dict.fromkeys([name, name.replace("\\", "/")]):
        yield from dict.fromkeys([os.path.expanduser(spelling), spelling])


def _as_stored(path: Path) -> Path:
    """macOS stores ü as u and an accent, where other systems and most text have one character."""
    found = Path()
    for part in path.parts:
        stored = part
        if not part.isascii() and not os.path.exists(found / part):
            stored = next((entry for entry in _entries(found) if _composed(entry) == _composed(part)), part)
        found /= stored
    return found


def _entries(folder: Path) -> list[str]:
    try:
        return sorted(os.listdir(folder))
    except (OSError, ValueError):
        return []


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _natural(name: str) -> list[int | str]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", name))]
