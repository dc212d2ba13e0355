"""Deleting from MLflow what the store forgets. Each step can be taken again."""

import re
import shutil
from collections.abc import Collection, Sequence

from mlflow import MlflowClient

from sweep.store.campaigns import Campaign
from sweep.tracking import bulk_sql
from sweep.tracking.listing import takes_bulk
from sweep.tracking.location import embedded_database, user_tracking_uri
from sweep.tracking.names import KEY_TAG, OWNER_TAG
from sweep.tracking.owning import Owned, owned_runs
from sweep.tracking.parallel import call_each


def delete_runs(client: MlflowClient, campaign: Campaign, keys: Collection[str]) -> None:
    if experiment := client.get_experiment_by_name(campaign.name):
        runs = owned_runs(client, campaign.store, experiment.experiment_id).runs
        _delete(client, campaign, [run.run_id for run in runs if run.tags.get(KEY_TAG) in keys])


def delete_experiment(client: MlflowClient, campaign: Campaign) -> None:
    """All that this store wrote to it. The experiment itself goes only if railsweep made it, and it holds nothing else.

    A deleted experiment keeps its name in MLflow, so it is renamed first, for a later campaign to start afresh.
    """
    experiment = client.get_experiment_by_name(campaign.name)
    if experiment and user_tracking_uri():
        is_active = experiment.lifecycle_stage == "active"
        owned = owned_runs(client, campaign.store, experiment.experiment_id)
        if not is_active or owned.has_others or not (OWNER_TAG in experiment.tags or _is_older(owned)):
            _delete(client, campaign, [run.run_id for run in owned.runs])
            experiment = None
    if experiment:
        if experiment.lifecycle_stage != "active":
            client.restore_experiment(experiment.experiment_id)
        client.rename_experiment(experiment.experiment_id, f"{campaign.name} (forgotten {experiment.experiment_id})")
    for renamed in client.search_experiments(filter_string="name LIKE '% (forgotten %)'"):
        if re.fullmatch(rf"{re.escape(campaign.name)} \(forgotten \w+\)", renamed.name):
            if takes_bulk(campaign.store):
                runs = owned_runs(client, campaign.store, renamed.experiment_id).runs
                _delete(client, campaign, [run.run_id for run in runs])
            client.delete_experiment(renamed.experiment_id)
    if not user_tracking_uri():
        shutil.rmtree(embedded_database(campaign.store).parent / "artifacts" / campaign.name, ignore_errors=True)


def _is_older(owned: Owned) -> bool:
    """Whether an older release wrote the runs. It did not mark the experiments that it made."""
    return any(OWNER_TAG not in run.tags for run in owned.runs[-1:])


def _delete(client: MlflowClient, campaign: Campaign, runs: Sequence[str]) -> None:
    if takes_bulk(campaign.store):
        bulk_sql.erase(embedded_database(campaign.store), runs)
        bulk_sql.shrink(embedded_database(campaign.store))
    else:
        call_each(client.delete_run, runs)
