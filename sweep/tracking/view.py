"""A saved view of a campaign in MLflow's interface, which by itself shows one closed row and no results."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sweep.store.campaigns import Campaign, solvers_maximise
from sweep.tracking.names import ROLE_TAG, legal

if TYPE_CHECKING:
    from mlflow import MlflowClient

_VIEW = "railsweep"
_NO_CHAT_BOT = "workflowType=machine_learning"  # or the menus are those for language models
_MOST_PARAMETERS = 30  # so that the view fits in a tag
# Older releases of MLflow do not fill in what a view leaves out.
_EMPTY_VIEW: dict[str, Any] = {
    "searchFilter": "",
    "startTime": "ALL",
    "lifecycleFilter": "Active",
    "modelVersionFilter": "All Runs",
    "datasetsFilter": [],
    "runsExpanded": {},
    "runsPinned": [],
    "runsHidden": [],
    "runsVisibilityMap": {},
    "groupBy": None,
    "groupsExpanded": {},
}


def runs_page(experiment: str) -> str:
    """What follows the server's address."""
    return f"#/experiments/{experiment}/runs?viewStateShareKey={_VIEW}&{_NO_CHAT_BOT}"


def summary_page(experiment: str, parent: str) -> str:
    return f"#/experiments/{experiment}/runs/{parent}/artifacts/summary/findings.txt?{_NO_CHAT_BOT}"


def view_tags(campaign: Campaign) -> dict[str, str]:
    """The experiment's. Runs that are sorted by a metric are listed side by side, and not folded into their parent."""
    view = _of_study(campaign) if campaign.manifest()["kind"] == "study" else _of_runs(campaign)
    return {
        "mlflow.experimentKind": "custom_model_development",
        f"mlflow.sharedViewState.{_VIEW}": json.dumps(_EMPTY_VIEW | view),
    }


def save_view(client: "MlflowClient", experiment: str, campaign: Campaign, present: Mapping[str, str]) -> None:
    """`present` has the tags that the experiment is known to have."""
    for name, value in view_tags(campaign).items():
        if present.get(name) != value:
            client.set_experiment_tag(experiment, name, value)


def _of_runs(campaign: Campaign) -> dict[str, Any]:
    manifest = campaign.manifest()
    columns = ["metrics.`objective`", "tags.`status`", "tags.`variant`"]  # a run's name has its instance and seed
    return {
        "orderByKey": "metrics.`objective`",
        "orderByAsc": not solvers_maximise(manifest),
        "selectedColumns": columns + _parameter_columns(_parameters(campaign)),
    }


def _of_study(campaign: Campaign) -> dict[str, Any]:
    return {
        "searchFilter": f"tags.`{ROLE_TAG}` = 'trial'",
        "orderByKey": "metrics.`runs`",
        "orderByAsc": False,
        "selectedColumns": ["metrics.`score`", "metrics.`runs`", *_parameter_columns(_parameters(campaign))],
    }


def _parameters(campaign: Campaign) -> list[str]:
    """Those that differ between the runs, or all if none does."""
    keys = campaign.members()["key"].combine_chunks()
    settings = list(map(json.loads, campaign.store.read("runs", keys, ["params"])["params"].unique().to_pylist()))
    names = list(dict.fromkeys(name for setting in settings for name in setting))
    differing = [name for name in names if any(setting.get(name) != settings[0].get(name) for setting in settings)]
    return list(dict.fromkeys([*campaign.manifest()["varied"], *differing])) or names


def _parameter_columns(names: list[str]) -> list[str]:
    return [f"params.`{legal(name)}`" for name in names[:_MOST_PARAMETERS]]
