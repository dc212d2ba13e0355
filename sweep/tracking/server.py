"""MLflow's web server, on this machine alone."""

import http.client
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from sweep.api import InputError
from sweep.store.tables import Store
from sweep.tracking.location import (
    embedded_database,
    mlflow_environment,
    tracking_uri,
    user_tracking_uri,
    without_password,
)

HOST = "127.0.0.1"
_LOOK_SECONDS = 0.2


def server_environment() -> dict[str, str]:
    """With it, `mlflow server` contacts nothing but its database and its artifacts."""
    return mlflow_environment() | {
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",  # else the interface fetches a list of language models
        "DOCKER_HOST": f"unix://{os.devnull}",  # else it asks Docker to remove containers that other servers started
    }


@contextmanager
def serving(store: Store, port: int) -> Iterator[None]:
    """Enters once the server answers, and then waits for it to end. What it prints is shown only if it fails."""
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", "mlflow", "server", "--host", HOST, "--port", str(port), "--workers", "1"],
            cwd=None if user_tracking_uri() else embedded_database(store).parent,
            env=server_environment() | {"MLFLOW_BACKEND_STORE_URI": tracking_uri(store)},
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
    with closing(http.client.HTTPConnection(HOST, port, timeout=2)) as connection:
        try:
            connection.request("GET", "/health")
            return connection.getresponse().status == http.HTTPStatus.OK
        except (OSError, http.client.HTTPException):
            return False
