"""Dealing runs out to Ray: short ones in batches, each instance shipped once, crashes traced to their run."""

import pickle
import time
from collections import Counter, deque
from typing import Any

import ray

from sweep.api import InputError
from sweep.campaign.runs import Run
from sweep.execute.limits import GRACE_SECONDS
from sweep.execute.pool import Finished
from sweep.execute.result import Result, Status
from sweep.execute.worker import Order, work

_BATCH_SECONDS = 0.25
_LARGEST_BATCH = 1000
_CRASHES_ALLOWED = 1  # alone in its batch; the first may have been the machine's fault

_remote_work = ray.remote(num_cpus=1, max_retries=0)(work)


class RayPool:
    def __init__(self, limit: int | None) -> None:
        """`limit` caps the runs under way, on a Ray whose size is not ours to choose."""
        self._limit = limit
        self._queue: deque[Run] = deque()
        self._suspects: deque[Run] = deque()  # were in a batch that killed its worker
        self._crashes: Counter[str] = Counter()
        self._flying: dict[Any, list[Run]] = {}
        self._sent: dict[Any, float] = {}
        self._shipped: dict[tuple[str, str], Any] = {}
        self._pace: dict[str, float] = {}  # seconds a unit of effort, by solver
        self._cores, self._counted = 1, -float("inf")

    def submit(self, run: Run) -> None:
        self._queue.append(run)

    def collect(self, timeout: float) -> list[Finished]:
        self._launch()
        if not self._flying:
            return []
        ready, _ = ray.wait(list(self._flying), num_returns=1, timeout=timeout)
        finished = [item for reference in ready for item in self._land(reference)]
        self._launch()
        return finished

    def cancel(self) -> None:
        for reference in self._flying:
            ray.cancel(reference, force=True)

    def _launch(self) -> None:
        if time.monotonic() > self._counted + 5:  # nodes come and go
            self._cores, self._counted = max(1, int(ray.cluster_resources().get("CPU", 1))), time.monotonic()
        # Two a core, so that no worker waits for the driver.
        slots = min(self._limit or 2 * self._cores, 2 * self._cores)
        while len(self._flying) < slots and (self._queue or self._suspects):
            batch = [self._suspects.popleft()] if self._suspects else self._next_batch(slots)
            reference = self._send(batch)
            self._flying[reference], self._sent[reference] = batch, time.monotonic()

    def _next_batch(self, slots: int) -> list[Run]:
        share = min(_LARGEST_BATCH, -(-len(self._queue) // slots))
        batch: list[Run] = []
        seconds = 0.0
        while len(batch) < share:
            run = self._queue[0]
            pace = self._pace.get(run.setting.solver.name)
            seconds += _BATCH_SECONDS if pace is None else pace * run.effort
            if batch and seconds > _BATCH_SECONDS:
                break
            batch.append(self._queue.popleft())
        return batch

    def _send(self, batch: list[Run]) -> Any:
        positions: dict[tuple[str, str], int] = {}
        params = {setting: pickle.dumps(dict(setting.params)) for setting in {run.setting for run in batch}}
        orders = []
        for run in batch:
            address = run.setting.solver.address
            identity = (address.spec, run.instance.digest)
            if identity not in self._shipped:
                self._shipped[identity] = ray.put(run.instance.pickled)
            position = positions.setdefault(identity, len(positions))
            orders.append(Order(address, params[run.setting], position, run.seed, run.setting.timeout))
        return _remote_work.remote(orders, *(self._shipped[identity] for identity in positions))

    def _land(self, reference: Any) -> list[Finished]:
        batch, sent = self._flying.pop(reference), self._sent.pop(reference)
        try:
            results = ray.get(reference)
        except ray.exceptions.RayTaskError as error:  # not the run's fault, so it must not become the run's row
            raise InputError(
                f"A worker could not start a run ({error.cause!r}). "
                "Check that every node has this version of railsweep, and can import the solver."
            ) from None
        except ray.exceptions.RayError as error:
            return self._after_crash(batch, error, time.monotonic() - sent)
        if isinstance(results, InputError):
            raise results
        self._queue.extendleft(reversed(batch[len(results) :]))
        finished = list(zip(batch, results, strict=False))
        for run, result in finished:
            if result.status == Status.OK and result.seconds is not None:
                name, pace = run.setting.solver.name, result.seconds / run.effort
                self._pace[name] = 0.8 * self._pace.get(name, pace) + 0.2 * pace
        return finished

    def _after_crash(self, batch: list[Run], error: Exception, seconds: float) -> list[Finished]:
        if len(batch) == 1:
            self._crashes[batch[0].key] += 1
            if self._crashes[batch[0].key] > _CRASHES_ALLOWED:
                if (limit := batch[0].setting.timeout) and seconds > limit + GRACE_SECONDS:
                    message = f"The run outlasted its timeout of {limit:g} s, and its process was ended."
                    return [(batch[0], Result(Status.TIMEOUT, error=message, repeatable=False))]
                message = (
                    f"The process running this died, twice ({type(error).__name__}). "
                    "Look for a segmentation fault, a call to os._exit or a lack of memory."
                )
                return [(batch[0], Result(Status.CRASHED, error=message))]
        self._suspects.extend(batch)
        return []
