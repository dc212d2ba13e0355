"""What tells two copies of a solver apart before any run, where the code that they name is the same.

A wrapper may be the same at two commits, and start different programs. Both would then get the same keys.
"""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from sweep.code.found import FoundSolver
from sweep.code.git import tracked_files
from sweep.code.scanning.contents import files_below, is_code, is_file, is_python
from sweep.code.scanning.essence import essence_of_file
from sweep.code.scanning.owners import is_users
from sweep.code.scanning.scan import syntax_of
from sweep.code.scanning.scripts import linked_libraries, may_use_more, named_code

_FILE_NAME = re.compile(rb"(?<![\w.+-])[\w.+-]+\.\w+")
_WORD = re.compile(r"\w[\w.+-]+\w")
_QUOTED = re.compile(rb'"([^"\s]+)"')
_COMPILED = {".c", ".cc", ".cpp", ".cxx", ".h", ".hpp", ".rs", ".go", ".java", ".kt", ".cs", ".f90", ".zig"}
_RECIPES = re.compile(r"(GNU)?[Mm]akefile|CMakeLists\.txt|Cargo\.toml|meson\.build|pom\.xml")


def neighbours_of(found: FoundSolver, others: Collection[Path], values: Collection[str]) -> dict[str, str]:
    """Hashes by name, as for the code that runs are seen to use.

    `others` are files that are no part of any solver, and `values` the texts that a config gives as parameters.
    """
    home = found.folders[0]
    own = [file for file in found.code.files if is_users(file)]
    code = named_code(own, found.folders)
    code |= {library for file in (*own, *code) for library in linked_libraries(file)}
    tree = found.revision.tree if found.revision else found.commit and found.commit.repository
    around = [file for file in (tracked_files(tree) if tree else files_below(home)) if is_file(file)]
    if any(may_use_more(file) and (is_python(file) or not code) for file in own):
        code |= {file for file in around if is_code(file) or _RECIPES.fullmatch(file.name)}
    mentioned = set().union(*map(_names_in, filter(is_code, (*own, *code))))
    texts = [*values, *_declared_values(found), *_quoted_in([*own, *code], around, found)]
    mentioned.update(word for text in texts for word in _WORD.findall(text))
    mentioned -= {name for file in others for name in (file.name, file.stem)}
    named = (file for file in around if {file.name, file.stem} & mentioned)
    data = {file for file in named if file.suffix not in _COMPILED and not is_code(file)}
    return {os.path.relpath(file, home): essence_of_file(file) for file in (code | data) - found.code.files.keys()}


def _declared_values(found: FoundSolver) -> list[str]:
    """Defaults and choices."""
    return [f"{field.default} {field.annotation}" for field in found.solver.parameters.model_fields.values()]


def _quoted_in(code: Sequence[Path], around: Sequence[Path], found: FoundSolver) -> Iterator[str]:
    """The texts in its source. A compiler may take them apart, so that the program itself does not show them."""
    sources = [file for file in around if file.suffix in _COMPILED] if found.address.is_program else []
    for file in sources:
        yield from map(os.fsdecode, _QUOTED.findall(file.read_bytes()))
    for file in filter(is_python, code):
        yield from (text for text in syntax_of(file).texts if " " not in text)


def _names_in(file: Path) -> set[str]:
    text = " ".join(syntax_of(file).texts).encode(errors="replace") if is_python(file) else file.read_bytes()
    return set(map(os.fsdecode, _FILE_NAME.findall(text)))
