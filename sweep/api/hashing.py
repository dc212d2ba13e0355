"""Content hashes that survive moving a file or checking it out on another system."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def hash_content(value: Any) -> str:
    """The hash of dataclasses, arrays and anything that JSON can hold."""
    return digest(json.dumps(value, sort_keys=True, default=_as_json).encode())


def _as_json(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, frozenset):
        return sorted(value)
    return [value.shape, value.dtype.str, digest(value.tobytes())]


def hash_files(paths: Iterable[Path]) -> str:
    """The hash of these files, where a folder stands for the Python files below it."""
    files = [file for path in paths for file in (sorted(path.rglob("*.py")) if path.is_dir() else [path])]
    return hash_content([digest(_portable_bytes(file)) for file in files])


def _portable_bytes(file: Path) -> bytes:
    content = file.read_bytes()
    return content.replace(b"\r\n", b"\n") if file.suffix == ".py" else content
