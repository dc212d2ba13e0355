"""Which runs of an experiment this store wrote. On a shared server, others may use the same experiment."""

import json
import socket
import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
from mlflow import MlflowClient
from mlflow.entities import ViewType

from sweep.api import InputError
from sweep.api.hashing import hash_content
from sweep.store.atomic import locked, replacing
from sweep.store.tables import Store
from sweep.tracking import bulk_sql
from sweep.tracking.bulk_sql import Tagged
from sweep.tracking.location import embedded_database, user_tracking_uri
from sweep.tracking.names import KEY_TAG, OWNER_TAG, PARENT_TAG, ROLE_TAG, SETTING_TAG

_TAGS = (KEY_TAG, ROLE_TAG, SETTING_TAG)
_FILE = "mlflow-owner.json"
_PAGE = 5000


class Owned(NamedTuple):
    runs: list[Tagged]  # once for each tag by which railsweep knows them
    has_others: bool = False  # whether the experiment has any other run

    @property
    def parent(self) -> str | None:
        return next((run.run_id for run in self.runs if (run.tag, run.value) == (ROLE_TAG, "campaign")), None)


def takes_bulk(store: Store) -> bool:
    return not user_tracking_uri() and bulk_sql.is_familiar(embedded_database(store))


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


def owned_runs(client: MlflowClient, store: Store, experiment: str) -> Owned:
    if takes_bulk(store):
        return Owned(list(bulk_sql.tagged(embedded_database(store), experiment, _TAGS)))
    runs = list(_all_runs(client, experiment))
    own = runs
    if owner := owner_tags(store).get(OWNER_TAG):
        older = _of_older_releases(store, runs)
        own = [run for run in runs if run.data.tags.get(OWNER_TAG) == owner or run.info.run_id in older]
    tagged = [
        Tagged(run.info.run_id, run.info.status, run.info.end_time, tag, run.data.tags[tag])
        for run in own
        for tag in run.data.tags.keys() & _TAGS
    ]
    return Owned(tagged, len(own) < len(runs))


def _all_runs(client: MlflowClient, experiment: str) -> Iterator[Any]:
    token = None
    while True:
        page = client.search_runs([experiment], "", ViewType.ACTIVE_ONLY, _PAGE, page_token=token)
        yield from page
        if not (token := page.token):
            return


def _of_older_releases(store: Store, runs: list[Any]) -> set[str]:
    """They left no mark. Ours are the runs that ended just when the store's did, and those that hold only such."""
    unmarked = [run for run in runs if OWNER_TAG not in run.data.tags]
    keys = [run.data.tags[KEY_TAG] for run in unmarked if KEY_TAG in run.data.tags]
    if not keys:
        return set()
    stored = store.read("runs", pa.array(keys, pa.string()), ["key", "finished"])
    ends = set(zip(stored["key"].to_pylist(), stored["finished"].cast(pa.int64()).to_pylist(), strict=True))
    own = {run.info.run_id for run in unmarked if (run.data.tags.get(KEY_TAG), run.info.end_time) in ends}
    children = defaultdict(set)
    for run in unmarked:
        if not run.data.tags.keys().isdisjoint(_TAGS):
            children[run.data.tags.get(PARENT_TAG)].add(run.info.run_id)
    for role in ("trial", "campaign"):
        holders = (run.info.run_id for run in unmarked if run.data.tags.get(ROLE_TAG) == role)
        own |= {holder for holder in holders if children[holder] and children[holder] <= own}
    return own
