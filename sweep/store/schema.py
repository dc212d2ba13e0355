"""The store's tables, and how finished runs become their rows."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from sweep.execute.pool import Finished

_KEY = ("key", pa.string())
OPERATOR_SECONDS = "operator_seconds"
SCHEMAS = {
    "traces": pa.schema(
        [_KEY, ("iteration", pa.int64()), *((name, pa.float64()) for name in ("seconds", "best", "current"))]
    ),
    "operators": pa.schema(
        [
            _KEY,
            ("operator", pa.string()),
            ("role", pa.string()),
            *((name, pa.int64()) for name in ("calls", "best", "better", "accepted", "rejected")),
            ("weights", pa.list_(pa.float32())),
        ]
    ),
    OPERATOR_SECONDS: pa.schema([_KEY, ("seconds", pa.list_(pa.float64()))]),  # in the order of a run's operators
    "solutions": pa.schema([_KEY, ("solution", pa.large_string())]),
    "logs": pa.schema([_KEY, ("output", pa.large_string())]),
    # Last, because a part counts as written once its file of runs exists.
    "runs": pa.schema(
        [
            _KEY,
            ("solver", pa.string()),
            ("instance", pa.string()),
            ("seed", pa.int64()),
            ("status", pa.string()),
            ("objective", pa.float64()),
            ("seconds", pa.float64()),
            ("cpu_seconds", pa.float64()),
            ("host", pa.string()),
            ("error", pa.string()),
            ("repeatable", pa.bool_()),
            ("finished", pa.timestamp("ms", tz="UTC")),
            ("solver_version", pa.string()),
            ("instance_digest", pa.string()),
            ("metrics", pa.map_(pa.string(), pa.float64())),
            ("params", pa.large_string()),  # JSON, as are the next two
            ("attributes", pa.large_string()),
            ("origin", pa.large_string()),  # where the solver and the instance were found, the limits, and the code
        ]
    ),
}
# A part has a file of the other tables only if it has rows for them.
ESSENTIAL = tuple(table for table in SCHEMAS if table not in ("logs", OPERATOR_SECONDS))
EXPORTED = (*ESSENTIAL, "logs")


def tables_of(finished: Sequence[Finished], batch: str = "") -> dict[str, pa.Table]:
    """`batch` is shared by the runs that one command made."""
    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in SCHEMAS}
    described: dict[Any, tuple[str, str]] = {}
    for run, result in finished:
        found = run.setting.solver
        instance = run.instance
        seen = [tuple(own.items()) for own in (result.used, result.inputs, result.attributes)]
        if (
            identity := (found, instance, run.setting.limits, result.processor, *seen, *result.written)
        ) not in described:
            origin = {
                "solver": found.address.spec,
                "folder": found.address.folder,
                **run.setting.limits.given(),
                "file" if isinstance(instance.source, Path) else "generated": str(instance.source),
                "code": found.address.fingerprint,
                "batch": batch,
                "processor": result.processor,
                **{name: own for name in ("used", "inputs", "written") if (own := getattr(result, name))},
            }
            described[identity] = (
                json.dumps({**result.attributes, **instance.own_attributes}, default=float),
                json.dumps(origin),
            )
        rows["runs"].append(
            (
                *(run.key, found.name, instance.name, run.seed, result.status.value, result.objective),
                *(result.seconds, result.cpu_seconds, result.host, result.error, result.repeatable),
                *(round(result.finished * 1000), found.version.name, instance.digest),
                *(list(result.metrics.items()), run.setting.params_json, *described[identity]),
            )
        )
        rows["traces"] += [(run.key, *point) for point in result.trace]
        rows["operators"] += [(run.key, *operator[:-1]) for operator in result.operators]
        if any(operator.seconds is not None for operator in result.operators):
            rows[OPERATOR_SECONDS].append((run.key, [operator.seconds for operator in result.operators]))
        if result.output:
            rows["logs"].append((run.key, result.output))
        if result.solution is not None:
            rows["solutions"].append((run.key, result.solution))
    return {name: _table(rows[name], schema) for name, schema in SCHEMAS.items()}


def _table(rows: Sequence[tuple[Any, ...]], schema: pa.Schema) -> pa.Table:
    columns = zip(*rows, strict=True) if rows else [()] * len(schema)
    return pa.table([pa.array(column, kind) for column, kind in zip(columns, schema.types, strict=True)], schema=schema)
