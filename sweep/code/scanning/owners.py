"""Whose a file is: Python's, railsweep's, an installed package's, the system's or the user's."""

import os
import re
import sys
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from sweep.api.hashing import digest
from sweep.code.scanning.contents import ELF, head_of

PLATFORM = Path(__file__).parents[2]
BUILT_IN = PLATFORM.with_name("solvers")
_STANDARD_LIBRARY = Path(os.__file__).parent
_SITE_FOLDERS = {"site-packages", "dist-packages"}
_SYSTEM_FOLDERS = ("/bin/", "/sbin/", "/lib/", "/lib32/", "/lib64/", "/usr/", "/etc/", "/proc/", "/sys/", "/dev/")
_USERS_SYSTEM_FOLDERS = ("/usr/local/", "/usr/src/", "/usr/home/", "/dev/shm/")
_INTERPRETER = re.compile(r"(python|pypy|perl|ruby|lua|node|julia|java)[\d.]*t?|R|Rscript|[a-z]{0,2}sh")


class Package(NamedTuple):
    """An installed distribution."""

    name: str
    version: str
    folder: Path  # its .dist-info

    def __str__(self) -> str:
        return f"{self.name} {self.version}"


def is_standard(path: Path) -> bool:
    """Whether it is in the standard library of this Python or of another."""
    if is_in_site(path):
        return False
    return path.is_relative_to(_STANDARD_LIBRARY) or bool(re.search(r"/lib(64)?/python3\.\d+t?/", str(path)))


def is_railsweeps(path: Path) -> bool:
    return path.is_relative_to(PLATFORM) or path.is_relative_to(BUILT_IN)


def is_in_site(path: Path) -> bool:
    return not _SITE_FOLDERS.isdisjoint(path.parts)


def is_users(file: Path) -> bool:
    """Neither the system's nor an installed package's, nor an interpreter."""
    if is_systems(file) or is_in_site(file) or is_standard(file) or is_railsweeps(file):
        return False
    if file.name.startswith("libpython"):
        return False
    return not (_INTERPRETER.fullmatch(file.name) and head_of(file).startswith(ELF))


def is_systems(path: Path) -> bool:
    name = str(path)
    return name.startswith(_SYSTEM_FOLDERS) and not name.startswith(_USERS_SYSTEM_FOLDERS)


@cache
def is_editable(file: str) -> bool:
    """Whether this is a module that the user may edit between two calls, and that can be imported a second time."""
    if "-packages/" in file or not file.startswith("/"):
        return False
    path = Path(file)
    return not (is_standard(path) or is_railsweeps(path) or package_of(path, map(Path, sys.path)))


def package_of(path: Path, search: Iterable[Path]) -> Package | None:
    """The distribution that installed this file. An editable one installs none: its files stay the user's."""
    folders = set(search)
    for site in path.parents:
        if site.name in _SITE_FOLDERS or site in folders:
            try:
                listed = _metadata_folders(site, site.stat().st_mtime_ns)
            except OSError:
                continue
            if found := _claimant(listed, path.relative_to(site)):
                return _read_package(found)
    return None


@lru_cache(maxsize=256)
def _metadata_folders(site: Path, modified: int) -> list[Path]:
    # Outside site-packages, an .egg-info is what building the user's own project leaves behind.
    endings = (".dist-info", ".egg-info") if site.name in _SITE_FOLDERS else (".dist-info",)
    return sorted(entry for entry in site.iterdir() if entry.name.endswith(endings))


def _claimant(folders: list[Path], file: Path) -> Path | None:
    """The namesake is asked first, because asking every distribution takes a tenth of a second."""
    top = file.parts[0].partition(".")[0]
    namesakes = [folder for folder in folders if folder.stem.partition("-")[0].lower() == top.lower()]
    for folder in (*namesakes, *folders):
        record = _text(folder / "RECORD")
        if f"\n{file.as_posix()}," in f"\n{record}":
            return folder
        if not record and (folder in namesakes or top in _text(folder / "top_level.txt").split()):
            return folder
    return namesakes[0] if namesakes and "__editable__" not in _text(namesakes[0] / "RECORD") else None


def _read_package(folder: Path) -> Package:
    metadata = _text(folder / "METADATA") or _text(folder / "PKG-INFO") or _text(folder)
    name, _, version = folder.stem.partition("-")
    name = _field(metadata, "Name") or name
    version = _field(metadata, "Version") or version
    if (folder / "direct_url.json").exists() and _text(folder / "INSTALLER").strip() != "conda":
        # Installed from a folder or a repository, where the code changes while the version number stays.
        lines = _text(folder / "RECORD").splitlines()
        files = sorted(line for line in lines if not line.startswith((folder.name, "..")) and ".pyc," not in line)
        version += f" (build {digest(' '.join(files).encode())[:8]})"
    return Package(name, version, folder)


def _field(metadata: str, name: str) -> str:
    match = re.search(rf"^{name}: *(.*\S)", metadata, re.MULTILINE)
    return match[1] if match else ""


def _text(file: Path) -> str:
    try:
        return file.read_text("utf-8", "replace")
    except OSError:
        return ""
