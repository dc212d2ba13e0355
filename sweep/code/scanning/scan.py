"""Following imports from a solver's files to the user's other modules and to installed packages."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from sweep.api.hashing import hash_content
from sweep.code.scanning.contents import MISSING, absolute, hash_of, is_code, is_file, is_python
from sweep.code.scanning.modules import Module, find_by_hooks, find_in, is_part_of_interpreter
from sweep.code.scanning.owners import PLATFORM, Package, is_railsweeps, is_standard, package_of
from sweep.code.scanning.syntax import Import, Syntax, read_syntax

PACKAGE = "package "  # starts the name of a part that is a package; the others are files and settings
DESCRIPTION = "its description"  # the part that says how a program is called
# What the built-in solvers import to read files, hold locks and draw. It has no say in a result.
_PLUMBING = {"filelock", "matplotlib", "pydantic", "yaml"}
_LISTS_MODULES = {"iter_modules", "walk_packages"}
_IMPORTS_BY_NAME = {"import_module", "__import__", "spec_from_file_location", "run_path"}


@dataclass(frozen=True)
class Code:
    """All that is known of a solver's code before it runs."""

    parts: Mapping[str, str]  # a hash or a version, by a name that is the same on every machine
    files: Mapping[Path, str] = field(default_factory=dict)  # with their hashes
    declared: frozenset[Path] = frozenset()  # of those, the ones that are not imported, so may be read at any time
    guarded: frozenset[str] = frozenset()  # the parts that the code can do without
    names: Mapping[Path, str] = field(default_factory=dict)  # of each file's part

    @cached_property
    def data(self) -> frozenset[Path]:
        """The declared files that hold no code."""
        return frozenset(file for file in self.declared if not is_code(file))

    @property
    def fingerprint(self) -> str:
        return hash_content(self.parts)[:16]

    def imports_package(self, name: str) -> bool:
        return PACKAGE + name in self.parts


class Scan:
    """Collects files and packages. Nothing is imported or run."""

    def __init__(self, search: Sequence[Path], beside: Sequence[Path] = (), use_hooks: bool = True) -> None:
        """
        Args:
            search: Where Python looks for modules.
            beside: The solver's own folders, whose modules come before any others of the same name.
            use_hooks: Whether the code will run in this Python, so that its import hooks count.
        """
        self._search = [folder for folder in search if folder not in beside]
        self._beside = list(beside)
        self._use_hooks = use_hooks
        self._own_packages: set[Path] = set()
        self._resolved: dict[str, Module | None] = {}
        self._owners: dict[Path, Package | None] = {}
        self.files: dict[Path, str] = {}
        self.imported: set[Path] = set()
        self.packages: dict[str, Package] = {}  # by the name under which each is imported
        self.guarded: set[str] = set()
        self.clashes: set[str] = set()  # modules beside the solver that hide others

    def add_main(self, file: Path) -> None:
        """If the solver is itself installed, its own package is followed like the user's files."""
        if package := self._owner(file):
            self._own_packages.add(package.folder)
        self.add_module(file)

    def add_module(self, file: Path) -> None:
        self.imported.add(file)
        self.add_file(file)

    def add_file(self, file: Path) -> None:
        waiting = [file]
        while waiting:
            if (file := waiting.pop()) in self.files:
                continue
            self.files[file] = hash_of(file)
            syntax = syntax_of(file)
            for statement in syntax.imports:
                found = self._follow(statement, file)
                if syntax.names & _LISTS_MODULES:  # then a new module in the package is a change
                    found += [one for own in found if own.stem == "__init__" for one in own.parent.glob("*.py")]
                self.imported.update(found)
                waiting += found

    def add_script(self, file: Path) -> None:
        """A file that another Python runs. What that loads cannot be asked, so all that it could load counts."""
        self._beside = [file.parent, *self._beside, *_named_folders(file)]
        self._resolved.clear()
        self.add_file(file)
        if any(syntax_of(own).names & _IMPORTS_BY_NAME for own in self.files):
            folders = [*self._beside, *(folder for own in self.files for folder in _named_folders(own))]
            for sibling in sorted({sibling for folder in folders for sibling in folder.glob("*.py")}):
                self.add_file(sibling)

    def add_import(self, module: str) -> list[Path]:
        """Returns the user's files that importing it runs."""
        found = self._follow(Import(module, names=("__main__",)), Path())
        for file in found:
            self.add_module(file)
        return found

    def code(self, home: Path, root: str = "", settings: Mapping[str, str] | None = None) -> Code:
        """Files are named from `home`. `root` comes before every path, on a node that was sent the files."""
        names = {file: portable_name(file, home, root) for file in self.files}
        hashes = defaultdict(list)
        for file, value in self.files.items():
            hashes[names[file]].append(value)
        parts = {name: " ".join(sorted(values)) for name, values in hashes.items()}
        parts |= {PACKAGE + name: str(package) for name, package in self.packages.items()}
        declared = frozenset(self.files.keys() - self.imported)
        guarded = frozenset(PACKAGE + name for name in self.guarded)
        return Code(parts | dict(settings or {}), dict(self.files), declared, guarded, names)

    def is_installed(self, file: Path) -> bool:
        return self._owner(file) is not None

    def hidden_by_neighbours(self) -> dict[str, Path]:
        """By name, the modules elsewhere that those beside the solver would hide, whether imported or not."""
        entries = (entry for folder in self._beside for entry in folder.glob("*"))  # a node may lack the folder
        names = {entry.name.partition(".")[0] for entry in entries if entry.suffix in ("", ".py", ".so")}
        others = {name: find_in(self._search, name) for name in names if name.isidentifier()}
        return {
            name: other.file
            for name, other in others.items()
            if other and other.file and (own := find_in(self._beside, name)) and own.file != other.file
            if own.file or _hides(own, other, name)
        }

    def locate(self, module: str) -> Path | None:
        """The file of a module, whoever owns it."""
        top, *below = module.split(".")
        chain = _descend(self._resolve(top), below)
        return chain[-1].file if len(chain) > len(below) else None

    def _follow(self, statement: Import, importer: Path) -> list[Path]:
        steps = statement.module.split(".") if statement.module else []
        start: Module | None
        if statement.level:
            folder = importer.parents[min(statement.level, len(importer.parents)) - 1]
            start = find_in([folder.parent], folder.name)
            start = start if start and start.folders else Module(None, [folder])
        elif not steps or steps[0] == PLATFORM.name or (steps[0] in _PLUMBING and is_railsweeps(importer)):
            return []
        else:
            start = self._resolve(steps[0])
            if statement.guarded:
                self.guarded.add(steps[0])
        chain = _descend(start, steps if statement.level else steps[1:])
        members = [find_in(chain[-1].folders, name) for name in statement.names] if chain else []
        own: list[Path] = []
        for depth, module in enumerate([*chain, *members]):
            if module is None or module.file is None:
                continue
            if is_standard(module.file):
                break
            package = self._owner(module.file)
            if package is None or package.folder in self._own_packages or is_railsweeps(module.file):
                own.append(module.file)
                continue
            # Below a namespace such as `google`, each package belongs to a distribution of its own.
            name = steps[: depth + 1] if depth < len(chain) else [*steps, statement.names[depth - len(chain)]]
            self.packages[".".join(name)] = package
            if depth < len(chain):
                break
        return own

    def _resolve(self, name: str) -> Module | None:
        if name not in self._resolved:
            self._resolved[name] = None if is_part_of_interpreter(name) else self._choose(name)
        return self._resolved[name]

    def _choose(self, name: str) -> Module | None:
        local = find_in(self._beside, name)
        other = find_in(self._search, name)
        if self._use_hooks and not (other and other.file):
            other = find_by_hooks(name) or other
        if not local or not other or local.file == other.file:
            return find_in([*self._beside, *self._search], name) if local else other
        if not _hides(local, other, name):
            return other
        self.clashes.add(name)
        return local

    def _owner(self, file: Path) -> Package | None:
        if file not in self._owners:
            self._owners[file] = package_of(file, self._search)
        return self._owners[file]


