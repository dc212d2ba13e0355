"""The files of a run in MLflow."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from mlflow import MlflowClient
from mlflow.entities import RunInfo
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from sweep.store.atomic import copy_whole
from sweep.store.campaigns import Campaign
from sweep.tracking.location import MirrorError, embedded_database, user_tracking_uri


def log_artifacts(client: MlflowClient, campaign: Campaign, run: RunInfo, files: Sequence[Path]) -> None:
    """In the store they replace the old files, which may be another user's, or hard links into another store."""
    if user_tracking_uri():
        for file in files:
            client.log_artifact(run.run_id, str(file))
    else:
        _copy(files, _folder_in_store(campaign, run))


def log_folder(client: MlflowClient, campaign: Campaign, run: RunInfo, folder: Path) -> None:
    if user_tracking_uri():
        client.log_artifacts(run.run_id, str(folder), folder.name)
    else:
        _copy(list(folder.iterdir()), _folder_in_store(campaign, run) / folder.name)


def delete_folder(campaign: Campaign, run: RunInfo, name: str) -> None:
    if user_tracking_uri():
        with suppress(Exception):  # not every server lets files be deleted
            get_artifact_repository(run.artifact_uri).delete_artifacts(name)
    else:
        shutil.rmtree(_folder_in_store(campaign, run) / name, ignore_errors=True)


def _folder_in_store(campaign: Campaign, run: RunInfo) -> Path:
    uri = run.artifact_uri
    folder = Path(url2pathname(urlparse(uri).path))
    if not folder.is_relative_to(home := embedded_database(campaign.store).parent):
        raise MirrorError(f"its artifacts are at {uri}, outside the store; delete {home} to have it rebuilt")
    return folder


def _copy(files: Sequence[Path], folder: Path) -> None:
    for file in files:
        copy_whole(file, folder / file.name)
