"""MLflow's web interface on a store, for this machine alone."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from sweep.api import InputError
from sweep.store.mirror import (
    embedded_database,
    mlflow_environment,
    settle_database,
    sqlite_uri,
    user_tracking_uri,
    without_password,
)
from sweep.store.tables import Store
from sweep.verbs import DEFAULT_STORE

_HOST = "127.0.0.1"


def ui(*, store: str | Path = DEFAULT_STORE, port: int = 5000) -> None:
    """Serve MLflow's interface on loopback until interrupted."""
    configured = user_tracking_uri()
    if configured and configured.startswith(("http://", "https://")):
        print(f"The runs are on your own MLflow server: {without_password(configured)}")
        return
    database = embedded_database(opened := Store(store).require())
    if not configured and not database.exists():
        raise InputError(f"{database} does not exist yet. `sweep sync --store {store}` makes it.")
    settle_database(opened)
    try:
        socket.create_server((_HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"--port {port} cannot be used ({error}). Choose another.") from None
    print(f"MLflow is starting at http://{_HOST}:{port} (Ctrl-C stops it)", flush=True)
    options = ["--host", _HOST, "--port", str(port), "--workers", "1"]
    server = subprocess.Popen(
        [sys.executable, "-P", "-m", "mlflow", "server", *options],
        cwd=None if configured else database.parent,
        env=mlflow_environment()
        | {
            "MLFLOW_BACKEND_STORE_URI": configured or sqlite_uri(database),
            "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
            "MLFLOW_MODEL_CATALOG_URI": "",  # else the interface fetches a list of language models
        },
        start_new_session=True,
    )
    try:
        if server.wait():
            raise InputError(f"MLflow's server ended with code {server.returncode}. Its own message is above.")
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGTERM)
        server.wait()
