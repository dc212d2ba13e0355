"""What went on inside the runs: traces and operator statistics, read so that memory stays bounded."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from sweep.reporting.tables.formats import Table
from sweep.verdict.results import Results

VERDICTS = ("best", "better", "accepted", "rejected")
_SAMPLED_RUNS = 200  # of each setting that is drawn
_SAMPLED_WEIGHTS = 50


@dataclass(frozen=True)
class Searches:
    shown: list[int]  # the arms that are drawn
    sample: pd.DataFrame  # their runs, failed ones included
    traces: pd.DataFrame  # of the sample: key, arm, iteration, seconds, gap
    operators: pd.DataFrame  # of all runs, summed by arm, operator and role
    weights: dict[tuple[str, str], np.ndarray]  # role and operator: mean weight at each hundredth of a run
    weighed_arm: int | None


def load_searches(results: Results, shown: list[int]) -> Searches:
    runs = results.runs
    store = results.campaign.store
    judged = runs[runs["arm"].isin(shown) & runs["gap"].notna()]
    sample = judged.sort_values("key").groupby("arm").head(_SAMPLED_RUNS)  # keys are hashes, so this is at random
    batches = [
        batch.to_pandas() for batch in store.scan("traces", _keys(sample), ["key", "iteration", "seconds", "best"])
    ]
    traces = pd.concat(batches or [pd.DataFrame(columns=["key", "iteration", "seconds", "best"])])
    traces = traces.merge(sample.loc[sample["status"] == "ok", ["key", "arm", "instance"]], on="key")
    reference = traces["instance"].map(pd.Series(results.reference, results.instances)).to_numpy(float)
    traces["gap"] = results.gaps(results.sign * traces["best"].to_numpy(float), reference)

    counts = ["calls", *VERDICTS]
    groups = ["arm", "operator", "role"]
    arm_of = runs[["key", "arm"]]
    sums = [
        batch.to_pandas().merge(arm_of, on="key").groupby(groups, sort=False)[counts].sum()
        for batch in store.scan("operators", _keys(runs), ["key", "operator", "role", *counts])
    ]
    operators = (
        pd.concat(sums).groupby(groups, sort=False).sum().reset_index()
        if sums
        else pd.DataFrame(columns=[*groups, *counts])
    )
    weighed = next((arm for arm in shown if arm in set(operators["arm"])), None)
    keys = _keys(sample[sample["arm"] == weighed].head(_SAMPLED_WEIGHTS))
    return Searches(shown, sample, traces, operators, _weights(results, keys, traces), weighed)


def _keys(runs: pd.DataFrame) -> pa.Array:
    return pa.array(runs["key"].tolist(), pa.string())


def _weights(results: Results, keys: pa.Array, traces: pd.DataFrame) -> dict[tuple[str, str], np.ndarray]:
    iterations = {
        key: group["iteration"].drop_duplicates().to_numpy(float)
        for key, group in traces[traces["key"].isin(keys.to_pylist())].groupby("key")
    }
    histories: dict[tuple[str, str], list[np.ndarray]] = {}
    for batch in (
        results.campaign.store.scan("operators", keys, ["key", "operator", "role", "calls", "weights"])
        if len(keys)
        else ()
    ):
        for row in batch.to_pylist():
            at = iterations.get(row["key"], ())
            if row["calls"] and len(at) == len(row["weights"]) > 1:
                history = np.interp(np.linspace(0, at[-1], 101), at, row["weights"])
                histories.setdefault((row["role"], row["operator"]), []).append(history)
    return {name: np.mean(group, axis=0) for name, group in histories.items()}


def _shares(counts: pd.Series) -> dict[str, float]:
    return {f"{verdict} %": float(100 * counts[verdict] / counts["calls"]) for verdict in VERDICTS}


def outcomes(results: Results, searches: Searches) -> Table:
    rows = []
    for arm, group in searches.operators.groupby("arm"):
        # Each iteration calls one operator of each role, so one role counts them all.
        counts = group[group["role"] == group["role"].iloc[0]][["calls", *VERDICTS]].sum()
        if counts["calls"]:
            rows.append({"setting": results.arms[arm].label, "iterations": int(counts["calls"]), **_shares(counts)})
    return Table(
        "outcomes", "What became of the candidates", rows, "New best, better than the current, accepted or rejected."
    )


def operator_use(searches: Searches) -> Table:
    totals = searches.operators.groupby(["role", "operator"], sort=False)[["calls", *VERDICTS]].sum()
    by_role = totals["calls"].groupby("role").sum()
    rows = [
        {
            "role": role,
            "operator": name,
            "calls": int(counts["calls"]),
            "calls %": float(100 * counts["calls"] / by_role[role]),
            **_shares(counts),
        }
        for (role, name), counts in totals.iterrows()
        if counts["calls"]
    ]
    return Table(
        "operators",
        "By operator",
        sorted(rows, key=lambda row: row["role"]),
        "Over all runs. Shares of calls are within a role.",
    )
