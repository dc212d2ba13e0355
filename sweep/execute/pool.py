"""What every way of running offers, and the way that needs no Ray."""

from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Protocol

from sweep.api import InputError
from sweep.api.errors import Unfit
from sweep.campaign.runs import Run
from sweep.execute.orders import Placed, Workplace, task_of
from sweep.execute.result import Result, execute

if TYPE_CHECKING:
    from sweep.execute.supervisor import Supervisor

Finished = tuple[Run, Result]


class Pool(Protocol):
    def submit(self, run: Run) -> None: ...

    def collect(self, timeout: float) -> list[Finished]:
        """The runs that have ended, after waiting about `timeout` seconds for one."""


class SerialPool:
    """One run at a time: in this process, unless it has limits or calls a program."""

    def __init__(self) -> None:
        self._queue: deque[Run] = deque()
        self._supervisor: Supervisor | None = None

    def submit(self, run: Run) -> None:
        self._queue.append(run)

    def collect(self, timeout: float) -> list[Finished]:
        if not self._queue:
            return []
        run = self._queue.popleft()
        setting = run.setting
        if not setting.limits.are_watched and not setting.solver.address.is_program:
            return [(run, execute(setting.solver.solver, run.instance.content(), setting.params, run.seed))]
        from sweep.execute.supervisor import Supervisor

        self._supervisor = self._supervisor or Supervisor(Workplace.here(), echo=True)
        try:
            return [(run, self._supervisor.run(task_of(setting), Placed(run.instance.pickled, {}), run.seed))]
        except Unfit as error:
            raise InputError(str(error)) from None

    def close(self) -> None:
        if self._supervisor:
            self._supervisor.close()


def execute_here(run: Run) -> Result:
    with closing(SerialPool()) as pool:
        pool.submit(run)
        return pool.collect(0)[0][1]


def check_workers(workers: int | None, address: str | None) -> None:
    if workers is not None and workers < 0:
        raise InputError(f"--workers is {workers}, but must be at least 0. Leave it out to use every core.")
    if workers == 0 and address:
        raise InputError("--workers 0 runs without Ray, so it cannot go with --address. Leave one out.")


@contextmanager
def open_pool(workers: int | None, address: str | None, cpus: int) -> Iterator[Pool]:
    """No workers means no Ray; None means every core. Each run takes `cpus`."""
    if workers == 0:
        with closing(SerialPool()) as serial:
            yield serial
        return
    from sweep.execute.ray_session import ray_session, usable_cores

    with ray_session(cpus * (workers or max(1, usable_cores() // cpus)), address) as local:
        from sweep.execute.ray_pool import RayPool

        pool = RayPool(local, None if local else workers, cpus)
        try:
            yield pool
        finally:
            if not local:
                pool.cancel()
