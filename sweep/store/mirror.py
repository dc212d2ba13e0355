"""The driver's side of the MLflow mirror. The writing is done by another process, off the scheduling path."""

import logging
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

import pyarrow as pa

from sweep.api.hashing import digest
from sweep.store.campaigns import Campaign, all_campaigns
from sweep.store.mlflow_home import settle
from sweep.store.tables import Store

log = logging.getLogger("sweep")

NEEDS_A_HAND = 3  # the writer's exit code, where to try again would not help
_DEFAULTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",  # the writer retries, after seeing what arrived: these could double a run
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}


def user_tracking_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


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
    """The file that says which state of the campaign this MLflow last received in full."""
    return campaign.folder / f"mlflow-{digest((user_tracking_uri() or 'embedded').encode())[:12]}.txt"


def state_of(runs: pa.Table) -> str:
    return digest("".join(runs["key"].to_pylist() + runs["status"].to_pylist()).encode())


def is_mirrored(campaign: Campaign, runs: pa.Table) -> bool:
    present = user_tracking_uri() or embedded_database(campaign.store).exists()
    return bool(present) and receipt(campaign).exists() and receipt(campaign).read_text() == state_of(runs)


class MirrorError(Exception):
    """MLflow could not be brought up to date. The store is not affected."""


class Mirror:
    """While this is open, runs that reach the store are copied to MLflow."""

    def __init__(self, campaign: Campaign, job: str = "mirror") -> None:
        """With the job `attach`, only the report is copied, and only if MLflow knows the campaign."""
        self._campaign, self._job = campaign, job

    def __enter__(self) -> Self:
        self._errors = tempfile.TemporaryFile("w+")
        self._process = subprocess.Popen(
            # -P: a file of the user's called mlflow.py or sweep.py must not be imported instead.
            [
                sys.executable,
                "-P",
                "-m",
                "sweep.store.mlflow_writer",
                self._job,
                self._campaign.store.root,
                self._campaign.name,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=mlflow_environment(),
            text=True,
            start_new_session=True,  # Ctrl-C is the driver's to handle
        )
        return self

    def finish(self) -> tuple[int, int]:
        """Wait for MLflow to catch up. Returns how many runs were added, and how many it now has."""
        assert self._process.stdin and self._process.stdout
        with suppress(BrokenPipeError):  # if it has ended already, it says why below
            os.write(self._process.stdin.fileno(), b"finish\n")
        output = self._process.stdout.read().split()
        if self._process.wait() == 0:
            return int(output[-2]), int(output[-1])
        self._errors.seek(0)
        reason = (self._errors.read().strip().splitlines() or ["its writer was stopped"])[-1][:300]
        uri = tracking_uri(self._campaign.store)
        cure = f"; `sweep sync --store {self._campaign.store.root}` catches up"
        raise MirrorError(
            without_password(f"MLflow at {uri} is not up to date ({reason.strip()}). ")
            + f"The runs are safe in the store{'' if self._process.returncode == NEEDS_A_HAND else cure}."
        )

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._process.kill()
        self._process.communicate()
        self._errors.close()


@contextmanager
def mirrored(campaign: Campaign) -> Iterator[None]:
    """Mirrors the work done inside, and waits for MLflow afterwards. Its failure is only a warning."""
    with Mirror(campaign) as mirror:
        yield
        log.info("Every run is stored. Waiting for MLflow to catch up.")
        try:
            mirror.finish()
        except MirrorError as error:
            log.warning("%s", error)
