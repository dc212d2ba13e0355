"""The Parquet tables. A *part* is one file of the same name in each table's folder.

Every change happens under the store's lock and ends by renaming the part's file of runs into place.
Whatever a killed command left half done is therefore recognised, and undone or finished, by the next.
"""

import json
import logging
import os
import re
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filelock import FileLock

from sweep.api import InputError
from sweep.execute.pool import Finished
from sweep.store.atomic import replacing
from sweep.store.schema import SCHEMAS, tables_of

log = logging.getLogger("sweep")

FORMAT = 1
_PART = re.compile(r"part-\d+-[0-9a-f]+\.parquet")
_SMALL_BYTES = 4 * 2**20
_SMALL_PARTS_ALLOWED = 24
_ROWS_FILTERED_AT_ONCE = 200_000

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class _PartSetAside(InputError):
    pass


def _past_damage(method: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Starts again whenever a part turns out to be damaged."""

    @wraps(method)
    def repeated(*arguments: Arguments.args, **options: Arguments.kwargs) -> Answer:
        while True:
            with suppress(_PartSetAside):
                return method(*arguments, **options)

    return repeated


class Store:
    def __init__(self, root: Path | str, *, create: bool = False) -> None:
        """Opening writes nothing unless `create`; a store that does not exist reads as empty."""
        self.root = Path(root).expanduser()
        self._lock = FileLock(self.root / ".lock")
        self._journal = self.root / "compaction.json"
        self._keys: set[str] = set()
        self._indexed: set[str] = set()
        self._verified: set[str] = set()
        if create and not self.exists():
            self._create()
        if self.exists():
            self._check_format()

    def exists(self) -> bool:
        return (self.root / "store.json").exists()

    def require(self) -> "Store":
        if not self.exists():
            raise InputError(f"{self.root}: there is no store here. Run a campaign first, or name one with --store.")
        return self

    @_past_damage
    def keys(self) -> set[str]:
        """The key of every stored run, other commands' included."""
        with self._parts() as parts:
            return self._index(parts)

    @_past_damage
    def append(self, finished: Sequence[Finished]) -> None:
        with self._parts() as parts:
            stored = self._index(parts)
            if new := {run.key: (run, result) for run, result in finished if run.key not in stored}:
                name = _new_name()
                self._write(name, tables_of(list(new.values())))
                self._keys.update(new)
                self._indexed.add(name)
        self.compact(_SMALL_PARTS_ALLOWED)

    @_past_damage
    def discard(self, keys: pa.Array) -> None:
        """Forget these runs, so that they are done again."""
        with self._parts() as parts:
            for name in parts:
                if self._read("runs", [name], keys, ["key"]):
                    tables = {table: self._read(table, [name], None, None) for table in SCHEMAS}
                    kept = {
                        table: rows.filter(pc.invert(pc.is_in(rows["key"], keys))) for table, rows in tables.items()
                    }
                    self._replace([name], kept)
            self.forget_keys()

    def forget_keys(self) -> None:
        """Frees the memory of `keys`, which are read again when next needed."""
        self._keys.clear()
        self._indexed.clear()

    @_past_damage
    def read(
        self,
        table: str,
        keys: pa.Array | None = None,
        columns: Sequence[str] | None = None,
        encoded: Sequence[str] = (),
    ) -> pa.Table:
        """The columns in `encoded` come as dictionaries, which saves memory where values repeat."""
        with self._parts() as parts:
            return self._read(table, parts, keys, columns, encoded)

    def scan(self, table: str, keys: pa.Array, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """Like `read`, a batch at a time, for tables too large to hold."""
        with self._parts() as parts:
            for name in parts:
                with self._opened(table, name, ["key"]) as file:
                    for batch in file.iter_batches(50_000, columns=columns):
                        # Each distinct key is looked up once, however many rows it has.
                        encoded = batch["key"]
                        if (wanted := pc.is_in(encoded.dictionary, keys)).true_count:
                            batch = batch.filter(wanted.take(encoded.indices))
                            yield batch.set_column(0, "key", batch["key"].cast(pa.string()))

    @_past_damage
    def read_new_runs(self, seen: set[str]) -> pa.Table:
        """The runs in parts that are not yet in `seen`, which is brought up to date."""
        with self._parts() as parts:
            runs = self._read("runs", [name for name in parts if name not in seen], None, None)
            seen.update(parts)
            return runs

    @_past_damage
    def compact(self, allowed: int) -> None:
        """Merge the small parts into one, if there are more than `allowed`."""
        with self._parts() as parts:
            small = [name for name in parts if sum(f.stat().st_size for f in self._files(name)) < _SMALL_BYTES]
            if len(small) <= allowed:
                return
            self._replace(small, {table: self._read(table, small, None, None) for table in SCHEMAS})

    def _replace(self, names: Sequence[str], tables: Mapping[str, pa.Table]) -> None:
        merged = _new_name()
        with replacing(self._journal) as draft:
            draft.write_text(json.dumps({"merged": merged, "replaces": names}))
        self._write(merged, tables)
        if self._indexed.issuperset(names):
            self._indexed.add(merged)
        self._indexed.difference_update(names)
        self._finish_compaction()

    def _create(self) -> None:
        for name in (*SCHEMAS, "campaigns", "mlflow"):
            if (self.root / name).exists() and not self.exists():
                raise InputError(f"{self.root} is not a store, yet holds {name}/. Give --store a new folder.")
        with replacing(self.root / "store.json") as draft:
            draft.write_text(json.dumps({"format": FORMAT}) + "\n")

    def _check_format(self) -> None:
        marker = self.root / "store.json"
        try:
            version = int(json.loads(marker.read_text())["format"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f'{marker}:1: cannot be read. Restore it; it held {{"format": {FORMAT}}}.') from None
        if version > FORMAT:
            raise InputError(f"{marker}: format {version} is newer than this railsweep's {FORMAT}. Upgrade railsweep.")

    @contextmanager
    def _parts(self) -> Iterator[list[str]]:
        """Holds the lock, and yields the names of the whole parts, oldest first."""
        writable = self.exists() and os.access(self.root, os.W_OK)
        with self._lock if writable else nullcontext():
            if writable:
                self._recover()
            yield sorted(self._names("runs") - self._replaced()) if self.exists() else []

    def _recover(self) -> None:
        self._finish_compaction()
        whole = self._names("runs")
        for table in SCHEMAS:
            for name in self._names(table) - whole:
                (self.root / table / name).unlink()
            for draft in (self.root / table).glob(".*.tmp"):
                draft.unlink()
        for name in whole - self._verified:
            try:
                for file in self._files(name):
                    pq.read_metadata(file)
                self._verified.add(name)
            except (pa.ArrowInvalid, FileNotFoundError):
                self._set_aside(name, file)

    def _set_aside(self, name: str, culprit: Path) -> None:
        folder = self.root / "damaged"
        folder.mkdir(exist_ok=True)
        for file in reversed(self._files(name)):
            if file.exists():
                file.replace(folder / f"{file.parent.name}-{name}")
        self.forget_keys()
        log.warning("%s is damaged. Its part is now in %s, and its runs count as not done.", culprit, folder)

    def _replaced(self) -> set[str]:
        if not self._journal.exists():
            return set()
        journal = json.loads(self._journal.read_text())
        return set(journal["replaces"]) if (self.root / "runs" / journal["merged"]).exists() else set()

    def _finish_compaction(self) -> None:
        for name in self._replaced():
            for file in reversed(self._files(name)):
                file.unlink(missing_ok=True)
        self._journal.unlink(missing_ok=True)

    def _names(self, table: str) -> set[str]:
        return {file.name for file in (self.root / table).glob("part-*") if _PART.fullmatch(file.name)}

    def _files(self, name: str) -> list[Path]:
        return [self.root / table / name for table in SCHEMAS]

    def _index(self, parts: Sequence[str]) -> set[str]:
        if not self._indexed.issubset(parts):  # another command has merged, discarded or set aside
            self.forget_keys()
        for name in set(parts) - self._indexed:
            self._keys.update(self._read("runs", [name], None, ["key"])["key"].to_pylist())
            self._indexed.add(name)
        return self._keys

    def _write(self, name: str, tables: Mapping[str, pa.Table]) -> None:
        for table in SCHEMAS:
            with replacing(self.root / table / name) as draft:
                pq.write_table(tables[table], draft, compression="zstd", write_page_checksum=True)
        self._verified.add(name)

    @contextmanager
    def _opened(self, table: str, name: str, encoded: Sequence[str]) -> Iterator[Any]:
        path = self.root / table / name
        try:
            with pq.ParquetFile(path, read_dictionary=encoded, page_checksum_verification=True) as file:
                yield file
        except (pa.ArrowInvalid, OSError) as error:
            if getattr(error, "errno", None) or not os.access(self.root, os.W_OK):
                raise InputError(f"{path}: cannot be read ({error}). Check it and the store's permissions.") from None
            self._set_aside(name, path)
            raise _PartSetAside(f"{path} was damaged. Run the same command again.") from None

    def _read(
        self,
        table: str,
        parts: Sequence[str],
        keys: pa.Array | None,
        columns: Sequence[str] | None,
        encoded: Sequence[str] = (),
    ) -> pa.Table:
        pieces, unfiltered = [], []
        for name in parts:
            with self._opened(table, name, encoded) as file:
                unfiltered.append(file.read(columns, use_threads=False))
            # Each filtering hashes all the keys anew, so small parts are filtered together.
            if name == parts[-1] or sum(map(len, unfiltered)) > _ROWS_FILTERED_AT_ONCE:
                piece, unfiltered = pa.concat_tables(unfiltered), []
                pieces.append(piece if keys is None else piece.filter(pc.is_in(piece["key"], keys)))
        return pa.concat_tables(pieces or [SCHEMAS[table].empty_table().select(columns or SCHEMAS[table].names)])


def _new_name() -> str:
    return f"part-{time.time_ns() // 10**6}-{uuid.uuid4().hex[:8]}.parquet"
