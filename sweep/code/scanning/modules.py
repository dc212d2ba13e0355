"""Finding the files of a module without importing it."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES, FrozenImporter, PathFinder
from pathlib import Path
from typing import NamedTuple

from sweep.code.scanning.contents import absolute, is_file

_SUFFIXES = (*EXTENSION_SUFFIXES, ".py", ".pyc")
_ANSWER_SECONDS = 30


class Module(NamedTuple):
    file: Path | None  # None for a package without an __init__.py
    folders: Sequence[Path] = ()  # that hold its submodules


def find_in(folders: Sequence[Path], name: str) -> Module | None:
    """By Python's rules. `name` has no dot."""
    portions = []
    for folder in folders:
        stem = f"{folder}/{name}"
        if is_folder := os.path.isdir(stem):  # noqa: PTH112
            portions.append(Path(stem))
        for start in [f"{stem}/__init__", stem] if is_folder else [stem]:
            for suffix in _SUFFIXES:
                if os.path.isfile(start + suffix):  # noqa: PTH113
                    return Module(Path(start + suffix), [] if start == stem else [Path(stem)])
    return Module(None, portions) if portions else None


def find_by_hooks(name: str) -> Module | None:
    """A module that this Python finds in another way: by the hook of an editable install, or in an archive."""
    for finder in sys.meta_path:
        with suppress(Exception):
            if (spec := finder.find_spec(name, None)) and spec.origin and spec.has_location:
                file = next(path for path in (Path(spec.origin), *Path(spec.origin).parents) if path.exists())
                if is_file(file) and (finder is not PathFinder or str(file) != spec.origin):
                    return Module(file, list(map(Path, spec.submodule_search_locations or ())))
    return None


def is_part_of_interpreter(name: str) -> bool:
    """No file can take the place of such a module."""
    return name in sys.builtin_module_names or FrozenImporter.find_spec(name) is not None


def search_path(python: str | None = None) -> list[Path]:
    """Where this Python looks for modules or, given its executable, another."""
    if python is None:
        return [absolute(entry) for entry in sys.path]
    try:
        question = [python, "-c", "import json, sys; print(json.dumps(sys.path[1:]))"]
        answer = subprocess.run(question, capture_output=True, stdin=subprocess.DEVNULL, timeout=_ANSWER_SECONDS)
        return [absolute(entry) for entry in json.loads(answer.stdout.splitlines()[-1])]
    except (OSError, ValueError, IndexError, subprocess.TimeoutExpired):
        return []
