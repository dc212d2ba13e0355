"""Finding a solver by its installed name, or as `file.py:function` or `module:function`."""

import importlib
import inspect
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

GROUP = "railsweep.solvers"
# A parameter is a column of the results and a key of the grid, so it cannot share a name with these.
RESERVED = frozenset(
    {
        "key",
        "solver",
        "instance",
        "seed",
        "status",
        "objective",
        "seconds",
        "variant",
        "zip",
        "exclude",
        "sobol",
    }
)


@dataclass(frozen=True)
class SolverAddress:
    """Enough for another process to find the same solver, and to know that it is the same."""

    spec: str
    folder: str
    fingerprint: str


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


def find_solver(spec: str, folder: Path) -> FoundSolver:
    """`folder` is where a relative file, or a module that is not installed, is looked for."""
    folder = folder.resolve()
    try:
        target = _import_target(spec, folder)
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


def _import_target(spec: str, folder: Path) -> Any:
    if ":" not in spec:
        for entry in entry_points(group=GROUP):
            if entry.name.casefold() == spec.casefold():
                return entry.load()
        raise InputError(
            f"{spec} is not an installed solver. {suggest(spec, installed_names())} "
            "A function of your own is named as file.py:function."
        )
    source, _, attribute = spec.rpartition(":")
    if source.endswith(".py"):
        module = _import_file(folder / Path(source).expanduser())
    else:
        _make_importable(folder)
        module = importlib.import_module(source)
    if not hasattr(module, attribute):
        public = [name for name, value in vars(module).items() if callable(value) and name[0] != "_"]
        raise InputError(f"{source} defines no {attribute}. {suggest(attribute, public)}")
    return getattr(module, attribute)


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path of the solver's file.")
    # Named and compiled by content: neither an earlier import nor stale bytecode can stand in for an edit.
    source = path.read_bytes()
    name = f"railsweep_user_{digest(bytes(path) + source)}"
    if name not in sys.modules:
        _make_importable(path.parent)
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _make_importable(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
