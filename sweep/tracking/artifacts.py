"""The files of a run in MLflow."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from mlflow import MlflowClient

from sweep.store.atomic import copy_whole
from sweep.store.campaigns import Campaign
from sweep.tracking.location import MirrorError, embedded_database, user_tracking_uri


def log_artifacts(client: MlflowClient, campaign: Campaign, run_id: str, files: Sequence[Path]) -> None:
    """In the store they replace the old files, which may be another user's, or hard links into another store."""
    if user_tracking_uri():
        for file in files:
            client.log_artifact(run_id, str(file))
    else:
        _copy(files, _folder_in_store(client, campaign, run_id))


def replace_artifacts(client: MlflowClient, campaign: Campaign, run_id: str, folder: Path) -> None:
    """Puts the folder in the place of the one with its name, so that no file of an earlier state stays."""
    if user_tracking_uri():
        with suppress(Exception):  # not every server lets files be deleted
            from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

            get_artifact_repository(client.get_run(run_id).info.artifact_uri).delete_artifacts(folder.name)
        client.log_artifacts(run_id, str(folder), folder.name)
    else:
        target = _folder_in_store(client, campaign, run_id) / folder.name
        shutil.rmtree(target, ignore_errors=True)
        _copy(list(folder.iterdir()), target)


def _folder_in_store(client: MlflowClient, campaign: Campaign, run_id: str) -> Path:
    uri = client.get_run(run_id).info.artifact_uri
    folder = Path(url2pathname(urlparse(uri).path))
    if not folder.is_relative_to(home := embedded_database(campaign.store).parent):
        raise MirrorError(f"its artifacts are at {uri}, outside the store; delete {home} to have it rebuilt")
    return folder


def _copy(files: Sequence[Path], folder: Path) -> None:
    for file in files:
        copy_whole(file, folder / file.name)
