"""MLflow's web interface on a store, for this machine alone."""

import http.client
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from sweep.api import InputError
from sweep.store.campaigns import Campaign, all_campaigns, find_campaign
from sweep.store.mirror import (
    MirrorError,
    embedded_database,
    mlflow_environment,
    receipt,
    tracking_uri,
    user_tracking_uri,
    without_password,
)
from sweep.store.mlflow_view import runs_page, summary_page
from sweep.store.tables import Store
from sweep.verbs import DEFAULT_STORE
from sweep.verbs.mirror import Mirror, Mirrored

_HOST = "127.0.0.1"
_LOOK_SECONDS = 0.2


def ui(name: str | None = None, *, store: str | Path = DEFAULT_STORE, port: int = 5000) -> None:
    """Serve MLflow's interface on this machine until interrupted, and print links to a campaign's runs and summary.

    Args:
        name: The campaign. By default it is the one that MLflow received last.
        store: The folder of results.
        port: The port to listen on.
    """
    configured = user_tracking_uri()
    if configured and configured.startswith(("http://", "https://")):
        print(f"The runs are on your own MLflow server: {without_password(configured)}")
        return
    opened = Store(store).require()
    if not configured and not (database := embedded_database(opened)).exists():
        raise InputError(f"{database} does not exist yet. `sweep sync --store {store}` makes it.")
    try:
        socket.create_server((_HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"--port {port} cannot be used ({error}). Choose another.") from None
    campaign = find_campaign(opened, name) if name else max(all_campaigns(opened), key=_mirrored_at, default=None)
    found = _present(campaign) if campaign and os.access(opened.root, os.W_OK) else Mirrored()
    if name and not found.experiment and os.access(opened.root, os.W_OK):
        raise InputError(f"MLflow does not have {name} yet. `sweep sync {name} --store {store}` copies it.")
    address = f"http://{_HOST}:{port}/"
    with _serving(opened, port):
        if campaign and found.experiment:
            print(f"The runs of {campaign.name}: {address}{runs_page(found.experiment)}")
        if found.experiment and found.parent:
            print(f"Its summary: {address}{summary_page(found.experiment, found.parent)}")
        print(f"MLflow is at {address} (Ctrl-C stops it)", flush=True)


def _mirrored_at(campaign: Campaign) -> float:
    """A campaign that is being copied for the first time has only its lock."""
    marks = receipt(campaign), campaign.folder / ".mlflow.lock"
    return max((mark.stat().st_mtime for mark in marks if mark.exists()), default=0)


def _present(campaign: Campaign) -> Mirrored:
    """This also migrates the database, which the server must not do in place."""
    try:
        with Mirror(campaign, "present") as mirror:
            return mirror.finish()
    except MirrorError as error:
        raise InputError(str(error)) from None


@contextmanager
def _serving(store: Store, port: int) -> Iterator[None]:
    """Enters once the server answers, and then waits for it to end. What it prints is shown only if it fails."""
    settings = {
        "MLFLOW_BACKEND_STORE_URI": tracking_uri(store),
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",  # else the interface fetches a list of language models
    }
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", "mlflow", "server", "--host", _HOST, "--port", str(port), "--workers", "1"],
            cwd=None if user_tracking_uri() else embedded_database(store).parent,
            env=mlflow_environment() | settings,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            while server.poll() is None and not _answers(port):
                time.sleep(_LOOK_SECONDS)
            if server.poll() is None:
                yield
            server.wait()
            output.seek(0)
            last_words = (output.read().strip().splitlines() or ["it gave no reason"])[-1]
            raise InputError(without_password(f"MLflow's server ended with code {server.returncode} ({last_words})."))
        finally:
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGTERM)
            server.wait()


def _answers(port: int) -> bool:
    with closing(http.client.HTTPConnection(_HOST, port, timeout=2)) as connection:
        try:
            connection.request("GET", "/health")
            return connection.getresponse().status == http.HTTPStatus.OK
        except (OSError, http.client.HTTPException):
            return False
