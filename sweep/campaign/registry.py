"""Finding a solver by its installed name, as `file.py:function` or `module:function`, or as a program."""

import importlib
import inspect
import json
import os
import sys
import traceback
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from sweep.api import InputError, Solver, solver
from sweep.api.errors import suggest
from sweep.api.hashing import digest, hash_content, hash_files
from sweep.api.parameters import RESERVED
from sweep.api.reading.document import Document, Place
from sweep.programs.description import read_description
from sweep.programs.solver import ProgramSolver

GROUP = "railsweep.solvers"


@dataclass(frozen=True)
class SolverAddress:
    """Enough for another process to find the same solver, and to know that it is the same."""

    spec: str
    folder: str
    fingerprint: str
    root: str = ""  # comes before every path, on a node that was sent the solver's files

    @property
    def is_program(self) -> bool:
        """A program's spec is its description, as JSON."""
        return self.spec.startswith('{"')


@dataclass(frozen=True)
class FoundSolver:
    name: str
    address: SolverAddress
    solver: Solver[Any, Any] = field(compare=False)

    @property
    def draws_plots(self) -> bool:
        return type(self.solver).plot is not Solver.plot


def installed_names() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def find_program(document: Document, place: Place, section: Any, folder: Path, root: str = "") -> FoundSolver:
    """The program that a section of a config describes."""
    from sweep.programs.irace.solver import IraceSolver

    description = read_description(document, place, section)
    folder = Path(os.path.normpath(folder.resolve() / Path(description.folder).expanduser()))
    try:
        program = (IraceSolver if description.irace else ProgramSolver)(description, folder, root)
    except InputError as error:
        raise InputError(f"{document.where((*place, 'command'))}: {error}") from None
    spec = json.dumps(description.model_dump(exclude_defaults=True, exclude={"folder"}))
    return FoundSolver(program.name, SolverAddress(spec, str(folder), program.fingerprint()), program)


def find_solver(spec: str, folder: Path, root: str = "") -> FoundSolver:
    """`folder` is where a relative file, or a module that is not installed, is looked for."""
    folder = folder if root else folder.resolve()
    if spec.startswith('{"'):
        return find_program(Document("the program on record", {}), ("solver",), json.loads(spec), folder, root)
    if spec.casefold().endswith((".yaml", ".yml")):
        document = Document.read(file := folder / Path(spec).expanduser())
        if not isinstance(section := document.data.get("solver"), dict):
            raise document.error(("solver",), "must describe a program, as in solver: {command: [./mine, ...]}")
        return find_program(document, ("solver",), section, file.parent)
    try:
        target = _import_target(spec, folder, root)
        if inspect.isclass(target) and issubclass(target, Solver):
            target = target()
        elif inspect.isfunction(target):
            target = solver(target)
        if not isinstance(target, Solver):
            raise InputError(f"{spec} is neither a function nor a Solver. Name one that is.")
        fingerprint = hash_content([hash_files(target.sources()), target.version])[:16]
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{spec} cannot be loaded: {locate(error)}. Correct that first.") from None
    name = target.name = target.name or (type(target).__name__ if ":" in spec else spec.casefold())
    if taken := sorted(RESERVED & set(target.parameters.model_fields)):
        raise InputError(f"{spec} has a parameter called {taken[0]}, which railsweep uses itself. Rename it.")
    return FoundSolver(name, SolverAddress(spec, str(folder), fingerprint), target)


def locate(error: BaseException) -> str:
    """An exception in a user's code, with its file and line in place of a traceback."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}:{error.lineno}: {error.msg}"
    platform = str(Path(__file__).parents[1])
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((platform, "<", sys.base_prefix, sys.prefix))
    ]
    where = f"{frames[-1].filename}:{frames[-1].lineno}: " if frames else ""
    return f"{where}{type(error).__name__}: {error}"


def _import_target(spec: str, folder: Path, root: str) -> Any:
    if ":" not in spec:
        for entry in entry_points(group=GROUP):
            if entry.name.casefold() == spec.casefold():
                return entry.load()
        raise InputError(
            f"{spec} is not an installed solver. {suggest(spec, installed_names())} "
            "A function of your own is named as file.py:function, and a program as {command: [...]}."
        )
    source, _, attribute = spec.rpartition(":")
    if source.endswith(".py"):
        module = _import_file(folder / Path(source).expanduser(), root)
    else:
        _make_importable(Path(root + str(folder)), first=bool(root))
        module = importlib.import_module(source)
    if not hasattr(module, attribute):
        public = [name for name, value in vars(module).items() if callable(value) and name[0] != "_"]
        raise InputError(f"{source} defines no {attribute}. {suggest(attribute, public)}")
    return getattr(module, attribute)


def _import_file(original: Path, root: str) -> ModuleType:
    path = Path(root + str(original))
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path of the solver's file.")
    # Named and compiled by content: neither an earlier import nor stale bytecode can stand in for an edit.
    source = path.read_bytes()
    name = f"railsweep_user_{digest(bytes(original) + source)}"
    if name not in sys.modules:
        _make_importable(path.parent, first=bool(root))
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _make_importable(folder: Path, first: bool) -> None:
    """Files that were sent must come before a node's own older copies."""
    if str(folder) not in sys.path:
        sys.path.insert(0 if first else len(sys.path), str(folder))
