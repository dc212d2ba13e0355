"""The files whose paths a run is given: which it may have read, and which it has written."""

import os
import re
import tempfile
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sweep.code.scanning.contents import CLOCK_OF_FILES, MISSING, Stamp, absolute, files_below, is_file, stamp_of
from sweep.code.scanning.essence import essence_of_file
from sweep.code.scanning.owners import is_systems
from sweep.code.watching.used import name_of

_LIKE_A_FILE = re.compile(r"\S*(/\S*[^\W\d]|\w\.[^\W\d])\S*")
_LONGEST_PATH = 4096


class Handed(NamedTuple):
    """A word that may be a path."""

    slot: str  # what it stands for in every run, such as a parameter's name
    text: str
    folder: Path  # from which the solver would look for it
    is_fixed: bool = False  # whether it stays as it is when the project is moved


def pieces_of(word: str) -> list[str]:
    """Itself, and what may be paths within it, as in --in=a, @a, -I/a or a,b."""
    pieces = re.split("[=,:;@]", re.sub(r"^-\w(?=/)", "", word))
    return list(dict.fromkeys([word, *(piece for piece in pieces if _LIKE_A_FILE.fullmatch(piece))]))


def handed_in(params: Iterable[tuple[str, Any]], folder: Path) -> Iterator[Handed]:
    """The paths and texts among the values of parameters."""
    for name, value in params:
        if isinstance(value, Path):
            yield Handed(name, os.path.join(".", value), folder, value.is_absolute())  # noqa: PTH118
        elif isinstance(value, str):
            yield from (Handed(name, piece, folder, piece.startswith("/")) for piece in pieces_of(value))
        elif isinstance(value, list | tuple | Mapping):
            items = value.values() if isinstance(value, Mapping) else value
            yield from handed_in(((name, item) for item in items if not isinstance(item, int | float)), folder)


class _Seen(NamedTuple):
    name: str
    slot: str
    stamp: Stamp | None
    folder: str  # the name of the folder that was handed over, and then a slash; empty if the file itself was


class Inputs:
    """Call `begin` before each run of one solver, and `end` after it."""

    def __init__(self, home: Path, root: str, known: Collection[str]) -> None:
        """`known` has the hashes of the solver's own files, which need not be reported while they stay the same."""
        self.read: dict[str, str] = {}  # by the latest run, with their hashes
        self.written: list[str] = []
        self._home = home
        self._root = root
        self._known = known
        self._since = time.clock_gettime_ns(CLOCK_OF_FILES)
        self._outputs: set[str] = set()  # the names of files, and the slots, that runs are known to write to
        self._hashes: dict[tuple[Path, Stamp | None], str] = {}
        self._names: dict[Path, str] = {}
        self._handed: list[Handed] = []
        self._before: dict[Path, _Seen] = {}

    def begin(self, handed: Iterable[Handed], outputs: Collection[str]) -> None:
        self._outputs.update(outputs)
        self._handed = [one for one in handed if 0 < len(one.text) < _LONGEST_PATH and "\0" not in one.text]
        self._before = self._look()

    def end(self, is_repeat: bool) -> bool:
        """Returns False if only a repeat can tell whether a file was written by the run, or edited meanwhile."""
        after = self._look()
        changed = {
            file: seen
            for file, seen in (self._before | after).items()
            if self._stamp_before(file) != (after[file].stamp if file in after else None)
        }
        if not is_repeat and any(self._may_be_edited(file, seen) for file, seen in changed.items()):
            return False
        names = {seen.name for seen in changed.values()}
        self._outputs.update(names, (seen.slot for seen in changed.values()))
        self.written = sorted(names | {seen.folder for seen in changed.values() if seen.folder})
        hashes = {
            seen.name: self._hash(file, seen.stamp)
            for file, seen in after.items()
            if file not in changed and self._is_input(seen)
        }
        self.read = {name: value for name, value in hashes.items() if value not in self._known}
        return True

    def _stamp_before(self, file: Path) -> Stamp | None:
        return self._before[file].stamp if file in self._before else None

    def _is_old(self, stamp: Stamp | None) -> bool:
        return stamp is not None and stamp.changed <= self._since

    def _may_be_edited(self, file: Path, seen: _Seen) -> bool:
        is_output = seen.name in self._outputs or (seen.slot in self._outputs and not seen.folder)
        return not is_output and self._is_old(self._stamp_before(file))

    def _is_input(self, seen: _Seen) -> bool:
        """In a folder that runs write to, a new file is taken for that of another run."""
        is_beside_outputs = seen.slot in self._outputs and not self._is_old(seen.stamp)
        return not seen.folder or not (seen.name in self._outputs or is_beside_outputs)

    def _look(self) -> dict[Path, _Seen]:
        seen: dict[Path, _Seen] = {}
        for handed in self._handed:
            path = absolute(handed.folder / handed.text)
            is_folder = os.path.isdir(path)  # noqa: PTH112
            if is_folder:
                files = files_below(path) if "/" in handed.text and self._is_for_data(path) else []
            else:  # one that is missing now may be there tomorrow
                is_missing = not os.path.exists(path) and _LIKE_A_FILE.fullmatch(handed.text)  # noqa: PTH110
                files = [path] if is_missing or is_file(path) else []
            folder = f"{path if handed.is_fixed else self._name(path)}/" if is_folder and files else ""
            for file in files:
                name = str(file) if handed.is_fixed else self._name(file)
                seen.setdefault(file, _Seen(name, f"<{handed.slot}>", stamp_of(file), folder))
        return seen

    def _is_for_data(self, folder: Path) -> bool:
        """A folder that holds the whole project, or that all programs share, is no input."""
        places = Path(self._root + str(self._home)), Path.cwd(), Path(tempfile.gettempdir())
        return not any(place.is_relative_to(folder) for place in places) and not is_systems(folder / "_")

    def _name(self, file: Path) -> str:
        if file not in self._names:
            self._names[file] = name_of(file, self._home, self._root)
        return self._names[file]

    def _hash(self, file: Path, stamp: Stamp | None) -> str:
        if (file, stamp) not in self._hashes:
            self._hashes[file, stamp] = essence_of_file(file) if stamp else MISSING
        return self._hashes[file, stamp]
