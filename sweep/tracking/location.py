"""Where a store's MLflow is, and whether it has all of a campaign."""

import os
import re
from pathlib import Path

import pyarrow as pa

from sweep.api.hashing import digest
from sweep.store.campaigns import Campaign, all_campaigns
from sweep.store.tables import Store
from sweep.tracking.moving import settle

_DEFAULTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",  # the writer retries, after seeing what arrived: these could double a run
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}


def user_tracking_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def server_uri() -> str | None:
    """The user's MLflow, if it is reached by HTTP."""
    uri = user_tracking_uri()
    return uri if uri and uri.lower().startswith(("http://", "https://")) else None


def embedded_database(store: Store) -> Path:
    return store.root.resolve() / "mlflow" / "mlflow.db"


def sqlite_uri(database: Path) -> str:
    return "sqlite:///" + str(database).replace("%", "%25").replace("?", "%3F")


def tracking_uri(store: Store) -> str:
    return user_tracking_uri() or sqlite_uri(embedded_database(store))


def settle_database(store: Store) -> None:
    """Before anything is written to the store's own database, or served from it."""
    if not user_tracking_uri() and os.access(store.root, os.W_OK):
        settle(embedded_database(store), [campaign.name for campaign in all_campaigns(store)])


def without_password(text: str) -> str:
    return re.sub(r"://[^/@\s]*@", "://", text)


def mlflow_environment() -> dict[str, str]:
    return _DEFAULTS | dict(os.environ) | {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true"}


def receipt(campaign: Campaign) -> Path:
    """The campaign's receipt from the MLflow that is in use."""
    return campaign.mlflow_receipt(digest((user_tracking_uri() or "embedded").encode())[:12])


def state_of(runs: pa.Table) -> str:
    return digest("".join(runs["key"].to_pylist() + runs["status"].to_pylist()).encode())


def is_mirrored(campaign: Campaign, runs: pa.Table) -> bool:
    file = receipt(campaign)
    return has_mlflow(campaign.store) and file.exists() and file.read_text() == state_of(runs)


class MirrorError(Exception):
    """MLflow could not be brought up to date. The store is not affected."""


class ServerBusy(Exception):
    """The server refuses requests for longer than is worth waiting."""


def has_mlflow(store: Store) -> bool:
    return bool(user_tracking_uri()) or embedded_database(store).exists()
