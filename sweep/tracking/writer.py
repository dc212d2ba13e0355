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
from mlflow.entities import Metric, Param

from sweep.api.hashing import digest
from sweep.campaign.loss.status import FAILURES
from sweep.store.atomic import replacing
from sweep.store.campaigns import Campaign, asks_as_it_goes
from sweep.store.schema import ESSENTIAL
from sweep.store.views import campaign_table, joined, write_table
from sweep.tracking import bulk_sql
from sweep.tracking.artifacts import log_artifacts, replace_artifacts
from sweep.tracking.bulk_sql import Entry
from sweep.tracking.location import embedded_database, receipt, state_of, tracking_uri, user_tracking_uri
from sweep.tracking.names import KEY_TAG, OWNER_TAG, PARENT_TAG, ROLE_TAG, SETTING_TAG, metrics_of, params_of
from sweep.tracking.owning import owned_runs, owner_tags, takes_bulk
from sweep.tracking.view import save_view
from sweep.verdict.study_record import read_study

_BATCH = 100  # MLflow's limit on parameters in one call
_TAGGED_COLUMNS = ("status", "variant", "error", "solver_version")


class Writer:
    def __init__(self, campaign: Campaign) -> None:
        self.campaign = campaign
        self.added = 0
        self._client = MlflowClient(tracking_uri(campaign.store))
        self._owner = owner_tags(campaign.store)
        self._experiment = self._open_experiment()
        self._database = embedded_database(campaign.store)
        self._bulk = takes_bulk(campaign.store)
        self._seen: set[str] = set()
        self._members = campaign.members()
        self._is_study = campaign.manifest()["kind"] == "study"
        self._grows = asks_as_it_goes(campaign.manifest())
        self._trials: dict[str, str] = {}
        self._runs: dict[str, tuple[str, int | None]] = {}  # by key: MLflow's id, and the end of a closed run
        owned = owned_runs(self._client, campaign.store, self._experiment)
        for run_id, status, ended, tag, value in owned.runs:
            if tag == KEY_TAG:
                self._runs[value] = run_id, None if status == "RUNNING" else ended
            elif tag == SETTING_TAG:
                self._trials[value] = run_id
        self._parent = owned.parent or self._create(campaign.name, {ROLE_TAG: "campaign"})
        if not owned.parent:
            save_view(self._client, self._experiment, campaign)
        elif self._owner:  # one of an older release stays ours when its runs are forgotten
            self._client.set_tag(self._parent, OWNER_TAG, self._owner[OWNER_TAG])

    def copy_new_runs(self) -> None:
        if self._grows and not (members := self.campaign.members()).equals(self._members):
            self._members = members
            self._seen.clear()  # a study names its runs as it goes, some after they are stored
        for batch in joined(self._members, self.campaign.store.read_new_runs(self._seen)).to_batches(1000):
            self._copy(batch.to_pylist())

    def finish(self, summary: Path) -> int:
        """Attach the tables and the folder `summary` to the parent run. Returns how many of the runs MLflow has."""
        self.copy_new_runs()
        tables = {name: campaign_table(self.campaign, name) for name in ESSENTIAL}
        with tempfile.TemporaryDirectory() as folder:
            for name, table in tables.items():
                write_table(table, Path(folder) / f"{name}.parquet")
            for file in (self.campaign.manifest_file, *self.campaign.findings()):
                shutil.copy(file, folder)
            log_artifacts(self._client, self.campaign, self._parent, list(Path(folder).iterdir()))
        replace_artifacts(self._client, self.campaign, self._parent, summary)
        save_view(self._client, self._experiment, self.campaign)
        self._log_scores()
        self._client.set_terminated(self._parent)
        keys = set(tables["runs"]["key"].to_pylist())
        if keys <= self._runs.keys():
            with replacing(receipt(self.campaign)) as draft:
                draft.write_text(state_of(tables["runs"]))
        return len(keys & self._runs.keys())

    def _open_experiment(self) -> str:
        experiment = self._client.get_experiment_by_name(self.campaign.name)
        if experiment is None:
            artifacts = embedded_database(self.campaign.store).parent / "artifacts" / self.campaign.name
            return self._client.create_experiment(
                self.campaign.name, None if user_tracking_uri() else artifacts.as_uri(), self._owner
            )
        if experiment.lifecycle_stage != "active":
            self._client.restore_experiment(experiment.experiment_id)
        return experiment.experiment_id

    def _create(self, name: str, tags: dict[str, str], started: int | None = None) -> str:
        return self._client.create_run(self._experiment, started, tags | self._owner, name).info.run_id

    def _trial_of(self, row: dict[str, Any]) -> str:
        """The run that stands for a study's candidate, and holds that candidate's runs."""
        setting = digest(f"{row['solver_version']} {row['params']}".encode())
        if setting not in self._trials:
            tags = {ROLE_TAG: "trial", SETTING_TAG: setting, PARENT_TAG: self._parent}
            self._trials[setting] = self._create(row["variant"], tags)
        return self._trials[setting]

    def _log_scores(self) -> None:
        if not self._is_study:
            return
        progress = read_study(self.campaign).progress if self.campaign.study_file.exists() else []
        scores = {trial.trial: {"score": trial.score} for trial in progress if trial.score is not None}
        runs = joined(self._members, self.campaign.store.read("runs", self._members["key"].combine_chunks()))
        for row in runs.group_by(["variant", "solver_version", "params"]).aggregate([("key", "count")]).to_pylist():
            self._close(
                self._trial_of(row),
                params_of(json.loads(row["params"])),
                scores.get(row["variant"], {}) | {"runs": row["key_count"]},
                "FINISHED",
                _milliseconds(time.time()),
            )

    def _copy(self, rows: list[dict[str, Any]]) -> None:
        """A run that was done again, as after a failure, replaces the MLflow run of its key."""
        new: dict[str, Entry] = {}
        for row in rows:
            key = row["key"]
            ended = _milliseconds(row["finished"].timestamp())
            run_id, mirrored_end = self._runs.get(key, (None, new[key].ended if key in new else None))
            if mirrored_end == ended:
                continue
            entry = self._entry(row)
            if run_id:
                entry.tags.update(self._retire(run_id))
                del self._runs[key]
            if self._bulk:
                new[key] = entry
                continue
            run_id = self._create(entry.name, entry.tags, entry.started)
            self._close(run_id, entry.params, entry.metrics, entry.status, ended)
            self._runs[key] = run_id, ended
            self.added += 1
        if new:
            ids = bulk_sql.insert(self._database, self._client.get_run(self._parent).info, new.values())
            self._runs |= {key: (run_id, new[key].ended) for key, run_id in zip(new, ids, strict=True)}
            self.added += len(new)

    def _retire(self, run_id: str) -> dict[str, str]:
        """MLflow cannot take a metric back, so the run is deleted. Returns the tags and the note that users gave it."""
        tags = self._client.get_run(run_id).data.tags
        if self._bulk:
            bulk_sql.erase(self._database, [run_id])
        else:
            self._client.delete_run(run_id)
        ours = {KEY_TAG, OWNER_TAG, PARENT_TAG, "mlflow.runName", *_TAGGED_COLUMNS}
        return {name: value for name, value in tags.items() if name not in ours}

    def _entry(self, row: dict[str, Any]) -> Entry:
        tags = {KEY_TAG: row["key"], PARENT_TAG: self._trial_of(row) if self._is_study else self._parent}
        ended = _milliseconds(row["finished"].timestamp())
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


def _milliseconds(seconds: float) -> int:
    return round(seconds * 1000)
