"""A study on simulated workers. The tuner's code and its time are real, and the runs' times are drawn."""

import heapq
import random
import time
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.tuning.ours import Direct
from sweep.campaign.config.reading import read_config
from sweep.campaign.keys.runs import Run
from sweep.store.campaigns import Campaign
from sweep.store.tables import Store
from sweep.tuning.accounting.ledger import Ledger
from sweep.tuning.accounting.measurements import Measurement
from sweep.tuning.design.design import Design
from sweep.tuning.design.reading import make_design
from sweep.tuning.racing.width import choose_width
from sweep.tuning.study import conduct

MEAN_SECONDS = 10


class Simulated(NamedTuple):
    winner: dict[str, Any]
    seconds: float
    busy: float  # the share of the workers' time
    campaign_busy: float  # that share, if the same runs had all been known from the start
    tuner_seconds: float  # for each run


class _Cluster(Direct):
    """Runs start in the order in which they are asked for, each on the first worker that is free."""

    def __init__(self, design: Design, workers: int, sigma: float) -> None:
        super().__init__(design, {})
        self.now = self.thought = 0.0
        self.times: list[float] = []
        self._free_at = [0.0] * workers
        self._sigma = sigma
        self._ends: dict[str, tuple[float, Measurement]] = {}
        self._arrivals: list[tuple[float, str]] = []
        self._foreseen: deque[Run] = deque()
        self._returned = time.process_time()

    def request(self, run: Run) -> None:
        self._charge_tuner()
        if run.key not in self._ends:
            heapq.heappush(self._arrivals, (self._start(run), run.key))

    def foresee(self, runs: Sequence[Run]) -> None:
        self._foreseen = deque(runs)

    def first_finished(self, keys: Collection[str]) -> str:
        while (key := heapq.heappop(self._arrivals)[1]) not in keys:
            pass
        return key

    def measure(self, run: Run) -> Measurement:
        self._charge_tuner()
        end, measurement = self._ends[run.key]
        while self._foreseen and max(self.now, self._free_at[0]) < end:
            if (early := self._foreseen.popleft()).key not in self._ends:
                self._start(early)
        self.now = max(self.now, end)
        return measurement

    def _start(self, run: Run) -> float:
        """Returns when it will end."""
        seconds = MEAN_SECONDS * random.Random(run.key).lognormvariate(-(self._sigma**2) / 2, self._sigma)
        end = max(self.now, self._free_at[0]) + seconds
        heapq.heapreplace(self._free_at, end)
        self.times.append(seconds)
        self._ends[run.key] = end, super().measure(run)
        self._returned = time.process_time()
        return end

    def _charge_tuner(self) -> None:
        before = self._returned
        self._returned = time.process_time()
        self.now += self._returned - before
        self.thought += self._returned - before


def simulate(config: dict[str, Any], workers: int, sigma: float) -> Simulated:
    """Run times are log-normal with this σ."""
    design = make_design(read_config({"name": "benchmark", **config}))
    design = replace(design, width=choose_width(design, workers))
    cluster = _Cluster(design, workers, sigma)
    ledger = Ledger(cluster, design)
    with TemporaryDirectory() as store:  # for the journals
        findings = conduct(design, ledger, lambda _: config["tune"]["runs"], Campaign(Store(store), "benchmark"))
    spans = cluster.now, _campaign_seconds(cluster.times, workers)
    busy, campaign_busy = (sum(cluster.times) / workers / span for span in spans)
    return Simulated(findings.winner.values, cluster.now, busy, campaign_busy, cluster.thought / ledger.spent)


def _campaign_seconds(times: Sequence[float], workers: int) -> float:
    free_at = [0.0] * workers
    for seconds in times:
        heapq.heapreplace(free_at, free_at[0] + seconds)
    return max(free_at)
