"""Code that a process cannot load a second time: compiled libraries and installed packages.

Once such code has changed on disk, this process can only run the old version, so runs must go to a new process.
"""

import sys
from collections.abc import Mapping
from pathlib import Path

import psutil

from sweep.code.scanning.contents import MISSING, hash_of
from sweep.code.scanning.owners import Package

_files: dict[Path, str] = {}  # with the hash that each had when it was first loaded
_packages: dict[str, str] = {}  # with the version, by the name under which each is imported
_UNKNOWN = "an earlier version"


def pin(file: Path, value: str) -> str:
    """Returns the hash of what this process has loaded from the file, now or before."""
    return _files.setdefault(file, value)


def note_imported(packages: Mapping[str, Package]) -> None:
    """Call this before a solver is imported, for packages that the calling program may have imported long ago."""
    for name, package in packages.items():
        if name in sys.modules and name not in _packages:
            claimed = getattr(sys.modules[name], "__version__", None)
            is_newer = package.folder.stat().st_ctime > psutil.Process().create_time()
            is_same = not is_newer or not isinstance(claimed, str) or package.version.startswith(claimed)
            _packages[name] = package.version if is_same else _UNKNOWN


def outdated(files: Mapping[Path, str], packages: Mapping[str, Package], home: Path) -> list[str]:
    """What this process has loaded in an older version, of these files, those below `home`, and these packages."""
    names = [
        package.name
        for name, package in packages.items()
        if name in sys.modules and _packages.setdefault(name, package.version) != package.version
    ]
    for name, package in packages.items():
        if name not in sys.modules:  # a run may import it
            _packages[name] = package.version
    for file, loaded in _files.items():
        current = files.get(file) or (hash_of(file) if file.is_relative_to(home) else MISSING)
        if current not in (loaded, MISSING):
            names.append(file.name)
    return names
