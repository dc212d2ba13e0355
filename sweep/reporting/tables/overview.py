"""A campaign's runs in a few lines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.campaign.loss.status import OBJECTIVE2, Status

_COINCIDENCE = 0.05


def summarise(runs: pa.Table, varied: Sequence[str]) -> list[dict[str, Any]]:
    """One row a setting: how its runs ended, and the means of those that were ok."""
    labels = ["variant" if "variant" in runs.column_names else "solver", *varied]
    ok = pc.equal(runs["status"], Status.OK.value)
    # Keyed by position, because a parameter may be called anything.
    columns = {str(i): runs[label] for i, label in enumerate(labels)}
    measures = {
        "row": (pa.array(range(len(runs))), "min"),
        "runs": (ok, "count"),
        "ok": (ok, "sum"),
        "infeasible": (pc.equal(runs["status"], Status.INFEASIBLE.value), "sum"),
        "objective": (runs["objective"], "mean"),
        "seconds": (pc.if_else(ok, runs["seconds"], None), "mean"),
    }
    second = [OBJECTIVE2] if OBJECTIVE2 in runs.column_names else []
    measures |= {name: (runs[name], "mean") for name in second}
    table = pa.table(columns | {name: column for name, (column, _) in measures.items()})
    groups = table.group_by(list(columns)).aggregate([(name, how) for name, (_, how) in measures.items()])
    return [
        {
            (f"{label}_" if label in ("runs", "ok", "infeasible", "failed") else label): group[str(i)]
            for i, label in enumerate(labels)
        }
        | {
            "runs": group["runs_count"],
            "ok": group["ok_sum"],
            "infeasible": group["infeasible_sum"],
            "failed": group["runs_count"] - group["ok_sum"] - group["infeasible_sum"],
            "mean objective": group["objective_mean"],
            **{f"mean {name}": group[f"{name}_mean"] for name in second},
            "mean seconds": group["seconds_mean"] and round(group["seconds_mean"], 3),
        }
        for group in groups.sort_by("row_min").to_pylist()
    ]


def first_with_status(runs: pa.Table, statuses: Sequence[Status]) -> dict[str, Any] | None:
    matching = runs.filter(pc.is_in(runs["status"], pa.array([status.value for status in statuses])))
    if not matching:
        return None
    row = matching.slice(0, 1).to_pylist()[0]
    return row | {"error": row.get("run_error", row["error"]), "count": len(matching)}


def twin_seeds(runs: pa.Table, seeds: int) -> tuple[int, int] | None:
    """Two seeds that always agree, more often than chance explains. `runs` is a whole campaign, in its order."""
    if seeds < 3:
        return None
    objectives = np.array(pc.fill_null(runs["objective"], 0.0).to_pylist()).reshape(-1, seeds)
    first: dict[bytes, int] = {}
    for column in range(seeds):
        if (twin := first.setdefault(objectives[:, column].tobytes(), column)) != column:
            chances = ((objectives == objectives[:, [column]]).sum(axis=1) - 1) / (seeds - 1)
            if np.prod(chances) * seeds * (seeds - 1) / 2 < _COINCIDENCE:
                return runs["seed"][twin].as_py(), runs["seed"][column].as_py()
    return None
