"""The process that writes to MLflow.

The first line of its standard input names the campaigns. It follows the store until a second line arrives, and ends
at once if that input closes. It answers with a line for each campaign.
"""

import json
import os
import sys
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import BinaryIO, TextIO
from urllib.parse import urlsplit
from urllib.request import getproxies

from mlflow import MlflowClient

from sweep.store.atomic import locked, make_folder
from sweep.store.campaigns import Campaign
from sweep.store.tables import Store
from sweep.tracking.artifacts import log_artifacts
from sweep.tracking.deleting import delete_experiment, delete_runs
from sweep.tracking.following import copy_outdated, follow
from sweep.tracking.location import (
    MirrorError,
    embedded_database,
    server_uri,
    settle_database,
    tracking_uri,
    user_tracking_uri,
)
from sweep.tracking.migrating import make_current
from sweep.tracking.mirror import Failure, Mirrored
from sweep.tracking.names import ROLE_TAG
from sweep.tracking.owning import owned_runs, owner_tags
from sweep.tracking.throttling import throttle_process
from sweep.tracking.view import save_view


class _Finish(threading.Event):
    keys: list[str] | None = None  # what the line held

    def listen(self, lines: BinaryIO) -> None:
        for line in lines:
            if line.endswith(b"\n"):
                self.keys = json.loads(line)
                self.set()
        os._exit(1)  # the driver is gone


def _find(client: MlflowClient, campaign: Campaign) -> Mirrored:
    experiment = client.get_experiment_by_name(campaign.name)
    if experiment is None or experiment.lifecycle_stage != "active":
        return Mirrored()
    tags = {ROLE_TAG: "campaign"} | owner_tags(campaign.store)
    marked = client.search_runs(
        [experiment.experiment_id], " and ".join(f"tags.`{tag}` = '{tags[tag]}'" for tag in tags)
    )
    if marked:
        return Mirrored(experiment=experiment.experiment_id, parent=marked[0].info.run_id)
    parent = owned_runs(client, campaign.store, experiment.experiment_id).parent
    return Mirrored(experiment=experiment.experiment_id, parent=parent.run_id if parent else None)


def _attach(campaign: Campaign, _: _Finish) -> Mirrored:
    client = MlflowClient(tracking_uri(campaign.store))
    found = _find(client, campaign)
    if found.parent:
        log_artifacts(client, campaign, client.get_run(found.parent).info, [campaign.report_file])
    return found


def _present(campaign: Campaign, _: _Finish) -> Mirrored:
    client = MlflowClient(tracking_uri(campaign.store))
    found = _find(client, campaign)
    if found.experiment:
        save_view(client, found.experiment, campaign, present={})
    return found


def _forget(campaign: Campaign, finish: _Finish) -> Mirrored:
    finish.wait()
    with locked(campaign.mlflow_lock):
        client = MlflowClient(tracking_uri(campaign.store))
        if finish.keys is None:
            delete_experiment(client, campaign)
        else:
            delete_runs(client, campaign, set(finish.keys))
    return Mirrored()


def _open_database(store: Store) -> None:
    settle_database(store)
    if not user_tracking_uri():
        database = embedded_database(store)
        make_folder(database.parent)
        os.chdir(database.parent)  # MLflow makes an `mlruns` folder wherever it is started
        make_current(database)
        settle_database(store)  # a new database is the copy of one that was made for another store


def _skip_search_for_proxies(server: str) -> None:
    """If there is none. `requests` would read the whole environment twice for each request."""
    if not getproxies():
        os.environ["no_proxy"] = urlsplit(server).hostname or ""


def _failure(error: Exception) -> Failure:
    words = " ".join(str(error).split())
    if isinstance(error, MirrorError):
        return Failure(words, needs_a_hand=True)
    return Failure(f"{type(error).__name__}: {words}")


def _outcomes(job: str, root: Path, names: list[str], finish: _Finish) -> Mapping[str, Mirrored | Exception]:
    jobs_for_one: dict[str, Callable[[Campaign, _Finish], Mirrored]]
    jobs_for_one = {"mirror": follow, "attach": _attach, "present": _present, "forget": _forget}
    try:
        store = Store(root)
        _open_database(store)
        if server := server_uri():
            throttle_process(server)
            _skip_search_for_proxies(server)
        campaigns = [Campaign(store, name) for name in names]
        if job == "catch up":
            return copy_outdated(campaigns)
        return {campaign.name: jobs_for_one[job](campaign, finish) for campaign in campaigns}
    except Exception as error:
        return dict.fromkeys(names, error)


def main(job: str, root: str, answers: TextIO) -> None:
    names = json.loads(sys.stdin.buffer.readline())
    finish = _Finish()
    threading.Thread(target=finish.listen, args=[sys.stdin.buffer], daemon=True).start()
    for name, outcome in _outcomes(job, Path(root).absolute(), names, finish).items():
        answer = _failure(outcome) if isinstance(outcome, Exception) else outcome
        print(json.dumps([name, isinstance(answer, Failure), answer]), file=answers, flush=True)
    os._exit(0)  # MLflow's own shutdown takes a second and has nothing left to save
