"""Getting a user's files to a node that does not have them."""

import atexit
import os
import sys
import tempfile
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from shutil import rmtree
from typing import NamedTuple

from sweep.api import InputError
from sweep.api.errors import Unfit
from sweep.api.hashing import digest, hash_content, hash_files
from sweep.campaign.registry import FoundSolver
from sweep.programs.solver import ProgramSolver

MAX_BYTES = 2**31
_INSTALLED = {"site-packages", "dist-packages"}


class Parcel(NamedTuple):
    name: str
    files: Mapping[str, tuple[bytes, int]]  # content and permissions, by absolute path on the driver


def pack(paths: Iterable[Path]) -> Parcel:
    files = {}
    for path in sorted({Path(os.path.abspath(path)) for path in paths}):  # noqa: PTH100
        try:
            if (facts := path.stat()).st_size > MAX_BYTES:
                raise InputError(f"{path} is above 2 GB, the most that is sent to nodes. Make it smaller.")
            files[str(path)] = path.read_bytes(), facts.st_mode & 0o777
        except OSError as error:
            raise InputError(f"{path} can no longer be read ({error.strerror}). Put it back, and run again.") from None
    return Parcel(hash_content({name: digest(content) for name, (content, _) in files.items()}), files)


def solver_files(found: FoundSolver) -> list[Path]:
    """None of an installed solver: every node must have that already."""
    if isinstance(found.solver, ProgramSolver):
        return found.solver.own_files()
    source, folder = found.address.spec.rpartition(":")[0], Path(found.address.folder)
    if source.endswith(".py"):
        main = folder / Path(source).expanduser()
        folder = Path(os.path.abspath(main.parent))  # noqa: PTH100
    else:
        main = Path(getattr(sys.modules.get(source), "__file__", None) or "/")
        if not main.is_relative_to(folder) or _INSTALLED & set(main.parts):
            return []
    imported = (Path(file) for module in list(sys.modules.values()) if (file := _file_of(module)))
    declared = (file for path in found.solver.sources() for file in (path.rglob("*.py") if path.is_dir() else [path]))
    return [
        *declared,
        *main.parent.glob("*.py"),
        *(file for file in imported if file.is_relative_to(folder) and file.is_file() and not _is_installed(file)),
    ]


def _file_of(module: object) -> str | None:
    file = getattr(module, "__dict__", {}).get("__file__")  # not getattr, which wakes lazy modules
    return file if isinstance(file, str) else None


def _is_installed(file: Path) -> bool:
    return bool(_INSTALLED & set(file.parts)) or file.is_relative_to(Path(os.__file__).parent)


_unpacked: dict[str, str] = {}


def unpack(parcel: Parcel) -> str:
    """What to put before the files' paths: nothing if this node has the very same files, so their neighbours too."""
    if parcel.name not in _unpacked:
        at_hand = all(_holds(Path(name), content) for name, (content, _) in parcel.files.items())
        _unpacked[parcel.name] = "" if at_hand else _write(parcel)
    return _unpacked[parcel.name]


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False


def _write(parcel: Parcel) -> str:
    try:
        root = tempfile.mkdtemp(prefix=parcel.name[:8], dir=_depot())
        for name, (content, mode) in parcel.files.items():
            path = Path(root + name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            path.chmod(mode)
    except OSError as error:
        raise Unfit(f"The campaign's files cannot be written ({error}). Free some space there.") from None
    return root


@cache
def _depot() -> str:
    folder = tempfile.mkdtemp(prefix="railsweep-")
    atexit.register(rmtree, folder, ignore_errors=True)
    return folder


@cache
def platform_version() -> str:
    """Of the code that a node runs on the driver's behalf."""
    package = Path(__file__).parents[1]
    return hash_files(package / part for part in ("api", "programs", "campaign", "execute"))
