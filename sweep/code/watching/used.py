"""Names for the code that runs were seen to use, by which another process can see whether it is still the same."""

import os
import shutil
from pathlib import Path

from sweep.code.scanning.contents import MISSING, absolute, hash_of
from sweep.code.scanning.essence import essence_of_file
from sweep.code.scanning.modules import search_path
from sweep.code.scanning.scan import PACKAGE, Scan

_ON_PATH = " on PATH"
_OF_PYTHON = " of "
SHALLOWEST_SHARED = 3  # parts of a path, as in /home/ada; what shares less with the solver is not moved with it


def name_of(file: Path, home: Path, root: str = "") -> str:
    """From the solver's folder where the two are likely to move together, so that a moved project keeps its runs."""
    file = Path(str(file).removeprefix(root))
    if not file.is_relative_to(home) and shutil.which(file.name) == str(file):
        return file.name + _ON_PATH
    shared = Path(os.path.commonpath([file, home]))
    if shared == home or len(shared.parts) >= SHALLOWEST_SHARED:
        return os.path.relpath(file, home)
    return str(file)


def package_name(module: str, python: str | None) -> str:
    """`python` is the name of the interpreter that imports it, unless that is railsweep's own."""
    return PACKAGE + module + (_OF_PYTHON + python if python else "")


def is_relative(name: str) -> bool:
    """Whether it names a file that moves with the solver."""
    return not name.startswith(("/", PACKAGE)) and not name.endswith(_ON_PATH)


def file_of(name: str, home: Path) -> Path:
    if name.endswith(_ON_PATH):
        return absolute(shutil.which(name.removesuffix(_ON_PATH)) or home / name)
    return absolute(home / name)


class Present:
    """What these names stand for on this machine. Each is looked up once."""

    def __init__(self, home: Path) -> None:
        self._home = home
        self._values: dict[str, str] = {}
        self._searches: dict[str, list[Path]] = {}

    def value(self, name: str) -> str:
        if name not in self._values:
            is_package = name.startswith(PACKAGE)
            self._values[name] = self._version(name) if is_package else essence_of_file(file_of(name, self._home))
        return self._values[name]

    def is_still(self, name: str, value: str) -> bool:
        """Older releases knew an archive by its bytes."""
        return self.value(name) == value or hash_of(file_of(name, self._home)) == value != MISSING

    def _version(self, name: str) -> str:
        module, _, python = name.removeprefix(PACKAGE).partition(_OF_PYTHON)
        if python not in self._searches:
            self._searches[python] = search_path(str(file_of(python, self._home)) if python else None)
        scan = Scan(self._searches[python], use_hooks=not python)
        scan.add_import(module)
        return str(scan.packages.get(module, MISSING))
