"""Run variants on the same instances and seeds, and say which differ."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from sweep.analyse.comparison import Comparison, compare_arms
from sweep.analyse.results import Results, load_results
from sweep.analyse.tables import contrasts
from sweep.campaign.config import ConfigSource
from sweep.store.campaigns import Campaign
from sweep.verbs import DEFAULT_STORE
from sweep.verbs.request import Request
from sweep.verbs.run import Prepared, complete, prepare


def compare(
    config: ConfigSource,
    *,
    store: str | Path = DEFAULT_STORE,
    workers: int | None = None,
    address: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    dry_run: bool = False,
    mlflow: bool = True,
    retry_failed: bool = False,
    keep_runs: bool = False,
) -> pa.Table:
    """Run a comparison, and return a row for each setting against its baseline. A dry run returns what `run`'s does."""
    request = Request(config, store, workers, address, overrides, dry_run, mlflow, retry_failed, keep_runs)
    prepared = prepare_comparison(request)
    if dry_run:
        return prepared.counts()
    complete(prepared, "comparison")
    return contrasts(*analyse(prepared)).as_arrow()


def prepare_comparison(request: Request) -> Prepared:
    prepared = prepare(request)
    if len(prepared.plan.settings) < 2:
        raise prepared.plan.config.document.error(
            ("variants",),
            "must give at least two settings to compare. Add variants, a grid, or compare: {ablation: true}",
        )
    return prepared


def analyse(prepared: Prepared) -> tuple[Results, Comparison]:
    results = load_results(Campaign(prepared.store, prepared.plan.name))
    return results, compare_arms(results)
