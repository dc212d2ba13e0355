"""Whether two runs of one key gave the same result. `replay`, `merge` and the checks all ask this."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any

import pyarrow as pa

from sweep.campaign.loss.measure import Measure
from sweep.campaign.loss.status import OBJECTIVE2
from sweep.execute.result import Result
from sweep.store.tables import Store

Parts = dict[str, Any]  # of a result, by what each is called in a message; times are left out

ANSWER = ("status", "objective", f"metric {OBJECTIVE2}")  # the parts that a run is judged by
_NEAR_ZERO = 1e-3  # a smaller number may differ by as much as this one
_COUNTED = ("operator", "role", "calls", "best", "better", "accepted", "rejected")


def differences(before: Parts, now: Parts, among: Iterable[str] = ANSWER, tolerance: float = 0) -> list[str]:
    """The names of those parts that are not the same. Numbers may differ by the `tolerance`, as a share."""

    def is_same(one: Any, other: Any) -> bool:
        are_numbers = (
            isinstance(one, float) and isinstance(other, float) and not (one.is_integer() and other.is_integer())
        )
        return (
            math.isclose(one, other, rel_tol=tolerance, abs_tol=tolerance * _NEAR_ZERO) if are_numbers else one == other
        )

    return [name for name in among if not is_same(before.get(name), now.get(name))]


def time_ratio(measure: Measure, replays: Sequence[tuple[Mapping[str, Any], Result]], measurable: float) -> float:
    """Of the replays' times to their stored rows', on the measure's clock. It is 1 unless the gap is `measurable`."""
    before, now = (
        fmean(measure.facts(run, []).clocked or 0 for run in side)
        for side in ([row for row, _ in replays], [vars(result) for _, result in replays])
    )
    return 1 if abs(now - before) <= measurable or not before else now / before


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
