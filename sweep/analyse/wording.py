"""Statistics in plain words. They arrive as the dictionaries in which they are stored."""

from collections.abc import Mapping, Sequence
from typing import Any

KEEP = "keep"
DROP = "drop"
CANNOT_TELL = "cannot tell"
STUDY_NOTES = {
    "Operators": "The advice is for the winner, and comes from a model of all the training runs. It is “keep” or "
    "“drop” only where switching the operator off clearly changes the score. An operator that finds few new bests "
    "may still prepare the ground for others."
}
_MOST_NAMES = 200


def number(value: float, signed: bool = False) -> str:
    sign = "+" if signed and value else ""
    return f"{value + 0.0:{sign},.0f}" if 1000 <= abs(value) < 1e15 else f"{value + 0.0:{sign}.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMES:
        names = [*names[:_MOST_NAMES], f"{len(names) - _MOST_NAMES:,} more"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def duration(seconds: float) -> str:
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} seconds"


def p_value(p: float | None) -> str:
    return "not enough evidence" if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_statement(p: float | None) -> str:
    return "too few to test" if p is None else "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def interval(found: Mapping[str, Any] | None, maximise: bool, unit: str = "", named: bool = False) -> str:
    """A change of loss, told as the change of the objective."""
    if found is None:
        return ""
    sign = -1 if maximise else 1
    text = number(sign * found["mean"], True) + unit
    if found["low"] is None:
        return text
    low, high = sorted((sign * found["low"], sign * found["high"]))
    name = "95% interval: " if named else ""
    return f"{text} ({name}{number(low, True)}{unit} to {number(high, True)}{unit})"


def measured(study: Mapping[str, Any]) -> str:
    return str(study.get("measured", "objective"))


def size_key(study: Mapping[str, Any], rows: Sequence[Mapping[str, Any]]) -> str:
    """Which of their two averages these rows of a study's record are shown by."""
    is_relative = study.get("average") != "plain" and all(row["per_cent"] is not None for row in rows)
    return "per_cent" if is_relative else "difference"


def _change(study: Mapping[str, Any], paired: Mapping[str, Any]) -> str:
    key = size_key(study, [paired])
    first = interval(paired[key], study["maximise"], "%" if key == "per_cent" else "")
    return first + (f", second objective {interval(paired['second'], study['maximise'])}" if paired["second"] else "")


def _exactly(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else "none" if value is None else str(value)


def _operator_rows(operators: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return [
        {
            "operator": row["operator"],
            "role": row["role"],
            "advice": row["advice"],
            "new bests in 1,000 calls": number(1000 * row["bests"] / row["calls"]),
            "learned weight against its role": "" if row["learned"] is None else f"{row['learned']:.2f}",
        }
        for row in sorted(operators, key=lambda row: (row["advice"] == CANNOT_TELL, row["role"], -row["success"]))
    ]


def _ablation_rows(study: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The changes without which runs fail come first, and then those that carry most."""
    key = size_key(study, [row for row in study["ablation"] if row["difference"]])

    def weight(row: Mapping[str, Any]) -> tuple[int, float]:
        return row.get("failed", 0), row[key]["mean"] if row[key] else 0

    effects = {}
    for row in sorted(study["ablation"], key=weight, reverse=True):
        label = row["undone"][0] if len(row["undone"]) == 1 else f"the other {len(row['undone'])}"
        failures = f"no solution in {row['failed']} of {counted(row['runs'], 'run')}" if row.get("failed") else ""
        effects[label] = "; otherwise ".join(filter(None, [failures, _change(study, row)]))
    if names := study.get("inseparable"):
        effects[listed(names)] = "not measured, as that would break a constraint"
    return [{"change undone": label, f"{measured(study)} against the winner": text} for label, text in effects.items()]


def study_tables(study: Mapping[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """By title; those without rows are left out."""
    maximise = study["maximise"]
    importance = study["importance"]
    pareto_key = size_key(study, study["pareto"])
    tables = {
        "The winner's changes": [
            {
                "parameter": name,
                "default": _exactly(own["default"]),
                "tuned": _exactly(own["tuned"]),
                "importance": f"{importance[name]:.0%}" if name in importance and study["improved"] else "",
            }
            for name, own in sorted(study["changes"].items(), key=lambda item: -importance.get(item[0], 0))
        ],
        "What carries the gain": _ablation_rows(study),
        "Operators": _operator_rows(study.get("operators", ())),
        "Quality against run time": [
            {
                "setting": row["setting"],
                "seconds": float(f"{row['seconds']:.3g}"),
                "against the defaults": number(-row[pareto_key] if maximise else row[pareto_key], True)
                + ("%" if pareto_key == "per_cent" else ""),
                "on the front": row["on_front"],
            }
            for row in study["pareto"]
        ],
    }
    return {title: rows for title, rows in tables.items() if rows}
