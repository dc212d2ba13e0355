"""Stored runs, as a measure needs them."""

from collections import defaultdict
from typing import Any

import pyarrow as pa

from sweep.campaign.measuring import Facts, Measure
from sweep.store.tables import Store

_COLUMNS = ["key", "status", "objective", "seconds", "cpu_seconds", "metrics"]


def stored_facts(store: Store, keys: pa.Array, measure: Measure) -> dict[str, Facts]:
    traces: dict[str, list[Any]] = defaultdict(list)
    for batch in store.scan("traces", keys, ["key", "iteration", "seconds", "best"]) if measure.needs_trace else ():
        for key, *point in zip(*batch.to_pydict().values(), strict=True):
            traces[key].append(point)
    batches = store.read("runs", keys, _COLUMNS).to_batches(max_chunksize=10_000)
    return {
        run["key"]: measure.facts(run, traces.pop(run["key"], [])) for batch in batches for run in batch.to_pylist()
    }
