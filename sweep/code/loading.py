"""Importing a Python solver as it is on disk now, and noting all the code that it consists of."""

import importlib
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from sweep.api import InputError
from sweep.api.caching import cache_home
from sweep.api.hashing import digest, hash_content
from sweep.code.imports import Imports
from sweep.code.pinned import note_imported
from sweep.code.scanning.modules import find_in, is_part_of_interpreter, search_path
from sweep.code.scanning.owners import BUILT_IN, PLATFORM, is_editable
from sweep.code.scanning.scan import Scan, package_root, syntax_of
from sweep.files.paths import is_file, why_missing

# Installed under these names is nothing that a user's solver could need.
_FREE_NAMES = {BUILT_IN.name, "test", "tests"}


@dataclass
class Main:
    """The module that a solver is named by."""

    name: str  # under which it is imported
    file: Path | None  # None if only an import hook knows where it is
    beside: Sequence[Path] = ()  # the folders of the user's own modules
    search: Sequence[Path] = field(default_factory=search_path)
    is_loose: bool = False  # whether it is run as a file, rather than found by its name

    def scan(self, search: Sequence[Path] | None = None) -> Scan:
        scan = Scan(search or self.search, self.beside)
        if self.file:
            scan.add_main(self.file)
        if not self.is_loose:
            scan.add_import(self.name)
        return scan


def main_of_file(file: Path, search: Sequence[Path]) -> Main:
    """It gets the name that Python would give it, so that the user's other modules and child processes find it."""
    if not is_file(file):
        raise InputError(f"The solver's file {file} does not exist. {why_missing(file)}")
    root = package_root(file)
    steps = file.relative_to(root).with_suffix("").parts
    imports = syntax_of(file).imports
    if root != file.parent and any(one.level or one.module.partition(".")[0] == steps[0] for one in imports):
        return Main(".".join(steps).removesuffix(".__init__"), file, [root, file.parent], search)
    beside = list(dict.fromkeys([file.parent, root]))
    if _is_free(file, search):
        return Main(file.stem, file, beside, search)
    return Main(f"railsweep_user_{digest(file.name.encode())}", file, beside, search, is_loose=True)


def main_of_module(name: str, beside: Sequence[Path], search: Sequence[Path]) -> Main:
    return Main(name, Scan(search, beside).locate(name), beside, search)


def _is_free(file: Path, search: Sequence[Path]) -> bool:
    """Whether the file can have its own name without hiding a module that its code may need."""
    name = file.stem
    if "." in name or name == PLATFORM.name or is_part_of_interpreter(name):
        return False
    if (local := find_in([file.parent], name)) is None or local.file != file:
        return False
    other = Scan([folder for folder in search if folder != file.parent]).locate(name)
    return other is None or name in _FREE_NAMES or is_editable(str(other))


def import_main(main: Main, declared: Sequence[str] = ()) -> tuple[ModuleType, Imports]:
    """Runs the user's modules anew, whatever this process has imported before.

    `declared` has the hashes of the solver's `files`, and its `version`, once those are known.
    """
    scan = main.scan()
    note_imported(scan.packages)
    hidden = scan.hidden_by_neighbours()
    clashes = scan.clashes | {name for name, file in hidden.items() if name == BUILT_IN.name or is_editable(str(file))}
    if PLATFORM.parent in main.beside:  # the running railsweep is not imported anew, whatever other copy is installed
        clashes -= {PLATFORM.name, BUILT_IN.name}
    own = [str(folder) for folder in main.beside]
    others = [str(folder) for folder in main.search if folder not in main.beside]
    # Coming first, a file such as queue.py that the solver does not import would hide that module from every library.
    comes_first = bool(clashes) or not hidden
    imports = Imports(own + others if comes_first else others + own, sorted(clashes), _numba_cache(scan, declared))
    importlib.invalidate_caches()
    with imports:
        for name in clashes:
            if (local := find_in(main.beside, name)) and not local.file:
                sys.modules[name] = _plain_folder(name, local.folders)
        return (_run_file(main) if main.is_loose else importlib.import_module(main.name)), imports


def _run_file(main: Main) -> ModuleType:
    spec = spec_from_file_location(main.name, main.file)
    assert spec and spec.loader
    module = sys.modules[main.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _plain_folder(name: str, folders: Sequence[Path]) -> ModuleType:
    spec = ModuleSpec(name, None, is_package=True)
    spec.submodule_search_locations = list(map(str, folders))
    return module_from_spec(spec)


def _numba_cache(scan: Scan, declared: Sequence[str]) -> Path | None:
    """Numba's own cache follows only the file that a kernel is in, and not what that calls or takes from a global."""
    if "numba" not in scan.packages or sum(is_editable(str(file)) for file in scan.files) + len(declared) < 2:
        return None
    return numba_cache_for(hash_content([*sorted(scan.files.values()), *declared])[:16])


def numba_cache_for(version: str) -> Path:
    return cache_home() / f"numba-{version}"
