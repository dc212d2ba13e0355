"""Statistics in plain words. They arrive as the dictionaries in which they are stored."""

from collections.abc import Mapping
from typing import Any

from sweep.analyse.statistics import FEWEST_UNITS


def number(value: float, signed: bool = False) -> str:
    sign = "+" if signed and value else ""
    return f"{value + 0.0:{sign},.0f}" if 1000 <= abs(value) < 1e15 else f"{value + 0.0:{sign}.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def duration(seconds: float) -> str:
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} seconds"


def p_value(p: float | None) -> str:
    return "not enough evidence" if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_statement(p: float | None) -> str:
    return "too few to test" if p is None else "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def interval(found: Mapping[str, Any] | None, maximise: bool, unit: str = "") -> str:
    """A change of loss, told as the change of the objective."""
    if found is None:
        return ""
    sign = -1 if maximise else 1
    text = number(sign * found["mean"], True) + unit
    if found["low"] is None:
        return text
    low, high = sorted((sign * found["low"], sign * found["high"]))
    return f"{text} ({number(low, True)}{unit} to {number(high, True)}{unit})"


def change(paired: Mapping[str, Any], maximise: bool) -> str:
    first = interval(paired["per_cent"], maximise, "%") or interval(paired["difference"], maximise)
    return first + (f", second objective {interval(paired['second'], maximise)}" if paired["second"] else "")


def verdict_lines(study: Mapping[str, Any]) -> list[str]:
    verdict, maximise = study["verdict"], study["maximise"]
    if (paired := verdict["paired"]) is None:
        if study["out_of_time"]:
            return ["No evidence of improvement: the time ran out before the held-out test. Give the study more."]
        reason = "no test instance has a solution" if study["changes"] else "no candidate beat the defaults in training"
        return [f"No evidence of improvement: {reason}."]
    lines = [
        "The tuned setting is better than the defaults on held-out instances."
        if study["improved"]
        else "No evidence of improvement on held-out instances."
    ]
    if paired["difference"]:
        share = f", or {interval(paired['per_cent'], maximise, '%')}" if paired["per_cent"] else ""
        lines.append(f"The objective changes by {interval(paired['difference'], maximise)}{share}; 95% intervals.")
    if paired["second"]:
        lines.append(f"The second objective, which decides ties, changes by {interval(paired['second'], maximise)}.")
    test = f"Wilcoxon: {p_statement(paired['p'])}"
    lines.append(
        f"Wins/ties/losses: {paired['better']}/{paired['same']}/{paired['worse']} by {verdict['unit']} ({test}), "
        f"from {verdict['runs']} runs each on fresh seeds."
    )
    if verdict["unit"] == "run":
        lines.append(
            f"This speaks of the {verdict['instances']} tested instances alone: {FEWEST_UNITS} are needed to say more."
        )
    if any(verdict["failed"]):
        lines.append(
            "Failed runs, which count as losses: {} of the tuned setting, {} of the defaults.".format(
                *verdict["failed"]
            )
        )
    return lines


def _exactly(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else "none" if value is None else str(value)


def study_tables(study: Mapping[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """By title; those without rows are left out."""
    maximise, importance = study["maximise"], study["importance"]
    tables = {
        "The winner's changes": [
            {
                "parameter": name,
                "default": _exactly(own["default"]),
                "tuned": _exactly(own["tuned"]),
                "importance": f"{importance[name]:.0%}" if name in importance else "",
            }
            for name, own in sorted(study["changes"].items(), key=lambda item: -importance.get(item[0], 0))
        ],
        "What carries the gain": [
            {
                "change undone": row["undone"][0] if len(row["undone"]) == 1 else f"the other {len(row['undone'])}",
                "objective against the winner": change(row, maximise),
            }
            for row in sorted(
                study["ablation"], key=lambda row: -(row["per_cent"] or row["difference"] or {"mean": 0})["mean"]
            )
        ],
        "Quality against run time": [
            {
                "setting": row["setting"],
                "seconds": float(f"{row['seconds']:.3g}"),
                "against the defaults": number(
                    (-1 if maximise else 1) * (row["difference"] if row["per_cent"] is None else row["per_cent"]), True
                )
                + "%" * (row["per_cent"] is not None),
                "on the front": row["on_front"],
            }
            for row in study["pareto"]
        ],
    }
    return {title: rows for title, rows in tables.items() if rows}
