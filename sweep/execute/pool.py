"""What every way of running offers, and the way that needs no Ray."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from sweep.api import InputError
from sweep.campaign.runs import Run
from sweep.execute.limits import time_limit
from sweep.execute.result import Result, execute

Finished = tuple[Run, Result]


class Pool(Protocol):
    def submit(self, run: Run) -> None: ...

    def collect(self, timeout: float) -> list[Finished]:
        """The runs that have ended, after waiting about `timeout` seconds for one."""


def execute_here(run: Run) -> Result:
    return execute(
        run.setting.solver.solver, run.instance.content(), run.setting.params, run.seed, time_limit(run.setting.timeout)
    )


class InProcessPool:
    def __init__(self) -> None:
        self._queue: deque[Run] = deque()

    def submit(self, run: Run) -> None:
        self._queue.append(run)

    def collect(self, timeout: float) -> list[Finished]:
        if not self._queue:
            return []
        run = self._queue.popleft()
        return [(run, execute_here(run))]


def check_workers(workers: int | None, address: str | None) -> None:
    if workers is not None and workers < 0:
        raise InputError(f"--workers is {workers}, but must be at least 0. Leave it out to use every core.")
    if workers == 0 and address:
        raise InputError("--workers 0 runs without Ray, so it cannot go with --address. Leave one out.")


@contextmanager
def open_pool(workers: int | None, address: str | None) -> Iterator[Pool]:
    """No workers means this process; None means every core."""
    if workers == 0:
        yield InProcessPool()
        return
    from sweep.execute.ray_session import ray_session

    with ray_session(workers, address) as local:
        from sweep.execute.ray_pool import RayPool

        pool = RayPool(None if local else workers)
        try:
            yield pool
        finally:
            if not local:
                pool.cancel()
