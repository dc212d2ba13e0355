"""Which runs of an experiment this store wrote. On a shared server, others may use the same experiment."""

import json
import socket
import uuid
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from sweep.api import InputError
from sweep.api.hashing import hash_content
from sweep.store.atomic import locked, replacing
from sweep.store.tables import Store
from sweep.tracking.listing import ListedRun, listing_of
from sweep.tracking.location import user_tracking_uri
from sweep.tracking.names import IDENTIFYING_TAGS, KEY_TAG, OWNER_TAG, PARENT_TAG, ROLE_TAG, SETTING_TAG

if TYPE_CHECKING:
    from mlflow import MlflowClient

_FILE = "mlflow-owner.json"


@dataclass(frozen=True)
class Owned:
    runs: Sequence[ListedRun] = ()
    has_others: bool = False  # whether the experiment has any other run

    @cached_property
    def parent(self) -> ListedRun | None:
        return next((run for run in self.runs if run.tags.get(ROLE_TAG) == "campaign"), None)

    @cached_property
    def trials(self) -> dict[str, str]:
        """The ids of a study's candidates, by their settings."""
        return {run.tags[SETTING_TAG]: run.run_id for run in self.runs if SETTING_TAG in run.tags}

    @cached_property
    def by_key(self) -> dict[str, ListedRun]:
        """Of several with one key, the one that ended last."""
        in_order = sorted(self.runs, key=lambda run: run.ended or 0)
        return {run.tags[KEY_TAG]: run for run in in_order if KEY_TAG in run.tags}

    @cached_property
    def leftovers(self) -> list[str]:
        """The ids of open runs whose key has another run. A request that was given up may arrive all the same."""
        still_open = (run for run in self.runs if run.ended is None and KEY_TAG in run.tags)
        return [run.run_id for run in still_open if run.run_id != self.by_key[run.tags[KEY_TAG]].run_id]


def owner_tags(store: Store) -> dict[str, str]:
    """A store keeps its mark when it is moved. A copy gets its own. The store's own database needs none."""
    if not user_tracking_uri():
        return {}
    root = store.root.resolve()
    with locked(root / ".lock"):
        owner, place = _read(root)
        if place != str(root):
            is_copy = place and _read(Path(place))[0] == owner
            owner = uuid.uuid4().hex if is_copy or not owner else owner
            try:
                with replacing(root / _FILE) as draft:
                    draft.write_text(json.dumps({"owner": owner, "place": str(root)}) + "\n")
            except InputError:  # a store that is closed to writing
                owner = hash_content([socket.gethostname(), str(root)])
    return {OWNER_TAG: owner}


def _read(root: Path) -> tuple[str, str]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        said = json.loads((root / _FILE).read_text())
        return said["owner"], said["place"]
    return "", ""


def owned_runs(client: "MlflowClient", store: Store, experiment: str) -> Owned:
    return owned_among(store, listing_of(client, store).runs([experiment]))


def owned_among(store: Store, runs: Sequence[ListedRun]) -> Owned:
    """`runs` are all those of one experiment."""
    own = runs
    if owner := owner_tags(store).get(OWNER_TAG):
        older = _of_older_releases(store, runs)
        own = [run for run in runs if run.tags.get(OWNER_TAG) == owner or run.run_id in older]
    return Owned(list(filter(_is_identified, own)), len(own) < len(runs))


def _is_identified(run: ListedRun) -> bool:
    return not run.tags.keys().isdisjoint(IDENTIFYING_TAGS)


def _of_older_releases(store: Store, runs: Sequence[ListedRun]) -> set[str]:
    """They left no mark. Ours are the runs that ended just when the store's did, and those that hold only such."""
    unmarked = [run for run in runs if OWNER_TAG not in run.tags]
    keys = [run.tags[KEY_TAG] for run in unmarked if KEY_TAG in run.tags]
    if not keys:
        return set()
    stored = store.read("runs", pa.array(keys, pa.string()), ["key", "finished"])
    ends = set(zip(stored["key"].to_pylist(), stored["finished"].cast(pa.int64()).to_pylist(), strict=True))
    own = {run.run_id for run in unmarked if (run.tags.get(KEY_TAG), run.ended) in ends}
    children = defaultdict(set)
    for run in filter(_is_identified, unmarked):
        children[run.tags.get(PARENT_TAG)].add(run.run_id)
    for role in ("trial", "campaign"):
        holders = (run.run_id for run in unmarked if run.tags.get(ROLE_TAG) == role)
        own |= {holder for holder in holders if children[holder] and children[holder] <= own}
    return own