def syntax_of(file: Path) -> Syntax:
    try:
        return read_syntax(file.read_bytes()) if is_python(file) else Syntax()
    except OSError:
        return Syntax(MISSING)


def package_root(file: Path) -> Path:
    """The folder from which a module is imported under its full name."""
    return next((folder for folder in file.parents if not is_file(folder / "__init__.py")), file.parent)


def expanded(paths: Iterable[Path]) -> list[Path]:
    """A folder stands for the Python files below it or, if it has none, for all its files."""
    files: list[Path] = []
    for path in map(absolute, paths):
        files += sorted(path.rglob("*.py")) or sorted(filter(is_file, path.rglob("*"))) if path.is_dir() else [path]
    return files


def _hides(local: Module, other: Module, name: str) -> bool:
    if local.file is None:
        # Python prefers any package to a plain folder. But nobody who has a `solvers` folder means railsweep's.
        return bool(other.file and is_railsweeps(other.file) and any(local.folders[0].glob("*.py")))
    # A file such as highspy.py that imports its own name means the package.
    imports = syntax_of(local.file).imports
    return bool(local.folders) or not any(not one.level and one.module.split(".")[0] == name for one in imports)


def _descend(start: Module | None, steps: Sequence[str]) -> list[Module]:
    chain = [start] if start else []
    for step in steps:
        if not chain or (below := find_in(chain[-1].folders, step)) is None:
            break
        chain.append(below)
    return chain


def _named_folders(file: Path) -> list[Path]:
    """The folders that a script may put on its search path, or load modules from."""
    syntax = syntax_of(file)
    extends_path = {"sys", "path"} <= syntax.names and not syntax.names.isdisjoint({"insert", "append", "extend"})
    if not extends_path and syntax.names.isdisjoint(_IMPORTS_BY_NAME):
        return []
    bases = [file.parent, file.parent.parent] if extends_path else [file.parent]
    words = [text.strip("./") for text in sorted(syntax.texts) if 0 < len(text) < 200 and text.isprintable()]
    named = [absolute(base / word) for base in bases for word in words if word and os.path.isdir(base / word)]  # noqa: PTH112
    return [*named, *bases[1:]] if syntax.names.isdisjoint(_IMPORTS_BY_NAME) else named


def portable_name(file: Path, home: Path, root: str) -> str:
    """A file's name as a part of the code: the same wherever the project or the file's package lies."""
    original = Path(str(file).removeprefix(root))
    if original.is_relative_to(home):
        return original.relative_to(home).as_posix()
    return file.relative_to(package_root(file)).as_posix()
