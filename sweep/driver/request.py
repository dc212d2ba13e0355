"""The options of the commands that take a config, with what they lead to: a config, a pool and a store."""

import os
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial

from sweep.campaign.config.reading import Config, read_config
from sweep.campaign.loss.measure import CPU
from sweep.driver.options import Options
from sweep.execute.opening import check_workers, open_pool
from sweep.execute.pool import Pool
from sweep.store.reuse.deciding import Reuse, Wishes
from sweep.store.tables import Store

_USUAL_CLUSTER = 100  # workers, for guessing how long new runs will take before a cluster has been asked


@dataclass(frozen=True)
class Request(Options):
    def __post_init__(self) -> None:
        check_workers(self.workers, self.address)

    def read(self) -> Config:
        return read_config(self.config, self.overrides)

    def open_pool(self, config: Config) -> AbstractContextManager[Pool]:
        return open_pool(self.workers, self.address, config.settings.limits, config.measure.clock == CPU)

    def reuse(self, config: Config, study_runs: int | None = None) -> Reuse:
        replays = None if self.dry_run else partial(self.open_pool, config)
        usual = _USUAL_CLUSTER if self.address else os.cpu_count() or 1
        workers = usual if self.workers is None else max(1, self.workers)
        return Reuse(Store(self.store), Wishes(self.keep_runs, replays, workers), study_runs)
