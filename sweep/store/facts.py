"""Stored runs, as a measure needs them."""

from collections import defaultdict
from typing import Any

import pyarrow as pa

from sweep.campaign.loss.measure import Facts, Measure
from sweep.store.tables import Store

FACT_COLUMNS = ["key", "status", "objective", "seconds", "cpu_seconds", "metrics"]


def stored_traces(store: Store, keys: pa.Array) -> dict[str, list[Any]]:
    """By key. Each point has its iteration, seconds and best."""
    traces: dict[str, list[Any]] = defaultdict(list)
    for batch in store.scan("traces", keys, ["key", "iteration", "seconds", "best"]):
        for key, *point in zip(*batch.to_pydict().values(), strict=True):
            traces[key].append(point)
    return traces


def stored_facts(store: Store, keys: pa.Array, measure: Measure) -> dict[str, Facts]:
    traces = stored_traces(store, keys) if measure.needs_trace else {}
    batches = store.read("runs", keys, FACT_COLUMNS).to_batches(max_chunksize=10_000)
    return {
        run["key"]: measure.facts(run, traces.pop(run["key"], [])) for batch in batches for run in batch.to_pylist()
    }
