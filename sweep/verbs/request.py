"""What `run`, `compare` and `tune` are asked, besides the config."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from sweep.campaign.config import Config, ConfigSource, read_config
from sweep.execute.pool import Pool, check_workers, open_pool
from sweep.store.tables import Store
from sweep.verbs.reuse import Reuse


@dataclass(frozen=True)
class Request:
    """Each field is an option of the commands, and an argument of the Python functions."""

    config: ConfigSource
    store: str | Path
    workers: int | None
    address: str | None
    overrides: Mapping[str, Any] | None
    dry_run: bool
    mlflow: bool
    retry_failed: bool
    keep_runs: bool

    def __post_init__(self) -> None:
        check_workers(self.workers, self.address)

    def read(self) -> Config:
        return read_config(self.config, self.overrides)

    def open_pool(self, config: Config) -> AbstractContextManager[Pool]:
        return open_pool(self.workers, self.address, config.settings.limits)

    def reuse(self, config: Config, is_study: bool) -> Reuse:
        replays = None if self.dry_run else partial(self.open_pool, config)
        return Reuse(Store(self.store), is_study, self.keep_runs, replays)
