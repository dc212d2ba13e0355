"""The driver's side of the MLflow mirror. The writing is done by another process, off the scheduling path."""

import json
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from types import TracebackType
from typing import Literal, NamedTuple, Self

from sweep.store.campaigns import Campaign
from sweep.store.tables import Store
from sweep.tracking.location import MirrorError, ServerBusy, mlflow_environment, tracking_uri, without_password

log = logging.getLogger("sweep")

Job = Literal["mirror", "catch up", "attach", "present", "forget"]
_LONGEST_REASON = 300  # characters


class Mirrored(NamedTuple):
    """What the other process answers. Each job fills in the fields that concern it."""

    added: int = 0  # runs
    total: int = 0
    experiment: str | None = None  # MLflow's ids
    parent: str | None = None


class Failure(NamedTuple):
    """What the other process answers when a job has failed."""

    reason: str
    needs_a_hand: bool = False  # whether to try again would not help


class _WriterProcess:
    """The process that does one job for some campaigns of a store."""

    def __init__(self, job: Job, campaigns: Sequence[Campaign]) -> None:
        self._store = campaigns[0].store
        self._names = [campaign.name for campaign in campaigns]
        self._errors = tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115 (`close` closes it)
        self._process = subprocess.Popen(
            # -P: a file of the user's called mlflow.py or sweep.py must not be imported instead.
            [sys.executable, "-P", "-m", "sweep.tracking.start", job, self._store.root],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=mlflow_environment(),
            text=True,
            start_new_session=True,  # Ctrl-C is the driver's to handle
        )
        self._send(self._names)

    def finish(self, keys: Sequence[str] | None = None) -> dict[str, Mirrored | MirrorError]:
        """Tells it that no more runs will come, and waits for its answer on each campaign."""
        assert self._process.stdout
        self._send(keys)
        answers: dict[str, Mirrored | MirrorError] = {}
        for line in self._process.stdout:
            name, has_failed, fields = json.loads(line)
            answers[name] = _error(self._store, Failure(*fields)) if has_failed else Mirrored(*fields)
        self._process.wait()
        self._errors.seek(0)
        last_words = (self._errors.read().strip().splitlines() or ["its writer was stopped"])[-1]
        return dict.fromkeys(self._names, _error(self._store, Failure(last_words))) | answers

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._errors.close()

    def _send(self, value: Sequence[str] | None) -> None:
        assert self._process.stdin
        # If it has ended already, `finish` says why.
        with suppress(BrokenPipeError), os.fdopen(os.dup(self._process.stdin.fileno()), "w") as line:
            print(json.dumps(value), file=line)


def _error(store: Store, failure: Failure) -> MirrorError:
    reason = without_password(failure.reason)[:_LONGEST_REASON].strip()
    cure = "" if failure.needs_a_hand else f"; `sweep sync --store {store.root}` catches up"
    uri = without_password(tracking_uri(store))
    return MirrorError(f"MLflow at {uri} is not up to date ({reason}). The runs are safe in the store{cure}.")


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
        self._process = _WriterProcess(self._job, [self._campaign])
        return self

    def finish(self) -> Mirrored:
        """Wait for MLflow to catch up."""
        answer = self._process.finish(self._keys)[self._campaign.name]
        if isinstance(answer, MirrorError):
            raise answer
        return answer

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._process.close()


def catch_up(campaigns: Sequence[Campaign]) -> dict[str, Mirrored | MirrorError]:
    """Brings these campaigns of one store up to date. Returns the outcome of each by its name.

    It starts one writer for those that MLflow lacks in part, and none if there are none.
    """
    from sweep.tracking.checking import up_to_date_without_client

    if not campaigns:
        return {}
    try:
        totals = up_to_date_without_client(campaigns)
    except ServerBusy as error:
        return {campaign.name: _error(campaign.store, Failure(str(error))) for campaign in campaigns}
    outcomes: dict[str, Mirrored | MirrorError] = {name: Mirrored(total=total) for name, total in totals.items()}
    if others := [campaign for campaign in campaigns if campaign.name not in totals]:
        with closing(_WriterProcess("catch up", others)) as process:
            outcomes |= process.finish()
    return {campaign.name: outcomes[campaign.name] for campaign in campaigns}


def copy_again(campaign: Campaign) -> Mirrored | MirrorError:
    """Brings it up to date, and attaches its files anew even if nothing has changed."""
    with closing(_WriterProcess("mirror", [campaign])) as process:
        return process.finish()[campaign.name]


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
