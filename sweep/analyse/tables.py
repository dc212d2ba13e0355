"""The tables of a campaign or a comparison."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from sweep.analyse.comparison import Comparison
from sweep.analyse.formats import Table, plain
from sweep.analyse.results import MISSING, Results
from sweep.analyse.statistics import Floats
from sweep.execute.result import OBJECTIVE2

FEW_ARMS = 12  # tables and figures with a column or a line for each setting stop here
_MOST_LEVELS = 8
_WITHHELD = "A mean is withheld (–) where a run failed or is missing, as a mean of the rest could flatter."


def _rows(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [{name: plain(value) for name, value in row.items()} for row in rows]


class _Means:
    """What most tables show of one setting, over some of the instances."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._gaps = results.gaps(results.losses, results.reference[:, None])
        self.seconds = results.cells(results.runs["seconds"])
        wanted = [name for name in [OBJECTIVE2, *results.manifest["compare"]["metrics"]] if name in results.metrics]
        self.metrics = {name: results.cells(results.metrics[name]) for name in wanted}

    def of(self, arm: int, chosen: Any = slice(None)) -> dict[str, float]:
        results = self._results
        losses, referenced = results.losses[chosen, arm], ~np.isnan(results.reference[chosen])
        whole = bool(len(losses)) and np.isfinite(losses).all()
        columns = {
            "objective": results.sign * losses,
            results.gap_name: self._gaps[chosen, arm][referenced],
            **{name: values[chosen, arm] for name, values in self.metrics.items()},
            "seconds": self.seconds[chosen, arm],
        }
        return {name: values.mean() if whole and len(values) else np.nan for name, values in columns.items()}


def summary(results: Results, comparison: Comparison) -> Table:
    runs, means = results.runs, _Means(results)
    judged = runs["gap"].notna()
    counts = (
        pd.DataFrame({"runs": 1, "failed": runs["failed"], "missing": runs["status"] == MISSING})
        .groupby(runs["arm"])
        .sum()
    )
    reached = 100 * (runs["gap"][judged] <= 1e-9).groupby(runs["arm"][judged]).mean().reindex(counts.index)
    rows = [
        {"setting": arm.label, **counted, **means.of(index), "reached %": share if not counted["missing"] else None}
        | ({"mean rank": comparison.ranking.mean_ranks[index]} if comparison.ranking else {})
        for (index, arm), counted, share in zip(
            enumerate(results.arms), counts.to_dict("records"), reached, strict=True
        )
    ]
    if len(rows) > FEW_ARMS and comparison.ranking:
        rows.sort(key=lambda row: row["mean rank"])
    known = int((~np.isnan(results.reference)).sum())
    scope = f", which {known} of the {len(results.instances)} instances have" * (known < len(results.instances))
    note = f"Means over instances. Gaps are to {results.reference_name}{scope}; “reached” counts runs that match it."
    return Table(
        "summary", "Settings", _rows(rows), note + f" {_WITHHELD}" * bool(counts[["failed", "missing"]].any(axis=None))
    )


def contrasts(results: Results, comparison: Comparison) -> Table:
    relative = all(one.paired.per_cent or not one.paired.difference for one in comparison.contrasts)
    rows = []
    for one in comparison.contrasts:
        size = one.paired.per_cent if relative else one.paired.difference
        mean, *ends = (
            None if value is None else results.sign * value
            for value in ((size.mean, size.low, size.high) if size else [None] * 3)
        )
        low, high = ends[:: results.sign]
        rows.append(
            {
                "setting": results.arms[one.arm].label,
                "baseline": results.arms[one.baseline].label,
                "verdict": one.verdict,
            }
            | {"better": one.paired.better, "same": one.paired.same, "worse": one.paired.worse}
            | {
                "change %" if relative else "change": mean,
                "low": low,
                "high": high,
                "effect": one.paired.effect,
                "Holm p": one.p,
            }
        )
    note = (
        "The instance is the unit. The change of the objective has a 95% bootstrap interval, "
        "over the instances on which "
        "neither failed. The effect is the rank-biserial correlation: 1 if always better, -1 if always worse. "
        "p is Wilcoxon's signed-rank test with Holm's correction over this table."
    )
    return Table("comparisons", "Against the baseline", _rows(rows), note)


def _tally(change: Floats) -> dict[str, int]:
    return {"better": int((change < 0).sum()), "same": int((change == 0).sum()), "worse": int((change > 0).sum())}


def pairwise(results: Results) -> Table:
    arms = results.arms
    rows = [
        {"setting": arms[own].label, "against": arms[other].label, **_tally(results.order(own, other))}
        for own in range(len(arms) if 2 < len(arms) <= FEW_ARMS // 2 else 0)
        for other in range(own)
    ]
    return Table(
        "pairwise",
        "Every pair",
        rows,
        "Instances on which one setting is better than, the same as or worse than another.",
    )


def grouping_attributes(results: Results) -> list[str]:
    attributes, named = results.attributes, results.manifest["compare"]["by"]
    if named is not None:
        return [name for name in named if name in attributes]
    return [name for name in attributes if 1 < attributes[name].nunique() <= min(_MOST_LEVELS, len(attributes) / 2)]


def by_attribute(results: Results, comparison: Comparison) -> Table:
    means, losses, rows = _Means(results), results.losses, []
    baselines = {one.arm: one.baseline for one in comparison.contrasts}
    for name in grouping_attributes(results) if len(results.arms) <= FEW_ARMS else ():
        values = results.attributes[name]
        for level, (index, arm) in itertools.product(
            sorted(values.dropna().unique(), key=_in_order), enumerate(results.arms)
        ):
            chosen = (values == level).to_numpy()
            row = {
                "attribute": name,
                "value": f"{level:g}" if isinstance(level, float) else str(level),
                "instances": chosen.sum(),
            }
            row |= {"setting": arm.label, **means.of(index, chosen)}
            if index in baselines:
                own, other = losses[chosen, index], losses[chosen, baselines[index]]
                with np.errstate(invalid="ignore"):
                    row |= {
                        "improved %": 100 * _tally(results.order(index, baselines[index], chosen))["better"] / len(own),
                        "change": results.sign * (own - other).mean(),
                    }
            rows.append(row)
    return Table(
        "by-attribute",
        "By instance attribute",
        _rows(rows),
        "“Improved” and “change” are against the setting's baseline.",
    )


def _in_order(level: Any) -> tuple[bool, Any]:
    return isinstance(level, str), level


def by_instance(results: Results) -> Table:
    means, rows = _Means(results), []
    for position, name in enumerate(results.instances if len(results.arms) <= FEW_ARMS else ()):
        row = {"instance": name, "reference": results.sign * results.reference[position]}
        for index, arm in enumerate(results.arms):
            row[f"{arm.label}: objective"] = results.sign * results.losses[position, index]
            row |= {f"{arm.label}: {metric}": values[position, index] for metric, values in means.metrics.items()}
            row[f"{arm.label}: seconds"] = means.seconds[position, index]
        rows.append(row)
    return Table(
        "by-instance", "By instance", _rows(rows), f"Means over seeds. The reference is {results.reference_name}."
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
