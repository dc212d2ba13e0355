"""A solver's own copies of the user's modules, which no other solver and no earlier import can stand in for."""

import ctypes
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib.machinery import ExtensionFileLoader, ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, Self

from sweep.api.hashing import digest
from sweep.code.pinned import pin
from sweep.code.scanning.contents import absolute, hash_of, is_file
from sweep.code.scanning.owners import is_editable, is_users
from sweep.code.scanning.syntax import read_syntax

_CALLERS_MODULES = ("__main__", "__mp_main__")
_extensions: dict[str, ModuleType] = {}  # by file; most compiled modules can be initialised only once in a process


class Imports:
    """Inside `with`, Python has this solver's search path and modules. Outside, the caller has its own again.

    The user's modules are compiled from their source each time: cached bytecode misses an edit that keeps the file's
    size and second. `loaded` has each file with the hash of what was really run.
    """

    def __init__(self, path: Sequence[str], clashes: Sequence[str] = (), numba_cache: Path | None = None) -> None:
        """
        Args:
            path: The search path.
            clashes: Names under which the user's modules hide installed ones.
            numba_cache: Where Numba is to keep the code that it compiles from the user's modules.
        """
        self.path = list(path)
        self.modules: dict[str, ModuleType] = {}
        self.loaded: set[tuple[Path, str]] = set()
        self._clashes = set(clashes)
        self._numba_cache = numba_cache
        self._bytes: dict[Path, str] = {}
        self._depth = 0
        self._exits = ExitStack()
        self._callers: tuple[int, list[str]] = (-1, [])  # the size of sys.modules, and the names to hide at that size

    def __enter__(self) -> Self:
        self._depth += 1
        if self._depth == 1:
            self._exits.enter_context(self._swapped())
            self._exits.enter_context(self._noting_loads())
            if self._numba_cache:
                self._exits.enter_context(_numba_caching_in(self._numba_cache))
        return self

    def __exit__(self, *error: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._exits.close()

    def is_current(self) -> bool:
        """Whether every module that was loaded is still the same to the byte."""
        return all(is_file(file) and digest(file.read_bytes()) == known for file, known in self._bytes.items())

    def _compile(self, file: str) -> CodeType:
        path = absolute(file)
        source = path.read_bytes()
        self._bytes[path] = digest(source)
        self.loaded.add((path, read_syntax(source).digest))
        return compile(source, file, "exec", dont_inherit=True)

    @contextmanager
    def _swapped(self) -> Iterator[None]:
        if self._callers[0] != len(sys.modules):
            self._callers = len(sys.modules), self._own_names()
        names = {*self._callers[1], *self.modules}
        hidden = {name: sys.modules.pop(name) for name in names if name in sys.modules}
        sys.modules.update(self.modules)
        size = len(sys.modules)
        callers_path = sys.path
        sys.path = self.path
        try:
            yield
        finally:
            self.path = sys.path
            sys.path = callers_path
            own = list(self.modules) if len(sys.modules) == size else self._own_names()
            self.modules = {name: sys.modules.pop(name) for name in own if name in sys.modules}
            sys.modules.update(hidden)

    def _own_names(self) -> list[str]:
        return [
            name
            for name, module in list(sys.modules.items())
            if name not in _CALLERS_MODULES and (name.partition(".")[0] in self._clashes or _is_editable(module))
        ]

    @contextmanager
    def _noting_loads(self) -> Iterator[None]:
        """Python's loaders are wrapped, not its finders, because a module may be loaded by its file's name."""
        get_code = SourceFileLoader.get_code
        create_module = ExtensionFileLoader.create_module
        exec_module = ExtensionFileLoader.exec_module
        open_library = ctypes.CDLL.__init__

        def from_source(loader: SourceFileLoader, name: str) -> CodeType | None:
            return self._compile(loader.path) if is_editable(str(absolute(loader.path))) else get_code(loader, name)

        def create_once(loader: ExtensionFileLoader, spec: ModuleSpec) -> ModuleType:
            if is_editable(loader.path):
                self._note_compiled(Path(loader.path))
            return _extensions.get(loader.path) or create_module(loader, spec)

        def execute_once(loader: ExtensionFileLoader, module: ModuleType) -> None:
            if loader.path not in _extensions:
                exec_module(loader, module)
            if is_editable(loader.path):
                _extensions[loader.path] = module

        def open_noted(library: ctypes.CDLL, name: Any, *arguments: Any, **options: Any) -> None:
            if name and (file := _library_file(os.fsdecode(name))) and is_users(file):
                self._note_compiled(file)
            open_library(library, name, *arguments, **options)

        wrappers = {
            (SourceFileLoader, "get_code"): from_source,
            (ExtensionFileLoader, "create_module"): create_once,
            (ExtensionFileLoader, "exec_module"): execute_once,
            (ctypes.CDLL, "__init__"): open_noted,
        }
        with _replaced(wrappers):
            yield

    def _note_compiled(self, file: Path) -> None:
        self.loaded.add((file, pin(file, hash_of(file))))


def _library_file(name: str) -> Path | None:
    folders = [""] if "/" in name else filter(None, os.environ.get("LD_LIBRARY_PATH", "").split(":"))
    return next(filter(is_file, (absolute(Path(folder, name)) for folder in folders)), None)


def _is_editable(module: object) -> bool:
    # Not getattr or isinstance, which wake modules that load lazily.
    attributes = object.__getattribute__(module, "__dict__") if issubclass(type(module), ModuleType) else {}
    if isinstance(file := attributes.get("__file__"), str):
        return is_editable(file)
    # A package without an __init__.py has folders only. Iterating over them would search for them anew.
    folders = getattr(attributes.get("__path__"), "__dict__", {}).get("_path", attributes.get("__path__"))
    return isinstance(folders, list) and bool(folders) and all(is_editable(f"{folder}/_") for folder in folders)


@contextmanager
def _replaced(methods: Mapping[tuple[type, str], object]) -> Iterator[None]:
    originals = {(owner, name): getattr(owner, name) for owner, name in methods}
    for (owner, name), method in methods.items():
        setattr(owner, name, method)
    try:
        yield
    finally:
        for (owner, name), method in originals.items():
            setattr(owner, name, method)


@contextmanager
def _numba_caching_in(folder: Path) -> Iterator[None]:
    """Numba's own cache misses an edit to a function that a cached one calls in another file."""

    def use(value: str | None) -> None:
        if value is None:
            os.environ.pop("NUMBA_CACHE_DIR", None)
        else:
            os.environ["NUMBA_CACHE_DIR"] = value
        if config := sys.modules.get("numba.core.config"):
            config.CACHE_DIR = value or ""  # type: ignore[attr-defined]

    before = os.environ.get("NUMBA_CACHE_DIR")
    use(str(folder))
    try:
        yield
    finally:
        use(before)
