"""Content hashes that survive moving a file or checking it out on another system."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_HASHED_IF_SET = {"hashed": "if set"}


def hashed_if_set(default: Any) -> Any:
    """A dataclass's field that changes no hash while it is empty or 0. So instances without it stay the same."""
    return dataclasses.field(default=default, metadata=_HASHED_IF_SET)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def hash_content(value: Any) -> str:
    """The hash of dataclasses, arrays and anything that JSON can hold."""
    return digest(json.dumps(value, sort_keys=True, default=_as_json).encode())


def _as_json(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        kept = (field for field in fields if field.metadata != _HASHED_IF_SET or getattr(value, field.name))
        return {field.name: getattr(value, field.name) for field in kept}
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
