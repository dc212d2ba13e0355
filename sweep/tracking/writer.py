"""Copying a campaign to MLflow: one experiment, one parent run, and one run for each key.

What is missing is learnt from MLflow itself, so the writer can be killed at any moment.
"""

import json
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunInfo
from mlflow.exceptions import MlflowException

from sweep.api.hashing import digest
from sweep.campaign.loss.status import FAILURES
from sweep.store.atomic import replacing
from sweep.store.campaigns import Campaign, asks_as_it_goes
from sweep.store.schema import ESSENTIAL
from sweep.store.views import campaign_table, joined, write_table
from sweep.tracking import bulk_sql
from sweep.tracking.artifacts import delete_folder, log_artifacts, log_folder
from sweep.tracking.bulk_sql import Entry
from sweep.tracking.fingerprints import fingerprint, hash_campaign
from sweep.tracking.listing import takes_bulk
from sweep.tracking.location import embedded_database, receipt, state_of, tracking_uri, user_tracking_uri
from sweep.tracking.names import (
    FINGERPRINT_TAG,
    IDENTIFYING_TAGS,
    KEY_TAG,
    OWNER_TAG,
    PARENT_TAG,
    ROLE_TAG,
    SETTING_TAG,
    metrics_of,
    params_of,
)
from sweep.tracking.owning import Owned, owned_runs, owner_tags
from sweep.tracking.parallel import READING, call_each
from sweep.tracking.view import save_view, view_tags
from sweep.verdict.study_record import read_study

_BATCH = 100  # MLflow's limit on parameters in one call
_CREATE_ATTEMPTS = 5
_TAGGED_COLUMNS = ("status", "variant", "error", "solver_version")


