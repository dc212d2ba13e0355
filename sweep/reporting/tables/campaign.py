"""The tables of a campaign or a comparison."""

from typing import Any

import numpy as np
import pandas as pd

from sweep.campaign.loss.status import OBJECTIVE2
from sweep.reporting.tables.formats import Table, plain
from sweep.reporting.tables.paper import paper_table
from sweep.verdict.comparison import Comparison
from sweep.verdict.foreign import FOREIGN_SECONDS
from sweep.verdict.groups import groups_of
from sweep.verdict.results import MISSING, Results
from sweep.verdict.sizes import shows_per_cent
from sweep.verdict.statistics import Floats

FEW_ARMS = 12  # tables and figures with a column or a line for each setting stop here
_FAILED_NOTE = (
    " Failed runs are left out of the means. On an instance that a setting never solved, it gets the worst mean of the"
    " others; if that is so on most instances, it has no means (–)."
)
_MISSING_NOTE = " A setting with missing runs has no means (–)."


def _rows(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [{name: plain(value) for name, value in row.items()} for row in rows]


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


class _Means:
    """What most tables show of one setting, over some of the instances."""

    def __init__(self, results: Results) -> None:
        self._results = results
        is_solved = np.isfinite(results.losses)
        worst = np.where(is_solved, results.losses, -np.inf).max(axis=1, keepdims=True, initial=-np.inf)
        self._losses = np.where(np.isinf(results.losses), worst, results.losses)
        self._gaps = results.gaps(self._losses, results.reference[:, None])
        self.seconds = results.cells(results.runs["seconds"])
        times = results.runs.get(FOREIGN_SECONDS)
        self.foreign = {FOREIGN_SECONDS: results.cells(times)} if times is not None and times.notna().any() else {}
        wanted = [name for name in [OBJECTIVE2, *results.manifest["compare"]["metrics"]] if name in results.metrics]
        self.metrics = {name: results.cells(results.metrics[name]) for name in wanted}

    def of(self, arm: int, chosen: Any = slice(None)) -> dict[str, float]:
        results = self._results
        own = results.losses[chosen, arm]
        is_known = np.isfinite(self._losses[chosen, arm])  # else no setting solved the instance
        is_solved = np.isfinite(own)
        has_means = not np.isnan(own).any() and 2 * is_solved.sum() >= is_known.sum()
        columns = {
            results.measure.name: results.sign * self._losses[chosen, arm][is_known],
            results.gap_name: self._gaps[chosen, arm][is_known & ~np.isnan(results.reference[chosen])],
            **{name: values[chosen, arm][is_solved] for name, values in self.metrics.items()},
            **{name: _known(times[chosen, arm]) for name, times in ({"seconds": self.seconds} | self.foreign).items()},
        }
        return {name: values.mean() if has_means and len(values) else np.nan for name, values in columns.items()}


def summary(results: Results, comparison: Comparison) -> Table:
    runs = results.runs
    means = _Means(results)
    shared = results.shared if results.shared.any() else slice(None)
    judged = runs["gap"].notna() & runs["instance"].isin(results.instances[shared])
    counts = (
        pd.DataFrame({"runs": 1, "failed": runs["failed"], "missing": runs["status"] == MISSING})
        .groupby(runs["arm"])
        .sum()
    )
    reached = 100 * (runs["gap"][judged] <= 1e-9).groupby(runs["arm"][judged]).mean().reindex(counts.index)
    rows = [
        {
            "setting": arm.label,
            **counted,
            **means.of(index, shared),
            "reached %": share if not counted["missing"] else None,
        }
        | ({"mean rank": comparison.ranking.mean_ranks[index]} if comparison.ranking else {})
        for (index, arm), counted, share in zip(
            enumerate(results.arms), counts.to_dict("records"), reached, strict=True
        )
    ]
    if comparison.ranking and len(rows) > 2:
        close = set(comparison.near_best)
        rows = [row | {"near best": index in close} for index, row in enumerate(rows)]
    if len(rows) > FEW_ARMS and comparison.ranking:
        rows.sort(key=lambda row: row["mean rank"])
    known = int((~np.isnan(results.reference)).sum())
    scope = f", which {known} of the {len(results.instances)} instances have" if known < len(results.instances) else ""
    note = f"Means over instances. Gaps are to {results.reference_name}{scope}; “reached” counts runs that match it."
    if results.shared.any() and not results.shared.all():
        note += f" The means and ranks are of the {results.shared.sum()} instances that every setting has."
    if counts["failed"].any():
        note += _FAILED_NOTE
    if counts["missing"].any():
        note += _MISSING_NOTE
    return Table("summary", "Settings", _rows(rows), note)


def contrasts(results: Results, comparison: Comparison) -> Table:
    measured = [one for one in comparison.contrasts if one.paired.difference]
    relative = results.average == "relative" and all(shows_per_cent(one.verdict.evidence) for one in measured)
    rows = []
    for one in comparison.contrasts:
        paired = one.paired
        size = paired.size(relative)
        mean, *ends = (
            None if value is None else results.sign * value
            for value in ((size.mean, size.low, size.high) if size else [None] * 3)
        )
        low, high = ends[:: results.sign]
        failed, baseline_failed = one.verdict.evidence.failed
        rows.append(
            {
                "setting": results.arms[one.arm].label,
                "baseline": results.arms[one.baseline].label,
                "verdict": one.verdict.word,
                "better": paired.better,
                "same": paired.same,
                "worse": paired.worse,
                "change %" if relative else "change": mean,
                "low": low,
                "high": high,
                "effect": paired.effect,
                "Holm p": one.verdict.p,
                "failed": failed,
                "baseline failed": baseline_failed,
                "time ratio": one.timing.ratio,
            }
        )
    average = "an average in which each instance counts alike" if relative else "the plain mean"
    note = f"The change of the {results.measure.name} is {average}, over the runs that both solved."
    if any(row["low"] is not None for row in rows):
        note += " “Low” and “high” are the ends of its 95% interval."
    note += (
        " The effect is 1 if the setting wins every instance, and -1 if it loses every one. "
        "The p-value has Holm's correction over this table. The time ratio is the setting's time over the baseline's."
    )
    if any(one.timing.ratio_apart for one in comparison.contrasts):
        note += " Some of those times are of different commands, so the speed of the machine may have decided them."
    return Table("comparisons", "Against the baseline", _rows(rows), note)


def _tally(change: Floats) -> dict[str, int]:
    return {"better": int((change < 0).sum()), "same": int((change == 0).sum()), "worse": int((change > 0).sum())}


def pairwise(results: Results) -> Table:
    arms = results.arms
    rows = [
        {"setting": arms[own].label, "against": arms[other].label, **_tally(results.evidence(own, other).outcomes)}
        for own in range(len(arms) if 2 < len(arms) <= FEW_ARMS // 2 else 0)
        for other in range(own)
    ]
    return Table(
        "pairwise",
        "Every pair",
        rows,
        "Instances on which one setting is better than, the same as or worse than another.",
    )


def by_attribute(results: Results, comparison: Comparison) -> Table:
    means = _Means(results)
    rows = []
    for group in groups_of(results, comparison) if len(results.arms) <= FEW_ARMS else ():
        contrasts = {one.arm: one for one in group.contrasts}
        shared = group.chosen & results.shared
        for index, arm in enumerate(results.arms):
            row = {"attribute": group.attribute, "value": group.value, "instances": group.chosen.sum()}
            row |= {"setting": arm.label} | means.of(index, shared if shared.any() else group.chosen)
            if index in contrasts:
                verdict = contrasts[index].verdict
                evidence = verdict.evidence
                row["improved %"] = 100 * (evidence.outcomes < 0).sum() / max(1, evidence.units)
                row["change"] = results.sign * evidence.plain.mean() if len(evidence.plain) else None
                row |= {"verdict": verdict.word, "Holm p": verdict.p}
            rows.append(row)
    return Table(
        "by-attribute",
        "By instance attribute",
        _rows(rows),
        "“Improved”, “change” and the verdict are against the setting's baseline. "
        "The p-value has Holm's correction over all the rows of an attribute.",
    )


def by_instance(results: Results) -> Table:
    means = _Means(results)
    rows = []
    for position, name in enumerate(results.instances if len(results.arms) <= FEW_ARMS else ()):
        row = {"instance": name, "reference": results.sign * results.reference[position]}
        for index, arm in enumerate(results.arms):
            row[f"{arm.label}: {results.measure.name}"] = results.sign * results.losses[position, index]
            row |= {f"{arm.label}: {metric}": values[position, index] for metric, values in means.metrics.items()}
            times = means.foreign if results.is_foreign(index) else {"seconds": means.seconds}
            row |= {f"{arm.label}: {name}": values[position, index] for name, values in times.items()}
        rows.append(row)
    return Table(
        "by-instance",
        "By instance",
        _rows(rows),
        f"Means over the solved runs. The reference is {results.reference_name}.",
        paper_table(results) if rows else "",
        has_many_scales=True,
    )


def failures(results: Results) -> Table:
    failed = results.runs[results.runs["failed"]]
    groups = (
        failed.groupby([failed["status"], failed["error"].fillna("").str.split("\n").str[0].str[:300]])
        if len(failed)
        else []
    )
    rows = [
        {"runs": len(group), "status": status, "error": error, "first setting": results.arms[first["arm"]].label}
        | {"instance": first["instance"], "seed": int(first["seed"]), "key": first["key"][:12]}
        for (status, error), group in sorted(groups, key=lambda item: -len(item[1]))[:200]
        for first in [group.iloc[0]]
    ]
    return Table(
        "failures", "Failures", rows, "Grouped by error, each with its first run. `sweep replay KEY` shows one again."
    )
