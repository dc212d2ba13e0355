"""The order in which a race proposed candidates and judged runs, so that a killed study goes on from where it was."""

import json
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from sweep.store.atomic import replacing

PROPOSED = "proposed"
JUDGED = "judged"

Entry = list[Any]  # its kind, and then what JSON can hold


class Journal:
    """A resumed race follows the entries for as long as it meets the same again. The rest are then replaced."""

    def __init__(self, path: Path | None, study: str) -> None:
        """`study` is a hash of all that shapes the race. Without a path, nothing is kept."""
        self._path = path
        self._file: TextIO | None = None
        self._ahead: deque[str] = deque()
        self._behind: list[str] = []
        if path:
            with suppress(OSError):
                self._ahead.extend(path.read_text(errors="replace").splitlines())
        self.note(["study", study])

    def expected(self, kind: str) -> Entry | None:
        """The rest of the next entry, if the race has been here before and the entry is of this kind."""
        with suppress(IndexError, ValueError, TypeError):
            own, *rest = json.loads(self._ahead[0])
            return rest if own == kind else None
        return None

    def note(self, entry: Entry) -> None:
        line = json.dumps(entry)
        if self._ahead and self._ahead[0] == line:
            self._behind.append(self._ahead.popleft())
            return
        self._ahead.clear()
        if self._path and not self._file:
            with replacing(self._path) as draft:
                draft.write_text("".join(f"{earlier}\n" for earlier in self._behind))
            self._file = self._path.open("a", buffering=1)
        if self._file:
            self._file.write(f"{line}\n")

    def close(self) -> None:
        if self._file:
            self._file.close()
