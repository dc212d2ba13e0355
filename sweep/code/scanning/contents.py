"""A file's hash, and whether it holds code."""

import hashlib
import os
import sys
import time
from pathlib import Path
from typing import NamedTuple

from sweep.code.scanning.syntax import read_syntax

MISSING = "missing"  # in place of the hash of a file that cannot be read
CLOCK_OF_FILES = 5 if sys.platform == "linux" else time.CLOCK_REALTIME  # Linux stamps files by its coarse clock
ELF = b"\x7fELF"
_CODE_SUFFIXES = frozenset(
    {".py", ".pyc", ".pyz", ".sh", ".bash", ".zsh", ".pl", ".pm", ".rb", ".lua", ".tcl", ".awk", ".js", ".mjs"}
    | {".cjs", ".h", ".hpp"}
    | {".r", ".jl", ".m", ".jar", ".class", ".java", ".dll", ".exe", ".so", ".dylib", ".wasm", ".sif"}
    | {".c", ".cc", ".cpp", ".cxx", ".f90", ".go", ".rs"}
)
_HEAD_BYTES = 200
_MOST_FILES = 500


class Stamp(NamedTuple):
    """Cheap to read, and different once a file has been written or replaced."""

    changed: int  # nanoseconds
    size: int
    inode: int


def stamp_of(path: Path) -> Stamp | None:
    try:
        facts = path.stat()
    except OSError:
        return None
    return Stamp(facts.st_ctime_ns, facts.st_size, facts.st_ino)


def hash_of(path: Path) -> str:
    """Of the syntax for Python, and of the bytes for anything else."""
    try:
        if is_python(path):
            return read_syntax(path.read_bytes()).digest
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError:
        return MISSING


def head_of(path: Path) -> bytes:
    """The start of a regular file's first line."""
    try:
        if is_file(path):
            with path.open("rb") as file:
                return file.readline(_HEAD_BYTES)
    except OSError:
        pass
    return b""


def is_file(path: Path) -> bool:
    """Unlike `Path.is_file`, it takes any text, however long."""
    return os.path.isfile(path)  # noqa: PTH113


def is_python(path: Path) -> bool:
    return path.suffix == ".py" or ((head := head_of(path)).startswith(b"#!") and b"python" in head)


def is_code(path: Path) -> bool:
    """By its name or its first bytes. The executable bit says little: on some file systems every file has it."""
    return is_file(path) and (path.suffix.lower() in _CODE_SUFFIXES or head_of(path).startswith((b"#!", ELF)))


def absolute(path: Path | str) -> Path:
    """Links are not followed, so that pointing one at another file is a change."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def files_below(folder: Path) -> list[Path]:
    """Also through links, but without hidden ones, caches and stores. None if there are too many to follow."""
    files: list[Path] = []
    for count, (parent, folders, names) in enumerate(os.walk(folder, followlinks=True)):
        is_store = "store.json" in names
        folders[:] = [name for name in folders if not is_store and not name.startswith((".", "__pycache__"))]
        files += [Path(parent, name) for name in names if not is_store and not name.startswith(".")]
        if count + len(files) > _MOST_FILES:
            return []
    return sorted(filter(is_file, files))