class Writer:
    def __init__(self, campaign: Campaign) -> None:
        self.campaign = campaign
        self._client = MlflowClient(tracking_uri(campaign.store))
        self._owner = owner_tags(campaign.store)
        self._database = embedded_database(campaign.store)
        self._bulk = takes_bulk(campaign.store)
        self._seen: set[str] = set()
        self._added: list[str] = []  # keys; threads can append to a list, but not add to a number
        self._members = campaign.members()
        self._is_study = campaign.manifest()["kind"] == "study"
        self._grows = asks_as_it_goes(campaign.manifest())
        self._experiment, self._experiment_tags, owned = self._open_experiment()
        self._has_older_files = owned.parent is not None
        self._parent = self._open_parent(owned)
        self._trials = dict(owned.trials)
        # By key: MLflow's id, and the end of a closed run.
        self._runs = {key: (run.run_id, run.ended) for key, run in owned.by_key.items()}
        call_each(self._delete, owned.leftovers)

    @property
    def added(self) -> int:
        return len(self._added)

    def copy_new_runs(self) -> None:
        if self._grows and not (members := self.campaign.members()).equals(self._members):
            self._members = members
            self._seen.clear()  # a study names its runs as it goes, some after they are stored
        with READING:
            runs = joined(self._members, self.campaign.store.read_new_runs(self._seen))
        for batch in runs.to_batches(1000):
            self._copy(batch.to_pylist())

    def finish(self, summary: Path) -> int:
        """Attach the tables and the folder `summary` to the parent run. Returns how many of the runs MLflow has."""
        # Hashed first, so that whatever changes from now on counts as not copied.
        members = self.campaign.members()
        columns = ["key", "instance", "status", "finished"]
        runs = joined(members, self.campaign.store.read("runs", members["key"].combine_chunks(), columns))
        campaign_hash = hash_campaign(self.campaign, runs)
        self.copy_new_runs()
        self._attach_files(summary)
        save_view(self._client, self._experiment, self.campaign, self._experiment_tags)
        self._log_scores()
        self._client.set_terminated(self._parent.run_id)
        keys = set(runs["key"].to_pylist())
        if keys <= self._runs.keys():
            ends = {key: ended for key, (_, ended) in self._runs.items()}
            self._client.set_tag(self._parent.run_id, FINGERPRINT_TAG, fingerprint(campaign_hash, ends, self._trials))
            with replacing(receipt(self.campaign)) as draft:
                draft.write_text(state_of(runs))
        return len(keys & self._runs.keys())

    def _attach_files(self, summary: Path) -> None:
        with tempfile.TemporaryDirectory() as folder:
            with READING:
                for name in ESSENTIAL:
                    write_table(campaign_table(self.campaign, name), Path(folder) / f"{name}.parquet")
            for file in (self.campaign.manifest_file, *self.campaign.findings()):
                shutil.copy(file, folder)
            log_artifacts(self._client, self.campaign, self._parent, list(Path(folder).iterdir()))
        if self._has_older_files:
            delete_folder(self.campaign, self._parent, summary.name)
        log_folder(self._client, self.campaign, self._parent, summary)

    def _open_experiment(self) -> tuple[str, dict[str, str], Owned]:
        """Its id, its tags, and this store's runs in it."""
        experiment = self._client.get_experiment_by_name(self.campaign.name)
        if experiment is None:
            in_store = self._database.parent / "artifacts" / self.campaign.name
            artifacts = None if user_tracking_uri() else in_store.as_uri()
            tags = self._owner | view_tags(self.campaign)
            return self._client.create_experiment(self.campaign.name, artifacts, tags), tags, Owned()
        if experiment.lifecycle_stage != "active":
            self._client.restore_experiment(experiment.experiment_id)
        owned = owned_runs(self._client, self.campaign.store, experiment.experiment_id)
        return experiment.experiment_id, experiment.tags, owned

    def _open_parent(self, owned: Owned) -> RunInfo:
        if not owned.parent:
            return self._create(self.campaign.name, {ROLE_TAG: "campaign"})
        if self._owner and OWNER_TAG not in owned.parent.tags:
            # One of an older release stays ours when its runs are forgotten.
            self._client.set_tag(owned.parent.run_id, OWNER_TAG, self._owner[OWNER_TAG])
        return self._client.get_run(owned.parent.run_id).info

    def _create(self, name: str, tags: dict[str, str], started: int | None = None) -> RunInfo:
        """A request that failed may have made the run all the same, so it is looked for before the next attempt."""
        tags = tags | self._owner
        attempts_left = _CREATE_ATTEMPTS
        while True:
            try:
                return self._client.create_run(self._experiment, started, tags, name).info
            except MlflowException:
                attempts_left -= 1
                if not attempts_left:
                    raise
            conditions = [f"tags.`{tag}` = '{tags[tag]}'" for tag in (*IDENTIFYING_TAGS, OWNER_TAG) if tag in tags]
            conditions.append("attributes.status = 'RUNNING'")
            if found := self._client.search_runs([self._experiment], " and ".join(conditions)):
                return found[0].info

    def _open_trials(self, rows: list[dict[str, Any]]) -> None:
        """A trial is the run that stands for a study's candidate, and holds that candidate's runs."""
        names: dict[str, str] = {}
        for row in rows:
            names.setdefault(_setting_of(row), row["variant"])

        def create(setting: str) -> None:
            tags = {ROLE_TAG: "trial", SETTING_TAG: setting, PARENT_TAG: self._parent.run_id}
            self._trials[setting] = self._create(names[setting], tags).run_id

        call_each(create, [setting for setting in names if setting not in self._trials])

    def _log_scores(self) -> None:
        if not self._is_study:
            return
        progress = read_study(self.campaign).progress if self.campaign.study_file.exists() else []
        scores = {trial.trial: {"score": trial.score} for trial in progress if trial.score is not None}
        with READING:
            runs = joined(self._members, self.campaign.store.read("runs", self._members["key"].combine_chunks()))
        rows = runs.group_by(["variant", "solver_version", "params"]).aggregate([("key", "count")]).to_pylist()
        self._open_trials(rows)

        def close(row: dict[str, Any]) -> None:
            params = params_of(json.loads(row["params"]))
            metrics = scores.get(row["variant"], {}) | {"runs": row["key_count"]}
            self._close(self._trials[_setting_of(row)], params, metrics, "FINISHED", _milliseconds(time.time()))

        call_each(close, rows)

    def _copy(self, rows: list[dict[str, Any]]) -> None:
        """A run that was done again, as after a failure, replaces the MLflow run of its key."""
        lacking: dict[str, dict[str, Any]] = {}
        for row in rows:
            _, mirrored_end = self._runs.get(row["key"], (None, None))
            if mirrored_end != _end_of(row):
                lacking.setdefault(row["key"], row)
        if self._is_study:
            self._open_trials(list(lacking.values()))
        if not self._bulk:
            call_each(self._write, lacking.values())
        elif lacking:
            entries = list(map(self._make_room_for, lacking.values()))
            for entry, run_id in zip(entries, bulk_sql.insert(self._database, self._parent, entries), strict=True):
                self._note(entry, run_id)

    def _write(self, row: dict[str, Any]) -> None:
        entry = self._make_room_for(row)
        run_id = self._create(entry.name, entry.tags, entry.started).run_id
        self._close(run_id, entry.params, entry.metrics, entry.status, entry.ended)
        self._note(entry, run_id)

    def _note(self, entry: Entry, run_id: str) -> None:
        self._runs[entry.tags[KEY_TAG]] = run_id, entry.ended
        self._added.append(entry.tags[KEY_TAG])

    def _make_room_for(self, row: dict[str, Any]) -> Entry:
        """Retires an earlier run of this key. Returns the entry that is to take its place."""
        entry = self._entry(row)
        if row["key"] in self._runs:
            run_id, _ = self._runs.pop(row["key"])
            entry.tags.update(self._retire(run_id))
        return entry

    def _retire(self, run_id: str) -> dict[str, str]:
        """MLflow cannot take a metric back, so the run is deleted. Returns the tags and the note that users gave it."""
        tags = self._client.get_run(run_id).data.tags
        self._delete(run_id)
        ours = {KEY_TAG, OWNER_TAG, PARENT_TAG, "mlflow.runName", *_TAGGED_COLUMNS}
        return {name: value for name, value in tags.items() if name not in ours}

    def _delete(self, run_id: str) -> None:
        if self._bulk:
            bulk_sql.erase(self._database, [run_id])
        else:
            self._client.delete_run(run_id)

    def _entry(self, row: dict[str, Any]) -> Entry:
        holder = self._trials[_setting_of(row)] if self._is_study else self._parent.run_id
        tags = {KEY_TAG: row["key"], PARENT_TAG: holder}
        ended = _end_of(row)
        return Entry(
            name=f"{row['instance']} seed {row['seed']}"[-250:],
            status="FAILED" if row["status"] in FAILURES else "FINISHED",
            started=ended - _milliseconds(row["seconds"] or 0),
            ended=ended,
            tags=tags | {name: row[name] for name in _TAGGED_COLUMNS if row.get(name)},
            params=params_of(json.loads(row["params"]), row),
            metrics=metrics_of(row),
        )

    def _close(self, run_id: str, values: dict[str, str], measured: dict[str, float], status: str, ended: int) -> None:
        params = [Param(*pair) for pair in values.items()]
        metrics = [Metric(name, value, ended, 0) for name, value in measured.items()]
        for first in range(0, max(len(params), len(metrics)), _BATCH):
            self._client.log_batch(run_id, metrics[first : first + _BATCH], params[first : first + _BATCH])
        self._client.set_terminated(run_id, status, ended)


def _setting_of(row: dict[str, Any]) -> str:
    return digest(f"{row['solver_version']} {row['params']}".encode())


def _end_of(row: dict[str, Any]) -> int:
    return _milliseconds(row["finished"].timestamp())


def _milliseconds(seconds: float) -> int:
    return round(seconds * 1000)
