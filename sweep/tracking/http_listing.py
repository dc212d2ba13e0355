"""What an MLflow server holds, asked by plain HTTP. To import MLflow's client takes longer than the asking."""

from collections.abc import Iterator, Sequence
from typing import Any

import requests

from sweep.tracking.listing import EXPERIMENTS_IN_A_PAGE, RUNS_IN_A_PAGE, ListedRun, end_of
from sweep.tracking.location import mlflow_environment
from sweep.tracking.throttling import ThrottledAdapter


class HttpListing:
    """It knows MLflow's variables for a password, a token and certificates."""

    def __init__(self, server: str) -> None:
        settings = mlflow_environment()
        self._api = f"{server.rstrip('/')}/api/2.0/mlflow"
        self._timeout = int(settings["MLFLOW_HTTP_REQUEST_TIMEOUT"])
        is_insecure = settings.get("MLFLOW_TRACKING_INSECURE_TLS", "").lower() in ("true", "1")
        self._verify = False if is_insecure else settings.get("MLFLOW_TRACKING_SERVER_CERT_PATH", True)
        self._session = requests.Session()
        self._session.cert = settings.get("MLFLOW_TRACKING_CLIENT_CERT_PATH")
        user = settings.get("MLFLOW_TRACKING_USERNAME")
        password = settings.get("MLFLOW_TRACKING_PASSWORD")
        if user and password:
            self._session.auth = requests.auth.HTTPBasicAuth(user.encode(), password.encode())
        elif token := settings.get("MLFLOW_TRACKING_TOKEN"):
            self._session.headers["Authorization"] = f"Bearer {token}"
        adapter = ThrottledAdapter()
        for scheme in ("http://", "https://"):
            self._session.mount(scheme, adapter)

    def experiments(self) -> dict[str, str]:
        found = self._search("experiments", {"view_type": "ACTIVE_ONLY", "max_results": EXPERIMENTS_IN_A_PAGE})
        return {experiment["name"]: experiment["experiment_id"] for experiment in found}

    def runs(self, experiments: Sequence[str]) -> list[ListedRun]:
        query = {"experiment_ids": experiments, "run_view_type": "ACTIVE_ONLY", "max_results": RUNS_IN_A_PAGE}
        return list(map(_listed, self._search("runs", query)))

    def close(self) -> None:
        self._session.close()

    def _search(self, kind: str, query: dict[str, Any]) -> Iterator[dict[str, Any]]:
        url = f"{self._api}/{kind}/search"
        while True:
            response = self._session.post(url, json=query, timeout=self._timeout, verify=self._verify)
            response.raise_for_status()
            page = response.json()
            yield from page.get(kind, [])
            if not (token := page.get("next_page_token")):
                return
            query = query | {"page_token": token}


def _listed(run: dict[str, Any]) -> ListedRun:
    info = run["info"]
    ended = int(info["end_time"]) if "end_time" in info else None
    tags = {tag["key"]: tag.get("value", "") for tag in run["data"].get("tags", [])}
    return ListedRun(info["experiment_id"], info["run_id"], end_of(info["status"], ended), tags)
