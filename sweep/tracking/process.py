"""The process that writes to MLflow.

The first line of its standard input names the campaigns. It follows the store until a second line arrives, and ends
at once if that input closes. It answers with a line for each campaign.
"""

import json
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, TextIO

from mlflow import MlflowClient

from sweep.store.atomic import locked, make_folder
from sweep.store.campaigns import Campaign
from sweep.store.tables import Store
from sweep.tracking.artifacts import log_artifacts
from sweep.tracking.deleting import delete_experiment, delete_runs
from sweep.tracking.location import MirrorError, embedded_database, settle_database, tracking_uri, user_tracking_uri
from sweep.tracking.migrating import make_current
from sweep.tracking.mirror import Failure, Mirrored
from sweep.tracking.names import ROLE_TAG
from sweep.tracking.owning import owned_runs, owner_tags
from sweep.tracking.view import save_view
from sweep.tracking.writer import Writer

_RETRY_SECONDS = 5
_LAST_PAUSES = (1, 3)  # seconds before further attempts, once the campaign has ended


class _Finish(threading.Event):
    keys: list[str] | None = None  # what the line held

    def listen(self, lines: BinaryIO) -> None:
        for line in lines:
            if line.endswith(b"\n"):
                self.keys = json.loads(line)
                self.set()
        os._exit(1)  # the driver is gone


def _mirror(campaign: Campaign, finish: _Finish) -> Mirrored:
    with locked(campaign.mlflow_lock), tempfile.TemporaryDirectory() as scratch:
        return _follow(campaign, finish, Path(scratch))


def _follow(campaign: Campaign, finish: _Finish, scratch: Path) -> Mirrored:
    """Starts afresh after any error, for as long as the campaign runs or each attempt gets further."""
    added = 0
    summary = None
    last_pauses = iter(_LAST_PAUSES)
    while True:
        writer = None
        is_last = finish.is_set()
        try:
            writer = Writer(campaign)
            while not finish.wait(1):
                writer.copy_new_runs()
            summary = summary or _summary(campaign, scratch)
            total = writer.finish(summary)
            return Mirrored(added + writer.added, total)
        except Exception as error:
            if writer and writer.added:
                added += writer.added
            elif is_last:
                if isinstance(error, MirrorError) or not (pause := next(last_pauses, 0)):
                    raise
                time.sleep(pause)
            finish.wait(_RETRY_SECONDS)


def _summary(campaign: Campaign, scratch: Path) -> Path:
    """A folder with the findings, and the report's first tables and figures in the forms that MLflow can show."""
    from sweep.reporting.page import write_summary

    folder = scratch / "summary"
    folder.mkdir()
    try:
        findings = write_summary(campaign, folder)
    except Exception as error:  # the runs belong in MLflow all the same
        findings = [f"There is no summary: {error}"]
    (folder / "findings.txt").write_text("\n\n".join(findings) + "\n", encoding="utf-8")
    return folder


def _find(client: MlflowClient, campaign: Campaign) -> Mirrored:
    experiment = client.get_experiment_by_name(campaign.name)
    if experiment is None or experiment.lifecycle_stage != "active":
        return Mirrored()
    tags = {ROLE_TAG: "campaign"} | owner_tags(campaign.store)
    marked = client.search_runs(
        [experiment.experiment_id], " and ".join(f"tags.`{tag}` = '{tags[tag]}'" for tag in tags)
    )
    parent = marked[0].info.run_id if marked else owned_runs(client, campaign.store, experiment.experiment_id).parent
    return Mirrored(experiment=experiment.experiment_id, parent=parent)


def _attach(campaign: Campaign, _: _Finish) -> Mirrored:
    client = MlflowClient(tracking_uri(campaign.store))
    found = _find(client, campaign)
    if found.parent:
        log_artifacts(client, campaign, found.parent, [campaign.report_file])
    return found


def _present(campaign: Campaign, _: _Finish) -> Mirrored:
    client = MlflowClient(tracking_uri(campaign.store))
    found = _find(client, campaign)
    if found.experiment:
        save_view(client, found.experiment, campaign)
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


def _failure(error: Exception) -> Failure:
    words = " ".join(str(error).split())
    if isinstance(error, MirrorError):
        return Failure(words, needs_a_hand=True)
    return Failure(f"{type(error).__name__}: {words}")


def _outcomes(job: str, root: Path, names: list[str], finish: _Finish) -> Iterator[Mirrored | Failure]:
    """One for each name."""
    jobs: dict[str, Callable[[Campaign, _Finish], Mirrored]]
    jobs = {"mirror": _mirror, "attach": _attach, "present": _present, "forget": _forget}
    try:
        store = Store(root)
        _open_database(store)
    except Exception as error:
        yield from [_failure(error)] * len(names)
        return
    for name in names:
        try:
            yield jobs[job](Campaign(store, name), finish)
        except Exception as error:
            yield _failure(error)


def main(job: str, root: str, answers: TextIO) -> None:
    names = json.loads(sys.stdin.buffer.readline())
    finish = _Finish()
    threading.Thread(target=finish.listen, args=[sys.stdin.buffer], daemon=True).start()
    for name, outcome in zip(names, _outcomes(job, Path(root).absolute(), names, finish), strict=True):
        print(json.dumps([name, isinstance(outcome, Failure), outcome]), file=answers, flush=True)
    os._exit(0)  # MLflow's own shutdown takes a second and has nothing left to save
