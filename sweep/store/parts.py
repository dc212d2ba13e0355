"""The files of the tables. A *part* is one file of the same name in each table's folder, and never changes.

A part is written to `pending/`, then a note there says that it is whole and which parts it replaces, and then its
files are moved into place, that of the runs last. Anyone may finish what a note describes, at any time and any number
of times. So a killed command leaves nothing to undo, and no step depends on a lock.
"""

import json
import os
import re
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from sweep.store import older_releases
from sweep.store.atomic import flush, make_folder, replacing, share, writing
from sweep.store.schema import ESSENTIAL, SCHEMAS

_PART = re.compile(r"part-\d+-[0-9a-f]+\.parquet")
_ABANDONED_SECONDS = 7 * 86_400  # after which a draft that no note speaks of is taken for that of a killed command


class Parts:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._pending = root / "pending"

    def names(self) -> list[str]:
        """Of the parts whose runs are there, oldest first. It writes nothing."""
        names = self._listed()
        while (again := self._listed()) != names:  # a listing may miss files that are renamed meanwhile
            names = again
        replaced = {old for new, olds in self._notes().values() if self.is_whole(new) for old in olds if new in names}
        return sorted(names - replaced)

    def file(self, table: str, name: str) -> Path:
        return self.root / table / name

    def is_whole(self, name: str) -> bool:
        return all(self.file(table, name).exists() for table in ESSENTIAL)

    def size(self, name: str) -> int:
        return sum(_size(self.file(table, name)) for table in SCHEMAS)

    def write(self, tables: Mapping[str, pa.Table], replaces: Sequence[str] = ()) -> str:
        """Returns the new part's name."""
        name = f"part-{time.time_ns() // 10**6}-{uuid.uuid4().hex[:8]}.parquet"
        note = self._pending / f"{name}.json"
        try:
            for table in (table for table in SCHEMAS if table in ESSENTIAL or len(tables[table])):
                with writing(self.file(table, name)):
                    make_folder(self._pending)
                    draft = self._draft(table, name)
                    pq.write_table(tables[table], draft, compression="zstd", write_page_checksum=True)
                    flush(draft)
                    share(draft)
        except BaseException:
            for table in SCHEMAS:
                with suppress(OSError):
                    self._draft(table, name).unlink()
            raise
        with replacing(note) as draft:
            draft.write_text(json.dumps({"merged": name, "replaces": list(replaces)}))
        self._finish(note, name, replaces)
        return name

    def recover(self) -> None:
        """Finishes what other commands have begun."""
        notes = self._notes()
        for note, (name, replaces) in notes.items():
            self._finish(note, name, replaces)
        for draft in self._pending.glob("*.tmp"):
            with suppress(OSError):
                is_noted = any(draft.name.startswith(name) for name, _ in notes.values())
                if not is_noted and draft.stat().st_ctime < time.time() - _ABANDONED_SECONDS:
                    draft.unlink()

    def set_aside(self, name: str) -> Path:
        """Returns the folder that the part's files are now in."""
        folder = self.root / "damaged"
        with writing(folder):
            make_folder(folder)
            for table in reversed(SCHEMAS):
                with suppress(FileNotFoundError):
                    self.file(table, name).replace(folder / f"{table}-{name}")
        return folder

    def _finish(self, note: Path, name: str, replaces: Sequence[str]) -> None:
        for table in SCHEMAS:
            with writing(file := self.file(table, name)), suppress(FileNotFoundError):
                make_folder(file.parent)
                self._draft(table, name).replace(file)
                flush(file.parent)
        # In a store that is still being copied, the new part may be incomplete. Then the old ones must stay.
        if replaces and not all(_is_parquet(self.file(table, name)) for table in ESSENTIAL):
            return
        with writing(note):
            for old in replaces:
                for table in reversed(SCHEMAS):
                    self.file(table, old).unlink(missing_ok=True)
            note.unlink(missing_ok=True)

    def _draft(self, table: str, name: str) -> Path:
        return self._pending / f"{name}.{table}.tmp"

    def _listed(self) -> set[str]:
        try:
            return set(filter(_PART.fullmatch, os.listdir(self.root / "runs")))  # noqa: PTH208
        except (FileNotFoundError, NotADirectoryError):
            return set()

    def _notes(self) -> dict[Path, tuple[str, list[str]]]:
        """Each with the name of the new part, and those of the parts that it replaces."""
        notes = {}
        for file in (*self._pending.glob("part-*.json"), self.root / older_releases.COMPACTION_NOTE):
            with suppress(OSError, ValueError, KeyError, TypeError):
                note = json.loads(file.read_text())
                if all(map(_PART.fullmatch, [note["merged"], *note["replaces"]])):
                    notes[file] = note["merged"], note["replaces"]
        return notes


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except OSError:
        return 0


def _is_parquet(file: Path) -> bool:
    try:
        pq.read_metadata(file)
    except (OSError, pa.ArrowException):
        return False
    return True
