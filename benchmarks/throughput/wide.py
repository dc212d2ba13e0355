"""The driver of a large cluster, on real Ray. It is told of many cores, and two real workers answer at once."""

from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

from benchmarks.throughput.platforms import campaign, timed
from sweep.campaign.keys.runs import Run
from sweep.execute import ray_pool

CORES = 2000
RUN_SECONDS = 1.0  # what the driver takes a run to last, when it fills a batch


class _WidePool(ray_pool.RayPool):
    def _next_batch(self, slots: int) -> list[Run]:
        run = self._queue[0]
        self._pace[run.setting.solver.name] = RUN_SECONDS / run.effort
        return super()._next_batch(slots)

    def _places_on(self, nodes: list[dict[str, float]]) -> int:
        return CORES


def driver_seconds(folder: Path, runs: int, alone: bool) -> float:
    """Its CPU time, in all its threads. With `alone`, every run is a task of its own."""
    with ExitStack() as patches:
        patches.enter_context(patch.object(ray_pool, "RayPool", _WidePool))
        if alone:
            patches.enter_context(patch.object(ray_pool, "_LARGEST_BATCH", 1))
        return timed(folder, campaign(runs))["cpu"]
