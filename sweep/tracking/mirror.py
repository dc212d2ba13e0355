"""The driver's side of the MLflow mirror. The writing is done by another process, off the scheduling path."""

import json
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from types import TracebackType
from typing import Literal, NamedTuple, Self

from sweep.store.campaigns import Campaign
from sweep.tracking.location import MirrorError, mlflow_environment, tracking_uri, without_password

log = logging.getLogger("sweep")

Job = Literal["mirror", "attach", "present", "forget"]
NEEDS_A_HAND = 3  # the writer's exit code, where to try again would not help


class Mirrored(NamedTuple):
    """What the other process answers. Each job fills in the fields that concern it."""

    added: int = 0  # runs
    total: int = 0
    experiment: str | None = None  # MLflow's ids
    parent: str | None = None


class Mirror:
    """While this is open, runs that reach the store are copied to MLflow."""

    def __init__(self, campaign: Campaign, job: Job = "mirror", keys: Sequence[str] | None = None) -> None:
        """The other jobs copy no runs, and need MLflow to know the campaign.

        `attach` copies its report, and `present` saves the view that `sweep ui` links to.
        `forget` deletes the runs with these `keys`, or without any the whole experiment.
        """
        self._campaign = campaign
        self._job = job
        self._keys = keys

    def __enter__(self) -> Self:
        self._errors = tempfile.TemporaryFile("w+")
        self._process = subprocess.Popen(
            # -P: a file of the user's called mlflow.py or sweep.py must not be imported instead.
            [
                sys.executable,
                "-P",
                "-m",
                "sweep.tracking.start",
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

    def finish(self) -> Mirrored:
        """Wait for MLflow to catch up."""
        assert self._process.stdin and self._process.stdout
        # If it has ended already, it says why below.
        with suppress(BrokenPipeError), os.fdopen(os.dup(self._process.stdin.fileno()), "w") as line:
            print(json.dumps(self._keys), file=line)
        output = self._process.stdout.read().splitlines()
        if self._process.wait() == 0:
            return Mirrored(*json.loads(output[-1]))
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
