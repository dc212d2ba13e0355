"""Bringing one store's runs and campaigns into another. Nothing is overwritten, and each step can be taken again."""

import itertools
import json
import uuid
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from sweep.campaign.loss.status import FAILURES, OBJECTIVE2
from sweep.store import calibrations
from sweep.store.atomic import copy_whole, make_folder, replacing, writing
from sweep.store.campaigns import Campaign
from sweep.store.reuse.same_result import differences, parts_of_row
from sweep.store.reuse.versions import Versions
from sweep.store.schema import SCHEMAS
from sweep.store.tables import Store, failed_keys

DISAGREEMENTS = pa.schema(
    [
        *((name, pa.string()) for name in ("key", "solver", "instance")),
        ("seed", pa.int64()),
        ("status", pa.string()),
        ("objective", pa.float64()),
        ("other_status", pa.string()),
        ("other_objective", pa.float64()),
        (OBJECTIVE2, pa.float64()),
        (f"other_{OBJECTIVE2}", pa.float64()),
        ("repeatable", pa.bool_()),  # false where a time limit or a failure explains the difference
    ]
)


def disagreements(store: Store, other: Store) -> pa.Table:
    """The runs that both have, with different results."""
    columns = ["key", "solver", "instance", "seed", "status", "objective", "repeatable", "metrics"]
    theirs = other.read("runs", columns=columns)
    ours = _stored(store, theirs["key"].combine_chunks(), columns)
    theirs = theirs.take(pc.index_in(ours["key"], theirs["key"].combine_chunks()))
    rows = []
    for own, foreign in zip(_outcomes(ours), _outcomes(theirs), strict=True):
        if differences(parts_of_row(own), parts_of_row(foreign)):
            is_repeatable = all(run["repeatable"] and run["status"] not in FAILURES for run in (own, foreign))
            others = {f"other_{name}": foreign[name] for name in ("status", "objective", OBJECTIVE2)}
            rows.append(own | others | {"repeatable": is_repeatable})
    return pa.Table.from_pylist(rows, DISAGREEMENTS)


def _stored(store: Store, keys: pa.Array, columns: list[str]) -> pa.Table:
    """The stores of shards have no run in common, which the index of keys tells without reading."""
    if store.keys().isdisjoint(keys.to_pylist()):
        return SCHEMAS["runs"].empty_table().select(columns)
    return store.read("runs", keys, columns)


def _outcomes(runs: pa.Table) -> Any:
    runs = runs.append_column(OBJECTIVE2, pc.map_lookup(runs["metrics"], OBJECTIVE2, "first"))
    return itertools.chain.from_iterable(batch.to_pylist() for batch in runs.to_batches(max_chunksize=10_000))


def merge_runs(store: Store, versions: Versions, other: Store) -> tuple[int, int]:
    """Returns how many were brought in, and how many were left out because their key stands for other code here.

    A run that failed here gives way to one that succeeded there. `versions` are this store's, and learn the other's.
    """
    theirs = other.read("runs", columns=["key", "status", "solver", "solver_version"])
    count = len(theirs)
    for solver, version in versions.take_in(Versions(other)):
        theirs = theirs.filter((pc.field("solver") != solver) | (pc.field("solver_version") != version))
    keys = theirs["key"].combine_chunks()
    ours = _stored(store, keys, ["key", "status"])
    new = _without(keys, ours["key"].combine_chunks())
    succeeded = _without(keys, failed_keys(theirs))
    mended = succeeded.filter(pc.is_in(succeeded, failed_keys(ours)))
    for folder in ("versions", "looks", calibrations.FOLDER):
        _copy_new_files(other.root / folder, store.root / folder)
    store.take_from(other, pa.concat_arrays([new, mended]))
    if ours:
        store.discard_failures(succeeded)
    store.compact()
    return len(new) + len(mended), count - len(theirs)


def _without(keys: pa.Array, others: pa.Array) -> pa.Array:
    return keys.filter(pc.invert(pc.is_in(keys, others)))


def _copy_new_files(source: Path, target: Path) -> None:
    for file in source.glob("[!.]*"):
        if file.is_file() and not (target / file.name).exists():
            copy_whole(file, target / file.name)


def has_other_calibration(store: Store, other: Store) -> bool:
    """Whether the two have scaled the same setting for equal time, to different values."""
    theirs = (other.root / calibrations.FOLDER).glob("*.json")
    pairs = ((store.root / calibrations.FOLDER / file.name, file) for file in theirs)
    return any(own.exists() and own.read_bytes() != foreign.read_bytes() for own, foreign in pairs)


def merge_campaign(store: Store, foreign: Campaign) -> Campaign:
    """Returns its record in this store. If another campaign has its name, it gets a number."""
    members = foreign.members()
    manifest = foreign.manifest()
    for number in itertools.count(1):
        campaign = Campaign(store, foreign.name if number == 1 else f"{foreign.name}-{number}")
        if not campaign.folder.exists():
            break
        if campaign.exists() and campaign.members().equals(members):
            if foreign.shards_file.exists():
                copy_whole(foreign.shards_file, campaign.shards_file)
            return campaign
    draft = store.root / "pending" / f"merging-{uuid.uuid4().hex}"
    with writing(campaign.folder):
        for file in foreign.portable_files():
            copy_whole(file, draft / file.name)
        with replacing(draft / campaign.manifest_file.name) as copy:
            copy.write_text(json.dumps(manifest | {"name": campaign.name}, indent=1) + "\n")
        make_folder(campaign.folder.parent)
        draft.rename(campaign.folder)
    return campaign
