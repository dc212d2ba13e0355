"""Which code a run really used: what no scan could foresee, and whether the rest stayed as it was."""

import re
import shutil
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import psutil

from sweep.api.errors import Unfit
from sweep.code.imports import Imports
from sweep.code.scanning.contents import CLOCK_OF_FILES, Stamp, absolute, hash_of, is_code, is_python, stamp_of
from sweep.code.scanning.essence import essence_of_file
from sweep.code.scanning.modules import search_path
from sweep.code.scanning.owners import is_users
from sweep.code.scanning.scan import Code, Scan
from sweep.code.scanning.scripts import linked_libraries, named_code, words_of
from sweep.code.watching.starts import Start, Starts
from sweep.code.watching.used import SHALLOWEST_SHARED, name_of, package_name

_CLASS_PATH_OPTIONS = {"-cp", "-classpath", "--class-path"}
_PYTHON = re.compile(r"(python|pypy)[\d.]*t?")


def changed_meanwhile(what: str) -> str:
    return (
        f"{what} has changed since this command started, so it stops here. "
        "The runs that ended before are stored. Run the command again."
    )


class Watch:
    """Call `begin` before each run of one solver, and `end` after it. Both raise Unfit if the code has changed."""

    def __init__(self, code: Code, imports: Imports, starts: Starts, folders: Sequence[Path], root: str = "") -> None:
        """`folders` are where the solver is, and then where it works. `root` is as for `Scan.code`."""
        self.used: dict[str, str] = {}  # beyond `code`, by all the runs so far; each with its hash or version
        self._code = code
        self._imports = imports
        self._starts = starts
        self._home = folders[0]
        self._root = root
        self._hashes = {file: value for file, value in code.files.items() if file not in code.data}
        self._stamps: dict[Path, Stamp | None] = {}
        self._named = named_code(code.files, [Path(root + str(folder)) for folder in folders])
        self._loaded: set[tuple[Path, str]] = set()
        self._in_memory = code.files.keys() - code.declared
        self._followed: dict[object, set[Path]] = {}
        self._searches: dict[str, list[Path]] = {}
        self._has_children = False
        self._pythons: set[int] = set()
        self._writes_code = False
        self._began = 0
        self._fixed_places: set[Path] = set()
        self._note_fixed_places(code.files)

    @property
    def has_left_processes(self) -> bool:
        """Whether a Python process that a run started is still alive, and so may serve later runs."""
        self._pythons = set(filter(psutil.pid_exists, self._pythons))
        return bool(self._pythons)

    def begin(self) -> None:
        self._starts.take()
        self._starts.take_imports()
        self._verify({})
        self._began = time.clock_gettime_ns(CLOCK_OF_FILES)

    def end(self, is_repeat: bool, has_started_unseen: bool) -> bool:
        """Returns False if it is not known what the run used, so that it must be made once more."""
        starts = self._starts.take()
        self._has_children |= bool(starts) or has_started_unseen
        self._pythons.update(start.process for start in starts if _interpreter(start))
        if len(self._imports.loaded) > len(self._loaded):
            self._note_modules()
        if any(start.is_hampered for start in starts):
            self._starts.stop()
            return False
        started = defaultdict(set)
        for start in starts:
            started[start.file].add(start.stamp)
        self._verify(started)
        for start in starts:
            if start.stamp.changed < self._began and not stamp_of(start.file) and is_users(start.file):
                raise Unfit(changed_meanwhile(self._name(start.file)))
        seen = self._named.union(*map(self._code_of, starts), *map(self._code_from, self._starts.take_imports()))
        return self._note_files(seen - self._hashes.keys() - self._code.data, is_repeat)

    def _verify(self, started: Mapping[Path, set[Stamp]]) -> None:
        """A module in this process's memory may be edited freely, unless another process could import it anew."""
        for file, known in self._hashes.items():
            if file in self._in_memory and not self._has_children:
                continue
            stamp = stamp_of(file)
            before = self._stamps.get(file)
            if before and (stamp == before or started.get(file) == {before}):
                continue
            if hash_of(file) != known:
                raise Unfit(changed_meanwhile(self._name(file)))
            self._stamps[file] = stamp

    def _note_modules(self) -> None:
        scan = Scan([absolute(entry) for entry in self._imports.path])
        for file, loaded in self._imports.loaded - self._loaded:
            if self._hashes.setdefault(file, loaded) != loaded:
                raise Unfit(changed_meanwhile(self._name(file)))
            self._loaded.add((file, loaded))
            self._in_memory.add(file)
            self._named |= linked_libraries(file)
            if file not in self._code.files:
                self.used[self._name(file)] = loaded
                self._named |= named_code([file], [self._home])
                scan.add_module(file)
        self._note_packages(scan, None)

    def _note_files(self, files: Iterable[Path], is_repeat: bool) -> bool:
        """A file that was written during the run was either edited, or made by the run. A repeat tells which."""
        now = time.time_ns()
        stamps = {file: stamp for file in files if (stamp := stamp_of(file))}
        written = {file for file, stamp in stamps.items() if self._began <= stamp.changed <= now}
        if written and not is_repeat and not self._writes_code:
            return False
        self._writes_code |= bool(written)
        self._note_fixed_places(stamps)
        for file in stamps.keys() - written:
            self._stamps[file] = stamps[file]
            self._hashes[file] = hash_of(file)
            self.used[self._name(file)] = essence_of_file(file)
        return True

    def _note_fixed_places(self, files: Iterable[Path]) -> None:
        """What a script names by an absolute path stays where it is when the project is copied."""
        paths = (Path(word) for file in files for word in words_of(file) if word.startswith("/"))
        self._fixed_places.update(path for path in paths if len(path.parts) >= SHALLOWEST_SHARED)

    def _note_packages(self, scan: Scan, python: str | None) -> None:
        for module, package in scan.packages.items():
            if python or not self._code.imports_package(module):
                self.used[package_name(module, python)] = str(package)

    def _code_of(self, start: Start) -> set[Path]:
        """The user's files that a process was started from or given, and all that those bring in."""
        files = {file for file in (start.file, *_arguments_that_are_code(start)) if is_users(file)}
        python = _interpreter(start)
        module = _argument_after(start, {"-m"}) if python else None
        if not files and not module:
            return set()
        stamps = frozenset((file, stamp_of(file)) for file in files)
        situation = (stamps, python, module, tuple(start.environment.items()))
        if situation not in self._followed:
            libraries = _folders_in(start, "LD_LIBRARY_PATH")
            found = files | named_code(files, [start.folder, *libraries])
            if python:
                scan = self._scan_for(python, _folders_in(start, "PYTHONPATH"), [start.folder] if module else [])
                for file in filter(is_python, files):
                    scan.add_script(file)
                if module:
                    scan.add_import(module)
                found |= self._found_by(scan, python)
            library_path = ":".join(map(str, libraries))
            self._followed[situation] = found.union(*(linked_libraries(file, library_path) for file in found))
        return self._followed[situation]

    def _code_from(self, imported: tuple[Path, Path]) -> set[Path]:
        """A module that another Python process has imported, and all that it brings in."""
        python, file = imported
        if file in self._code.files:
            return set()
        if (situation := (python, file, stamp_of(file))) not in self._followed:
            scan = self._scan_for(python, [], [])
            if is_users(file) and not scan.is_installed(file):
                scan.add_file(file)
            found = self._found_by(scan, python)
            self._followed[situation] = found.union(named_code(found, [self._home]), *map(linked_libraries, found))
        return self._followed[situation]

    def _scan_for(self, python: Path, first: Sequence[Path], beside: Sequence[Path]) -> Scan:
        if str(python) not in self._searches:
            self._searches[str(python)] = search_path(str(python))
        return Scan([*first, *self._searches[str(python)]], beside, python.parent == Path(sys.executable).parent)

    def _found_by(self, scan: Scan, python: Path) -> set[Path]:
        self._note_packages(scan, self._name(python))
        return set(filter(is_users, scan.files))

    def _name(self, file: Path) -> str:
        is_fixed = not self._fixed_places.isdisjoint([file, *file.parents])
        return str(file) if is_fixed else name_of(file, self._home, self._root)


