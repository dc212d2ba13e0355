"""The options of the commands that take a config, with what they lead to: a config, a pool and a store."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial

from sweep.campaign.config.reading import Config, read_config
from sweep.driver.options import Options
from sweep.execute.opening import check_workers, open_pool
from sweep.execute.pool import Pool
from sweep.store.reuse.deciding import Reuse
from sweep.store.tables import Store


@dataclass(frozen=True)
class Request(Options):
    def __post_init__(self) -> None:
        check_workers(self.workers, self.address)

    def read(self) -> Config:
        return read_config(self.config, self.overrides)

    def open_pool(self, config: Config) -> AbstractContextManager[Pool]:
        return open_pool(self.workers, self.address, config.settings.limits)

    def reuse(self, config: Config, is_study: bool) -> Reuse:
        replays = None if self.dry_run else partial(self.open_pool, config)
        return Reuse(Store(self.store), is_study, self.keep_runs, replays)
