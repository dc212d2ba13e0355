"""The tables of an ablation."""

from typing import Any

import pyarrow as pa

from sweep.reporting.tables.formats import Table
from sweep.verdict.ablation_record import AblationRecord, PartEffect
from sweep.verdict.statistics import Interval

_CHANGE = ("change %", "low", "high")
_PARTS = pa.schema(
    [("part", pa.string()), ("kept", pa.bool_()), ("advice", pa.string()), *((name, pa.float64()) for name in _CHANGE)]
)


def as_shown(ablation: AblationRecord, change: Interval | None) -> dict[str, float | None]:
    """A change of loss as the change of the objective, with the ends of its interval."""
    if change is None:
        return dict.fromkeys(_CHANGE)
    sign = -1 if ablation.maximise else 1
    ends = [None if end is None else sign * end for end in (change.low, change.high)]
    return dict(zip(_CHANGE, [sign * change.mean, *ends[::sign]], strict=True))


def by_worth(ablation: AblationRecord) -> list[PartEffect]:
    """The parts that are kept and then the others, each from the most useful down."""

    def worth(effect: PartEffect) -> float:
        return effect.change.mean if effect.change else float("inf") if effect.kept else -float("inf")

    return sorted(ablation.parts, key=lambda effect: (not effect.kept, -worth(effect)))


def _row(ablation: AblationRecord, effect: PartEffect) -> dict[str, Any]:
    return {"part": effect.part, "kept": effect.kept, "advice": effect.advice, **as_shown(ablation, effect.change)}


def parts_as_arrow(ablation: AblationRecord) -> pa.Table:
    return pa.Table.from_pylist([_row(ablation, effect) for effect in by_worth(ablation)], _PARTS)


def parts_table(ablation: AblationRecord) -> Table:
    rows = [_row(ablation, effect) | {"time factor": effect.time_factor} for effect in by_worth(ablation)]
    note = (
        f"The change of the {ablation.measured}{' at equal time' if ablation.equal_time else ''} when a part is "
        "switched off, with the other parts as in the reduced solver, and the ends of its 95% interval. "
        f"A dispensable part is worth at most {ablation.margin:g}%. “Needed” and “harmful” have Holm's correction. "
        "The time factor is by how much having the part on lengthens a run of the same budget."
    )
    return Table("parts", "Each part", rows, note, decimals=2)


def classes_table(ablation: AblationRecord) -> Table:
    rows = [
        {"part": found.part, "where": name, **as_shown(ablation, change)}
        for found in ablation.classes
        for name, change in zip(found.classes, found.changes, strict=True)
    ]
    return Table("classes", "By class of instances", rows, "The change when the part is switched off.", decimals=2)


def ladder_table(ablation: AblationRecord) -> Table:
    rows = [
        {"parts": rung.parts, **as_shown(ablation, rung.change), "runs": rung.runs, "failed": rung.failed}
        for rung in ablation.ladder
    ]
    note = "The solver with only its best so many parts against the whole, on training instances and fresh seeds."
    return Table("ladder", "Fewer and fewer parts", rows, note, decimals=2)


def time_table(ablation: AblationRecord) -> Table:
    rows = [
        {"operator": share.operator, "role": share.role, "whole %": share.whole, "reduced %": share.reduced}
        for share in sorted(ablation.time_shares, key=lambda share: -share.whole)
    ]
    note = "Each operator's share of the time in all operators, in the whole solver and in the reduced one."
    return Table("time-shares", "Time in each operator", rows, note, decimals=1)