def _interpreter(start: Start) -> Path | None:
    """The Python that a process is, by the path that decides which environment it has."""
    if not _PYTHON.fullmatch(start.executable.name) or not start.arguments:
        return None
    if _PYTHON.fullmatch(start.file.name):
        return start.file
    return absolute(shutil.which(start.arguments[0]) or start.executable)


def _arguments_that_are_code(start: Start) -> list[Path]:
    words = {part for argument in start.arguments[1:] for part in (argument, *re.split("[=:]", argument)) if part}
    files = [file for word in words if is_code(file := absolute(start.folder / word))]
    if start.executable.name == "java" and "-jar" not in start.arguments:
        class_path = _argument_after(start, _CLASS_PATH_OPTIONS) or start.environment.get("CLASSPATH") or "."
        for entry in class_path.split(":"):
            place = absolute(start.folder / entry.removesuffix("*"))
            below = place.glob("*.jar") if entry.endswith("*") else place.rglob("*.class")
            files += [place] if place.is_file() else below
    return files


def _argument_after(start: Start, options: set[str]) -> str | None:
    pairs = zip(start.arguments, start.arguments[1:], strict=False)
    return next((value for option, value in pairs if option in options), None)


def _folders_in(start: Start, variable: str) -> list[Path]:
    return [absolute(start.folder / entry) for entry in start.environment.get(variable, "").split(":") if entry]
