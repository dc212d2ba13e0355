"""The tables of a study."""

from collections.abc import Mapping, Sequence
from typing import Any

from sweep.messages.wording import counted, listed, number
from sweep.reporting.tables.formats import Table
from sweep.reporting.wording.explaining import interval
from sweep.verdict.sizes import Paired
from sweep.verdict.study_record import (
    EARLIER,
    Change,
    OperatorUse,
    StudyRecord,
    Undoing,
    is_shown_in_per_cent,
)

Rows = list[dict[str, Any]]

_OPERATORS_NOTE = (
    "From the training runs. An operator that finds few new bests may still prepare the ground for others: "
    "`sweep ablate` says which of them can go."
)


def study_tables(study: StudyRecord) -> list[Table]:
    """The tables that have rows."""
    tables = [
        Table("the-winners-changes", "The winner's changes", _change_rows(study), _importance_note(study)),
        Table("what-carries-the-gain", "What carries the gain", _undoing_rows(study)),
        Table("operators", "Operators", _operator_rows(study.operators), _OPERATORS_NOTE),
        Table("quality-against-run-time", "Quality against run time", _trade_off_rows(study)),
    ]
    return [table for table in tables if table.rows]


def _change_rows(study: StudyRecord) -> Rows:
    importance = study.importance
    earlier = study.start.changes if study.start else {}
    undone = {name: Change(change.default, change.default) for name, change in earlier.items()}
    return [
        {
            "parameter": name,
            "default": exactly(change.default),
            **({EARLIER: exactly(earlier[name].tuned if name in earlier else change.default)} if earlier else {}),
            "tuned": exactly(change.tuned),
            "importance": f"{importance[name]:.0%}" if name in importance and study.improved else "",
        }
        for name, change in sorted((undone | dict(study.changes)).items(), key=lambda item: -importance.get(item[0], 0))
    ]


def _importance_note(study: StudyRecord) -> str:
    """Why that column is empty, if it is."""
    if not study.improved:
        return "No importance is given, since the winner is not shown to be better."
    if not study.importance:
        return "No importance is given, since the runs do not show a loss from undoing any of these changes."
    return ""


def exactly(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else "none" if value is None else str(value)


def _assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={exactly(value)}" for name, value in values.items()) or "none"


def _undoing_rows(study: StudyRecord) -> Rows:
    """A row for each change that was undone: first those without which runs fail, then those that carry most."""
    measured = [row for row in (study.verdict.paired, *study.ablation) if row and row.difference]
    in_per_cent = is_shown_in_per_cent(study.average, measured)

    def weight(row: Undoing) -> tuple[int, float]:
        size = row.size(in_per_cent)
        return row.failed, size.mean if size else 0

    effects = {}
    for row in sorted(study.ablation, key=weight, reverse=True):
        label = row.undone[0] if len(row.undone) == 1 else f"the other {len(row.undone)}"
        failures = f"no solution in {row.failed} of {counted(row.runs, 'run')}" if row.failed else ""
        effects[label] = "; otherwise ".join(filter(None, [failures, _change(study, row, in_per_cent)]))
    if study.inseparable:
        effects[listed(study.inseparable)] = "not measured, as that would break a constraint"
    return [{"change undone": label, f"{study.measured} against the winner": text} for label, text in effects.items()]


def _change(study: StudyRecord, paired: Paired, in_per_cent: bool) -> str:
    first = interval(paired.size(in_per_cent), study.maximise, "%" if in_per_cent else "")
    return first + (f", second objective {interval(paired.second, study.maximise)}" if paired.second else "")


def _operator_rows(operators: Sequence[OperatorUse]) -> Rows:
    return [
        {
            "operator": row.operator,
            "role": row.role,
            "new bests in 1,000 calls": number(1000 * row.bests / row.calls),
            "learned weight against its role": "" if row.learned is None else f"{row.learned:.2f}",
        }
        for row in sorted(operators, key=lambda row: (row.role, -row.success))
    ]


def _trade_off_rows(study: StudyRecord) -> Rows:
    in_per_cent = is_shown_in_per_cent(study.average, study.pareto)
    sign = -1 if study.maximise else 1
    return [
        {
            "setting": row.setting,
            "seconds": float(f"{row.seconds:.3g}"),
            "against the defaults": number(sign * row.size(in_per_cent), True) + ("%" if in_per_cent else ""),
            "on the front": row.on_front,
        }
        | ({} if row.changes is None else {"changed parameters": _assignments(row.changes)})
        for row in study.pareto
    ]
