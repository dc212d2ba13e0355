"""Hashes that leave out what cannot change a result: the dates in a jar, and a parameter's help and tuning range."""

import ast
import warnings
import zipfile
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from sweep.api.hashing import digest, hash_content
from sweep.code.scanning.contents import hash_of, is_python
from sweep.code.scanning.scan import Code, syntax_of
from sweep.code.scanning.syntax import read_syntax

_ARCHIVES = (".jar", ".pyz")
_FOR_PEOPLE_AND_TUNERS = ("help", "tune", "log")  # arguments of sweep.parameter


def essence_of(code: Code) -> dict[str, str]:
    """The code's parts, with these hashes for its files."""
    hashes = defaultdict(list)
    for file, known in code.files.items():
        essence = _without_ranges(file) or (file.suffix in _ARCHIVES and essence_of_file(file))
        hashes[code.names[file]].append(essence if essence and hash_of(file) == known else known)
    return {**code.parts, **{name: " ".join(sorted(own)) for name, own in hashes.items()}}


def essence_of_file(file: Path) -> str:
    """An archive is known by its entries."""
    with suppress(OSError, RuntimeError, zipfile.BadZipFile):
        if file.suffix in _ARCHIVES:
            with zipfile.ZipFile(file) as archive:
                return hash_content({name: digest(archive.read(name)) for name in archive.namelist()})
    return hash_of(file)


def _without_ranges(file: Path) -> str | None:
    """For a Python file that declares parameters."""
    syntax = syntax_of(file)
    imports = [one for one in syntax.imports if one.module.partition(".")[0] == "sweep"]
    if not is_python(file) or not imports or "parameter" not in syntax.names:
        return None
    callers = {"sweep.parameter", *("parameter" for one in imports if "parameter" in one.names)}
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(file.read_bytes())
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in callers:
                node.args = node.args[:1]
                node.keywords = [one for one in node.keywords if one.arg not in _FOR_PEOPLE_AND_TUNERS]
        return read_syntax(ast.unparse(tree).encode()).digest
    except (OSError, SyntaxError, ValueError, RecursionError):
        return None
