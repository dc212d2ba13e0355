"""The one question that campaigns and studies ask: give me these runs. What the store lacks is executed."""

import math
import secrets
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import Self

from sweep.api import InputError
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.status import ERRORS, FAILURES, Status
from sweep.execute.pool import Finished, Pool
from sweep.store.reuse.vetting import Vetting
from sweep.store.tables import Store

_SAVE_SECONDS = 2.0
_SAVES_A_SECOND = 10  # by all the shards of a campaign together
_LONGEST_UNSAVED = 60  # seconds


class Supply:
    """The pool is opened by the first run that is not stored. Leaving saves whatever has finished."""

    def __init__(self, store: Store, open_pool: Callable[[], AbstractContextManager[Pool]], retries: int = 0) -> None:
        """A run that ends in an error or a crash is made again, up to `retries` times. Only its last result counts."""
        self.store = store
        self.under_way = 0
        self.made = 0
        self.retried: Counter[str] = Counter()  # how often, by key
        self.recovered = 0  # of those runs, the ones that then succeeded
        self._retries = retries
        self.workers = (0, 0)  # those that were busy at the last look, and all
        self._open_pool = open_pool
        self._exits = ExitStack()
        self._pool: Pool | None = None
        self._vetting = Vetting()
        self._batch = secrets.token_hex(6)
        self._append: Callable[[list[Finished], str], None] = store.append
        self._save_seconds = _SAVE_SECONDS
        self._unsaved: list[Finished] = []
        self._saved_at = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with self._exits:
            self._append(self._unsaved, self._batch)

    def act_as_shard(self, prefix: str, among: int) -> None:
        """Its batch's name begins with the `prefix`. The more shards there are, the less often each one saves."""
        self._batch = prefix + self._batch
        self._append = self.store.append_own
        self._save_seconds = min(_LONGEST_UNSAVED, max(_SAVE_SECONDS, among / _SAVES_A_SECOND))

    def submit(self, run: Run) -> None:
        self.pool().submit(run)
        self.under_way += 1

    def pool(self) -> Pool:
        if self._pool is None:
            self._pool = self._exits.enter_context(self._open_pool())
        return self._pool

    def collect(self, timeout: float, deadline: float = math.inf) -> list[Finished]:
        if self._pool:
            self.workers = self._pool.busy(), self._pool.places()
        finished = self._pool.collect(timeout, deadline) if self._pool and self.under_way else []
        self.under_way -= len(finished)
        finished = [(run, result) for run, result in finished if not self._tries_again(run, result.status)]
        # A run that ends by itself, before its cap, is the whole run.
        finished = [(run if result.status == Status.CENSORED else run.capped(None), result) for run, result in finished]
        finished = self._vetting.accepted(finished)
        self._unsaved += finished
        self.made += len(finished)
        if self._vetting.complaint:
            raise InputError(self._vetting.complaint)
        if time.monotonic() > self._saved_at + self._save_seconds:
            self.save()
        return finished

    def save(self) -> None:
        if self._unsaved:
            self._append(self._unsaved, self._batch)
            self._unsaved = []
            self._saved_at = time.monotonic()

    def _tries_again(self, run: Run, status: str) -> bool:
        if status in ERRORS and self.retried[run.key] < self._retries:
            self.retried[run.key] += 1
            self.submit(run)
            return True
        self.recovered += run.key in self.retried and status not in FAILURES
        return False
