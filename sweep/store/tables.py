"""The Parquet tables of a store.

Reading changes nothing. Writers take a lock to spare each other work, but lose nothing where it does not hold: a run
that two of them have stored is read once.
"""

import json
import logging
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.api.hashing import hash_content
from sweep.campaign.loss.status import FAILURES
from sweep.execute.pool import Finished
from sweep.store.atomic import MARKER, holding_off, locked, replacing
from sweep.store.parquet import Damaged, read_batches, read_file
from sweep.store.parts import Parts
from sweep.store.schema import ESSENTIAL, SCHEMAS, tables_of

log = logging.getLogger("sweep")

FORMAT = 1
_LOCK = ".lock"
_SMALL_BYTES = 4 * 2**20
_SMALL_PARTS_ALLOWED = 24
_ROWS_FILTERED_AT_ONCE = 200_000
_VERIFIED_BYTES = 64 * 2**20  # of the newest parts, whose every table is read before a campaign; of the rest, the runs
_REPEATED = ("params", "attributes", "origin")  # columns whose long values recur from row to row

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class _PartsChanged(Exception):
    """A part has been merged into another, or has turned out to be damaged."""


def _afresh(method: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Starts again whenever the parts change under it."""

    @wraps(method)
    def repeated(*arguments: Arguments.args, **options: Arguments.kwargs) -> Answer:
        while True:
            with suppress(_PartsChanged):
                return method(*arguments, **options)

    return repeated


def _undisturbed(
    method: Callable[Concatenate["Store", Arguments], Answer],
) -> Callable[Concatenate["Store", Arguments], Answer]:
    """Like `_afresh`, for reading. It starts again with the writers held off, or many of them could outrun it."""

    @wraps(method)
    def repeated(store: "Store", /, *arguments: Arguments.args, **options: Arguments.kwargs) -> Answer:
        with suppress(_PartsChanged):
            return method(store, *arguments, **options)
        with holding_off(store.root / _LOCK):
            return _afresh(method)(store, *arguments, **options)

    return repeated


class Store:
    def __init__(self, root: Path | str) -> None:
        """Opening writes nothing. A store that does not exist reads as empty."""
        self.root = Path(os.path.expanduser(root))  # noqa: PTH111 (it leaves ~old as it is)
        self._parts = Parts(self.root)
        self._keys: set[str] = set()
        self._indexed: set[str] = set()
        self._damaged: set[str] = set()  # parts whose runs count as not done
        self._unreadable: set[Path] = set()  # files of the other tables, which read as empty
        self._doubles: tuple[Sequence[str], Mapping[str, pa.Array]] = (), {}  # for these parts, the keys to pass over
        if self.exists():
            self._check_format()

    def exists(self) -> bool:
        return (self.root / MARKER).exists()

    def require(self) -> "Store":
        if not self.exists():
            raise InputError(f"{self.root}: there is no store here. Run a campaign first, or name one with --store.")
        return self

    def create(self) -> "Store":
        """Unless it exists."""
        if not self.exists():
            for name in (*ESSENTIAL, "campaigns", "mlflow"):
                if (self.root / name).exists() and not self.exists():
                    raise InputError(
                        f"{self.root} is not a store, yet holds {name}/. Give --store a new folder or, "
                        f"if this is the copy of a store, copy its {MARKER} too."
                    )
            with replacing(self.root / MARKER) as draft:
                draft.write_text(json.dumps({"format": FORMAT}) + "\n")
        return self

    @_undisturbed
    def keys(self) -> set[str]:
        """The key of every stored run, other commands' included."""
        return self._index(self._names())

    @_undisturbed
    def read(
        self,
        table: str,
        keys: pa.Array | None = None,
        columns: Sequence[str] | None = None,
        encoded: Sequence[str] = (),
    ) -> pa.Table:
        """The columns in `encoded` come as dictionaries, which saves memory where values repeat."""
        names = self._names()
        return self._read(table, names, keys, columns, encoded, self._doubles_among(names))

    def scan(self, table: str, keys: pa.Array, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """Like `read`, a batch at a time, for tables too large to hold."""
        while True:
            served = []
            try:
                doubles = self._doubles_among(names := self._names())
                for name in names:
                    own = keys.filter(pc.invert(pc.is_in(keys, doubles[name]))) if name in doubles else keys
                    for batch in self._batches(table, name, own, columns):
                        served.append(batch["key"].unique())
                        yield batch
                return
            except _PartsChanged:
                keys = keys.filter(pc.invert(pc.is_in(keys, pa.chunked_array(served, pa.string()).combine_chunks())))

    @_undisturbed
    def read_new_runs(self, seen: set[str]) -> pa.Table:
        """The runs in parts that are not yet in `seen`, which is brought up to date. A key may come twice."""
        names = self._names()
        runs = self._read("runs", [name for name in names if name not in seen])
        seen.update(names)
        return runs

    def verify(self) -> None:
        """Looks for damage now, so that the runs of a damaged part count as not done. It writes nothing."""
        size = 0
        for name in reversed(self._names()):
            size += self._parts.size(name)
            for table, schema in SCHEMAS.items():
                file = self._parts.file(table, name)
                columns: list[str] | None = None if table == "runs" or size < _VERIFIED_BYTES else []
                try:
                    for _ in read_batches(file, schema, columns, _REPEATED if table == "runs" else ()):
                        pass
                except FileNotFoundError:
                    continue  # a table may have been deleted to save space, or be on its way
                except Damaged:
                    self._note_damage(file)
                    break

    def set_damage_aside(self) -> None:
        if not self._damaged:  # then there is no need to wait for other commands
            self._parts.recover()
            return
        with self._writing():
            for name in sorted(self._damaged):
                if self._parts.file("runs", name).exists():
                    log.warning("The files of %s are now in %s.", name, self._parts.set_aside(name))

    @_afresh
    def append(self, finished: Sequence[Finished], batch: str = "") -> None:
        if not finished:
            return
        with self._writing():
            stored = self._index(self._names())
            if new := {run.key: (run, result) for run, result in finished if run.key not in stored}:
                self._indexed.add(self._parts.write(tables_of(list(new.values()), batch)))
                self._keys.update(new)
        self.compact()

    def append_own(self, finished: Sequence[Finished], batch: str) -> None:
        """For runs that no other command makes. It waits for no writer, and need not read what the store has."""
        if finished:
            self._parts.write(tables_of(finished, batch))
            self.compact(wait=False)

    @_afresh
    def take_from(self, other: "Store", keys: pa.Array) -> None:
        """Copies these runs with all their rows, a part at a time. Those that succeeded here already are left out."""
        names = other._names()
        doubles = other._doubles_among(names)
        with self._writing():
            own = self._read("runs", self._names_if_any_of(keys), keys, ["key", "status"])
            succeeded = own["key"].filter(pc.invert(_has_failed(own))).combine_chunks()
            keys = keys.filter(pc.invert(pc.is_in(keys, succeeded)))
            for name in names:
                if other._read("runs", [name], keys, ["key"], without=doubles):
                    self._parts.write({table: other._read(table, [name], keys, without=doubles) for table in SCHEMAS})

    def discard_failures(self, keys: pa.Array) -> None:
        """Forget the failed runs among these, so that they are done again."""
        self.discard(keys, among=failed_keys)

    @_afresh
    def discard(self, keys: pa.Array, among: Callable[[pa.Table], pa.Array] | None = None) -> None:
        """Removes these runs from every table. `among` picks some of them by their keys and statuses."""
        with self._writing():
            for name in self._names():
                found = self._read("runs", [name], keys, ["key", "status"])
                if unwanted := among(found) if among else found["key"].unique():
                    self._replace([name], {name: unwanted})
            self.forget_keys()

    def find_key(self, prefix: str) -> str:
        """The one key that starts with this."""
        keys = self.read("runs", columns=["key"])["key"]
        matches = keys.filter(pc.starts_with(keys, prefix.strip().lower())).to_pylist()
        if not matches:
            raise InputError(f"{self.root} has no run whose key starts with {prefix}. `sweep export` lists the keys.")
        if len(matches) > 1:
            raise InputError(f"{self.root} has {len(matches)} runs whose keys start with {prefix}. Give more of it.")
        return matches[0]

    @_afresh
    def compact(self, allowed: int = _SMALL_PARTS_ALLOWED, wait: bool = True) -> None:
        """Merge the small parts into one, if there are more than `allowed`. One that lacks a file is left alone."""
        with locked(self.root / _LOCK, wait) as is_free:
            if not is_free:
                return
            self._parts.recover()
            small = [name for name in self._names() if self._parts.size(name) < _SMALL_BYTES and self._is_sound(name)]
            if len(small) > allowed:
                self._replace(small, self._doubles_among(small))

    def recover(self) -> None:
        """Finishes what killed commands have begun."""
        with locked(self.root / _LOCK):
            self._parts.recover()

    def forget_keys(self) -> None:
        """Frees the memory of `keys`, which are read again when next needed."""
        self._keys.clear()
        self._indexed.clear()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with locked(self.root / _LOCK):
            self._parts.recover()
            yield

    def _replace(self, names: Sequence[str], without: Mapping[str, pa.Array]) -> None:
        sound = list(map(self._is_sound, names))
        tables = {table: self._read(table, names, without=without) for table in SCHEMAS}
        if sound != list(map(self._is_sound, names)):
            raise _PartsChanged
        merged = self._parts.write(tables, names)
        if self._indexed.issuperset(names):
            self._indexed.add(merged)
        self._indexed.difference_update(names)

    def _is_sound(self, name: str) -> bool:
        return self._parts.is_whole(name) and all(file.name != name for file in self._unreadable)

    def _check_format(self) -> None:
        marker = self.root / MARKER
        try:
            version = int(json.loads(marker.read_text())["format"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f'{marker}:1: cannot be read. Restore it; it held {{"format": {FORMAT}}}.') from None
        if version > FORMAT:
            raise InputError(f"{marker}: format {version} is newer than this railsweep's {FORMAT}. Upgrade railsweep.")

    def _names(self) -> list[str]:
        try:
            return [name for name in self._parts.names() if name not in self._damaged] if self.exists() else []
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Check its permissions.") from None

    def _names_if_any_of(self, keys: pa.Array) -> list[str]:
        names = self._names()
        return [] if self._index(names).isdisjoint(keys.to_pylist()) else names

    def _index(self, names: Sequence[str]) -> set[str]:
        if not self._indexed.issubset(names):  # another command has merged, discarded or set aside
            self.forget_keys()
        for name in set(names) - self._indexed:
            self._keys.update(self._read("runs", [name], None, ["key"])["key"].to_pylist())
            self._indexed.add(name)
        return self._keys

    def _doubles_among(self, names: Sequence[str]) -> Mapping[str, pa.Array]:
        """By part, the keys that another part has too and comes first for: a success, and then the earlier run."""
        if names != self._doubles[0]:
            doubles = defaultdict(list)
            keys = self._read("runs", names, None, ["key"])["key"] if len(names) > 1 else pa.array([], pa.string())
            if len(keys.unique()) < len(keys):
                counts = pc.value_counts(keys)
                twice = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
                copies = sorted(
                    (row["key"], row["status"] in FAILURES, row["finished"], name)
                    for name in names
                    for row in self._read("runs", [name], twice, ["key", "status", "finished"]).to_pylist()
                )
                owners: dict[str, str] = {}
                for key, _, _, name in copies:
                    if owners.setdefault(key, name) != name:
                        doubles[name].append(key)
            self._doubles = names, {name: pa.array(keys, pa.string()) for name, keys in doubles.items()}
        return self._doubles[1]

    def _read(
        self,
        table: str,
        names: Sequence[str],
        keys: pa.Array | None = None,
        columns: Sequence[str] | None = None,
        encoded: Sequence[str] = (),
        without: Mapping[str, pa.Array] | None = None,
    ) -> pa.Table:
        """`without` has the keys to leave out, by part."""
        schema = SCHEMAS[table]
        pieces = []
        unfiltered = []
        wanted = list(columns or schema.names)
        for name in names:
            left_out = (without or {}).get(name)
            needed = wanted if "key" in wanted or (keys is None and left_out is None) else ["key", *wanted]
            with self._reading(table, name) as file:
                rows = read_file(file, schema, needed, encoded)
                rows = rows if left_out is None else rows.filter(pc.invert(pc.is_in(rows["key"], left_out)))
                unfiltered.append(rows.select(wanted) if keys is None else rows)
            # Each filtering hashes all the keys anew, so small parts are filtered together.
            if unfiltered and (name == names[-1] or sum(map(len, unfiltered)) > _ROWS_FILTERED_AT_ONCE):
                piece = pa.concat_tables(unfiltered)
                unfiltered = []
                pieces.append(piece if keys is None else piece.filter(pc.is_in(piece["key"], keys)).select(wanted))
        return pa.concat_tables(pieces or [schema.empty_table().select(wanted)])

    def _batches(
        self, table: str, name: str, keys: pa.Array, columns: Sequence[str] | None
    ) -> Iterator[pa.RecordBatch]:
        with self._reading(table, name) as file:
            for batch in read_batches(file, SCHEMAS[table], columns, ["key"]):
                # Each distinct key is looked up once, however many rows it has.
                encoded = batch["key"]
                if (wanted := pc.is_in(encoded.dictionary, keys)).true_count:
                    batch = batch.filter(wanted.take(encoded.indices))
                    yield batch.set_column(0, "key", batch["key"].cast(pa.string()))

    @contextmanager
    def _reading(self, table: str, name: str) -> Iterator[Path]:
        """A part's runs stand without its other tables, which read as empty if they are missing or damaged."""
        file = self._parts.file(table, name)
        try:
            yield file
        except FileNotFoundError:
            if table == "runs" and file.is_symlink():
                self._note_damage(file)
            if table == "runs" or not self._parts.file("runs", name).exists():
                raise _PartsChanged from None
        except Damaged:
            if table == "runs":
                self._note_damage(file)
                raise _PartsChanged from None
            if file not in self._unreadable:
                self._unreadable.add(file)
                cure = f"Restore it, or delete {self._parts.file('runs', name)} to have those runs redone."
                log.warning("%s is damaged, so the %s of its runs are left out. %s", file, table, cure)

    def _note_damage(self, file: Path) -> None:
        self._damaged.add(file.name)
        log.warning("%s is damaged, so its runs count as not done.", file)


def failed_keys(runs: pa.Table) -> pa.Array:
    return runs["key"].filter(_has_failed(runs)).unique()


def hash_failures(runs: pa.Table) -> str:
    """A hash of which of these runs failed. It changes when a merge or another campaign cures one."""
    return hash_content(sorted(failed_keys(runs).to_pylist()))


def _has_failed(runs: pa.Table) -> pa.ChunkedArray:
    return pc.is_in(runs["status"], pa.array([status.value for status in FAILURES]))
