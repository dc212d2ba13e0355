"""Making runs again outside the command's process, without Ray, and within a given time."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import psutil

from sweep.api.errors import Unfit
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.status import Status
from sweep.execute.orders import Placed, Workplace, task_of
from sweep.execute.result import Result
from sweep.execute.supervisor import Supervisor

_PAUSE_SECONDS = 0.04  # of a hindered run, each time that its supervisor looks at it
SLOWDOWN = 8  # at most


class Replayer:
    def __init__(self, hash_seed: int = 0) -> None:
        self._supervisor = Supervisor(Workplace.here(), hash_seed=hash_seed)

    def run(self, run: Run, seconds: float = math.inf, is_hindered: bool = False) -> Result:
        """It is ended after these seconds, warm-up included. A hindered run meets what seems a far slower machine."""
        end = time.monotonic() + seconds

        def attend(family: Callable[[], list[psutil.Process]]) -> bool:
            if is_hindered:
                _pause(family())
            return time.monotonic() > end

        setting = replace(run.setting, limits=run.setting.limits._replace(timeout=None))
        try:
            return self._supervisor.run(task_of(setting), Placed(run.instance.pickled, {}), run.seed, attend)
        except Unfit as error:
            return Result(Status.ERROR, error=str(error))

    def close(self) -> None:
        self._supervisor.close()


def _pause(processes: list[psutil.Process]) -> None:
    try:
        for process in processes:
            with suppress(psutil.Error):
                process.suspend()
        time.sleep(_PAUSE_SECONDS)
    finally:
        for process in processes:
            with suppress(psutil.Error):
                process.resume()
