"""Whether two runs of one key gave the same result. `replay`, `merge` and `--keep-runs` all ask this."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from sweep.campaign.loss.status import OBJECTIVE2
from sweep.execute.result import Result
from sweep.store.tables import Store

Parts = dict[str, Any]  # of a result, by what each is called in a message; times are left out

ANSWER = ("status", "objective", f"metric {OBJECTIVE2}")  # the parts that a run is judged by
_COUNTED = ("operator", "role", "calls", "best", "better", "accepted", "rejected")


def differences(before: Parts, now: Parts, among: Iterable[str] = ANSWER) -> list[str]:
    """The names of those parts that are not exactly the same."""
    return [name for name in among if before.get(name) != now.get(name)]


def parts_of_row(run: Mapping[str, Any]) -> Parts:
    """The parts that the table of runs holds."""
    metrics = {f"metric {name}": "nan" if math.isnan(value) else value for name, value in dict(run["metrics"]).items()}
    return {"status": str(run["status"]), "objective": run["objective"], **metrics}


def parts_of_result(result: Result) -> Parts:
    trace = [point._asdict() for point in result.trace]
    operators = [row._asdict() for row in result.operators]
    return parts_of_row(vars(result)) | _details(result.solution, trace, operators)


def stored_parts(store: Store, key: str) -> Parts:
    """All the parts of a stored run, from every table."""

    def rows(table: str) -> list[dict[str, Any]]:
        return [row for batch in store.scan(table, pa.array([key], pa.string())) for row in batch.to_pylist()]

    solution = next((row["solution"] for row in rows("solutions")), None)
    return parts_of_row(rows("runs")[0]) | _details(solution, rows("traces"), rows("operators"))


def _details(solution: str | None, trace: Sequence[Mapping[str, Any]], operators: Sequence[Mapping[str, Any]]) -> Parts:
    details = {
        "solution": solution,
        "trace": [repr((point["iteration"], point["best"])) for point in trace],  # as text, in which NaN equals NaN
        "operator statistics": [[row[name] for name in _COUNTED] for row in operators],
    }
    return {name: value for name, value in details.items() if value}
