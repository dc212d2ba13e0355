"""Finding a Python solver by its installed name, as `file.py:function` or as `module:function`."""

import inspect
import sys
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from sweep.api import InputError, Solver, solver
from sweep.api.parameters import RESERVED
from sweep.code.found import FoundSolver, SolverAddress, Version
from sweep.code.imports import Imports
from sweep.code.loading import Main, import_main, main_of_file, main_of_module
from sweep.code.pinned import outdated, pin
from sweep.code.scanning.contents import absolute
from sweep.code.scanning.modules import search_path
from sweep.code.scanning.owners import is_editable, is_railsweeps
from sweep.code.scanning.scan import Code, Scan, expanded, package_root
from sweep.files.paths import resolve
from sweep.messages.errors import suggest

GROUP = "railsweep.solvers"


@dataclass(frozen=True)
class _Loaded:
    found: FoundSolver
    main: Main
    files: Sequence[Path]  # the user's modules that importing it ran


# Importing a solver may take long, as when it compiles, so a process does that again only after a change.
_loaded: dict[tuple[Any, ...], _Loaded] = {}


def installed_names() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def find_in_python(spec: str, folder: Path, root: str, search: Sequence[str]) -> FoundSolver:
    """Imports the solver, unless this process has it as it is on disk now."""
    try:
        return _load(spec, folder, root, search)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{spec} cannot be loaded: {locate(error)}. Correct that first.") from None


def file_and_name_of(spec: str, folder: Path) -> tuple[Path | None, str]:
    """Where a solver is defined, and its name there. Nothing is imported, and a file need not exist."""
    source, _, attribute = spec.rpartition(":")
    if source.endswith(".py"):
        return absolute(resolve(folder, source)), attribute
    main, attribute = _main_of(spec, folder, "", search_path())
    return main.file, attribute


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


def _load(spec: str, folder: Path, root: str, further: Sequence[str]) -> FoundSolver:
    sent = [Path(root + entry) for entry in further]
    # Files that were sent must come before a node's own older copies.
    search = [*sent, *search_path()] if root else [*search_path(), *sent]
    main, attribute = _main_of(spec, folder, root, search)
    home = _home(main, folder, root)
    known = _loaded.get(key := (spec, folder, root, main.file, *search))
    if known and known.found.imports.is_current():
        scan = _scan(known.main, known.found.solver, known.found.imports, known.files)
        if _code(scan, known.found.solver, home, root) == known.found.code:
            return replace(known.found, outdated=outdated(scan.files, scan.packages, home))
    target, imports, files, scan = _import(main, attribute, spec)
    declared = [scan.files[file] for file in sorted(scan.files.keys() - scan.imported) if not is_railsweeps(file)]
    declared += [str(target.version)] if target.version and main.file and not is_railsweeps(main.file) else []
    if declared and "numba" in scan.packages:  # a kernel's cache is chosen as it is defined
        target, imports, files, scan = _import(main, attribute, spec, declared)
    for file, value in scan.files.items():
        if file in scan.imported and not is_editable(str(file)):
            pin(file, value)
    code = _code(scan, target, home, root)
    address = SolverAddress(spec, str(folder), code.fingerprint, code.parts, _holding(search, scan, root), root)
    stale = outdated(scan.files, scan.packages, home)
    found = FoundSolver(target.name, address, target, code, [home], imports, Version(code.fingerprint), stale)
    _loaded[key] = _Loaded(found, main, files)
    return found


def _import(
    main: Main, attribute: str, spec: str, declared: Sequence[str] = ()
) -> tuple[Solver[Any, Any], Imports, list[Path], Scan]:
    module, imports = import_main(main, declared)
    with imports:
        target = _solver_in(module, attribute, spec)
    files = sorted({file for file, _ in imports.loaded})
    return target, imports, files, _scan(main, target, imports, files)


def _main_of(spec: str, folder: Path, root: str, search: Sequence[Path]) -> tuple[Main, str]:
    """The module, and the name of the solver in it."""
    if ":" not in spec:
        for entry in entry_points(group=GROUP):
            if entry.name.casefold() == spec.casefold():
                return main_of_module(entry.module, [], search), entry.attr
        raise InputError(
            f"{spec} is not an installed solver. {suggest(spec, installed_names())} "
            "A function of your own is named as file.py:function, and a program as {command: [...]}."
        )
    source, _, attribute = spec.rpartition(":")
    if source.endswith(".py"):
        return main_of_file(Path(root + str(absolute(resolve(folder, source)))), search), attribute
    return main_of_module(source, [Path(root + str(folder))], search), attribute


def _home(main: Main, folder: Path, root: str) -> Path:
    """The folder from which the solver's files are named, as it is on the driver."""
    return Path(str(package_root(main.file)).removeprefix(root) or "/") if main.file else folder


def _solver_in(module: ModuleType, attribute: str, spec: str) -> Solver[Any, Any]:
    try:
        target: Any = reduce(getattr, attribute.split("."), module)
    except AttributeError:
        public = [name for name, value in vars(module).items() if callable(value) and name[0] != "_"]
        source = spec.rpartition(":")[0] or module.__name__
        raise InputError(f"{source} defines no {attribute}. {suggest(attribute, public)}") from None
    if inspect.isclass(target) and issubclass(target, Solver):
        target = target()
    elif inspect.isfunction(target):
        target = solver(target)
    if not isinstance(target, Solver):
        raise InputError(f"{spec} is neither a function nor a Solver. Name one that is.")
    target.name = target.name or (type(target).__name__ if ":" in spec else spec.casefold())
    if taken := sorted(RESERVED & set(target.parameters.model_fields)):
        raise InputError(f"{spec} has a parameter called {taken[0]}, which railsweep uses itself. Rename it.")
    return target


def _scan(main: Main, target: Solver[Any, Any], imports: Imports, loaded: Sequence[Path]) -> Scan:
    """Made after the import, which may have extended the search path and loaded modules by computed names."""
    scan = main.scan([absolute(entry) for entry in imports.path])
    for file in loaded:
        scan.add_module(file)
    # If one was edited since it was loaded, a moment ago, the code in this process is still what was loaded.
    scan.files |= {file: value for file, value in imports.loaded if file in loaded and file.suffix == ".py"}
    with imports:
        declared = expanded(target.sources())
    for file in declared:
        if not file.is_file():
            raise InputError(f"{file} is among the solver's files, but does not exist. Correct the path.")
        scan.add_file(file)
    return scan


def _code(scan: Scan, target: Solver[Any, Any], home: Path, root: str) -> Code:
    return scan.code(home, root, {"its version": str(target.version)} if target.version else None)


def _holding(search: Sequence[Path], scan: Scan, root: str) -> tuple[str, ...]:
    """The folders of the search path that hold the user's modules. A worker's own path may lack them."""
    editable = [file for file in scan.imported if is_editable(str(file))]
    roots = {package_root(file) for file in editable}
    folders = [folder for folder in search if any(file.is_relative_to(folder) for file in editable)]
    return tuple(str(folder).removeprefix(root) for folder in dict.fromkeys([*folders, *sorted(roots)]))
