"""The options of the commands that take a config, with what they lead to: a config, a pool and a store."""

from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field
from functools import partial

from sweep.campaign.config.reading import Config, read_config
from sweep.campaign.loss.measure import CPU
from sweep.campaign.shards import Shard, read_shard
from sweep.driver.options import SHARD, Options
from sweep.execute.cores import usable_cores
from sweep.execute.opening import check_workers, open_pool, workers_for
from sweep.execute.pool import Pool, SerialPool
from sweep.store.reuse.deciding import Reuse, Wishes
from sweep.store.tables import Store

_USUAL_CLUSTER = 100  # workers, for guessing how long new runs will take before a cluster has been asked


@dataclass(frozen=True)
class Request(Options):
    def __post_init__(self) -> None:
        check_workers(self.workers, self.address)

    @property
    def share(self) -> Shard | None:
        """None for the whole."""
        return None

    def read(self) -> Config:
        return read_config(self.config, self.overrides)

    def open_pool(self, config: Config) -> AbstractContextManager[Pool]:
        limits = config.settings.limits
        is_single = workers_for(self.workers, limits.cpus) == 1 and limits.cpus <= usable_cores()
        if self.share and is_single and not self.address:
            return closing(SerialPool(is_apart=True))  # a grid's small jobs are spared Ray's time and memory
        return open_pool(self.workers, self.address, limits, config.measure.clock == CPU)

    def reuse(self, config: Config, study_runs: int | None = None) -> Reuse:
        replays = None if self.dry_run else partial(self.open_pool, config)
        usual = _USUAL_CLUSTER if self.address else usable_cores()
        workers = usual if self.workers is None else max(1, self.workers)
        return Reuse(Store(self.store), Wishes(self.keep_runs, replays, workers, self.share), study_runs)


@dataclass(frozen=True)
class CampaignRequest(Request):
    """For runs that are known beforehand, and so can be shared out."""

    shard: str | None = field(default=None, kw_only=True, metadata=SHARD)

    @property
    def share(self) -> Shard | None:
        return None if self.shard is None else read_shard(self.shard)
