"""Getting a user's files to a node that does not have them."""

import atexit
import os
import tempfile
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from shutil import rmtree
from typing import NamedTuple

from sweep.api import InputError
from sweep.api.errors import Unfit
from sweep.api.hashing import digest, hash_content, hash_files
from sweep.code.found import FoundSolver
from sweep.code.scanning.contents import is_file
from sweep.code.scanning.owners import is_editable
from sweep.code.scanning.scripts import named_code
from sweep.code.watching.used import file_of, is_relative, name_of
from sweep.programs.solver import ProgramSolver

MAX_BYTES = 2**31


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
    home = found.folders[0]
    if isinstance(found.solver, ProgramSolver):
        own = [*found.solver.own_files(), *(found.code.files.keys() - found.code.declared)]
    elif found.address.spec.rpartition(":")[0].endswith(".py") or home.is_relative_to(found.address.folder):
        own = [file for file in found.code.files if is_editable(str(file))]
        # A module that is imported by a computed name is likely to lie beside one that is known.
        own += [sibling for folder in {file.parent for file in own} for sibling in folder.glob("*.py")]
    else:
        return []
    used = [file_of(name, home) for name in found.version.used if is_relative(name)]
    named = [file for file in named_code(own, found.folders) if is_relative(name_of(file, home))]
    return list(filter(is_file, [*own, *used, *named]))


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
    layers = ("messages", "files", "api", "code", "programs", "campaign", "execute")
    return hash_files(package / layer for layer in layers)
