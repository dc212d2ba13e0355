"""The solver that a config or a command names: one in Python, or a program."""

import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.code.found import FoundSolver, SolverAddress, Version
from sweep.code.imports import Imports
from sweep.code.loading import numba_cache_for
from sweep.code.registry import find_in_python
from sweep.code.scanning.scan import syntax_of
from sweep.files.document import Document, Place
from sweep.files.paths import resolve
from sweep.programs.building import build_unless_in_use
from sweep.programs.description import read_description
from sweep.programs.irace.solver import IraceSolver
from sweep.programs.smac.solver import SmacSolver
from sweep.programs.solver import ProgramSolver


def find_solver(spec: str, folder: Path, root: str = "", search: Sequence[str] = ()) -> FoundSolver:
    """Finds and loads a solver of any kind.

    Args:
        spec: What a config gives as `solver`, or a program's description as JSON.
        folder: Where a relative file, or a module that is not installed, is looked for.
        root: Comes before every path, on a node that was sent the solver's files.
        search: Further folders that hold the user's modules.
    """
    folder = folder if root else folder.resolve()
    if spec.startswith('{"'):
        return find_program(
            Document("the program on record", {}), ("solver",), json.loads(spec), folder, root, builds=False
        )
    if is_description_file(spec):
        document = Document.read(file := resolve(folder, spec))
        if not isinstance(section := document.data.get("solver"), dict):
            raise document.error(("solver",), "must describe a program, as in solver: {command: [./mine, ...]}")
        return find_program(document, ("solver",), section, file.parent)
    return find_in_python(spec, folder, root, search)


def is_description_file(spec: str) -> bool:
    return spec.casefold().endswith((".yaml", ".yml"))


def find_program(
    document: Document, place: Place, section: Any, folder: Path, root: str = "", builds: bool = True
) -> FoundSolver:
    """The program that a section of a config describes, after its build unless that has been run."""
    description = read_description(document, place, section)
    folder = Path(os.path.normpath(resolve(folder.resolve(), description.folder)))
    if builds and description.build:
        try:
            build_unless_in_use(description.build, folder)
        except InputError as error:
            raise InputError(f"{document.where((*place, 'build'))}: {error}") from None
    try:
        kind = SmacSolver if description.smac else IraceSolver if description.irace else ProgramSolver
        program = kind(description, folder, root)
    except InputError as error:
        raise InputError(f"{document.where((*place, 'command'))}: {error}") from None
    spec = json.dumps(description.model_dump(exclude_defaults=True, exclude={"folder"}))
    code = program.code()
    address = SolverAddress(spec, str(folder), code.fingerprint, code.parts, root=root)
    version = Version(code.fingerprint)
    has_numba = any(one.module.partition(".")[0] == "numba" for file in code.files for one in syntax_of(file).imports)
    imports = Imports(sys.path, numba_cache=numba_cache_for(code.fingerprint) if has_numba else None)
    return FoundSolver(program.name, address, program, code, program.folders(), imports, version)
