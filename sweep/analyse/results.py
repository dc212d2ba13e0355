"""A campaign as a matrix of instances by settings. Seeds are averaged within an instance.

A cell with a failed run is infinite, so it loses to every result. One with a run still missing is NaN.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sweep.analyse.statistics import Floats, differences
from sweep.execute.result import FAILURES, OBJECTIVE2
from sweep.store.campaigns import Campaign

MISSING = "missing"
_REFERENCES = {"best-known": "the best known", "bound": "the exact solver's bound", "best-seen": "the best run seen"}


@dataclass(frozen=True)
class Arm:
    """One setting: a variant at a point of the grid."""

    label: str
    variant: str
    point: dict[str, Any]


@dataclass(frozen=True)
class Results:
    campaign: Campaign
    manifest: dict[str, Any]
    arms: list[Arm]
    # A row for each run asked for: key, arm, instance, seed, status, objective, seconds, error, loss, loss2, gap
    runs: pd.DataFrame
    metrics: pd.DataFrame  # the same rows
    instances: pd.Index  # without those that have no solution
    infeasible: list[str]
    attributes: pd.DataFrame  # by instance
    losses: Floats  # [instance, arm]
    second: Floats | None  # the same for a second objective, if there is one
    reference: Floats  # by instance, as a loss; NaN where there is none
    reference_name: str
    relative: bool  # whether gaps are per cent, or differences because some reference is zero

    @property
    def maximise(self) -> bool:
        return any(solver["maximise"] for solver in self.manifest["solvers"].values())

    @property
    def sign(self) -> int:
        return -1 if self.maximise else 1

    @property
    def gap_name(self) -> str:
        return "gap %" if self.relative else "gap"

    @property
    def gap_label(self) -> str:
        return f"gap to {self.reference_name}" + ", %" * self.relative

    def gaps(self, losses: Floats, reference: Floats) -> Floats:
        return 100 * (losses - reference) / np.abs(reference) if self.relative else losses - reference

    def order(self, own: int, other: int, chosen: Any = slice(None)) -> Floats:
        """By instance: below 0 where `own` is better, a second objective deciding ties."""
        change = differences(self.losses[chosen, own], self.losses[chosen, other])
        if self.second is None:
            return change
        ties = (change == 0) & np.isfinite(self.losses[chosen, own])
        return np.where(ties, differences(self.second[chosen, own], self.second[chosen, other]), change)

    def cells(self, values: pd.Series) -> Floats:
        """[instance, arm]: the mean of a value for each run."""
        return _cells(self.runs, values, self.instances, len(self.arms))


def load_results(campaign: Campaign) -> Results:
    manifest, members = campaign.manifest(), campaign.members()
    columns = ["key", "seed", "status", "objective", "seconds", "error", "metrics", "attributes"]
    stored = campaign.store.read("runs", members["key"].combine_chunks(), columns)
    stored = stored.take(pc.index_in(members["key"], stored["key"].combine_chunks()))
    runs = pd.concat([members.to_pandas(), stored.select(columns[1:6]).to_pandas()], axis=1)
    runs["status"] = runs["status"].fillna(MISSING)
    runs["arm"], identities = pd.MultiIndex.from_frame(runs[["variant", "point"]]).factorize()
    arms = [_arm(variant, json.loads(point), manifest) for variant, point in identities]

    sign = -1 if any(solver["maximise"] for solver in manifest["solvers"].values()) else 1
    runs["loss"] = (sign * runs["objective"]).where(runs["status"].isin(["ok", MISSING]), np.inf)
    solved = set(runs.loc[runs["status"] == "ok", "instance"])
    infeasible = [name for name in runs.loc[runs["status"] == "infeasible", "instance"].unique() if name not in solved]
    # Calling an instance infeasible that another run has solved is a failure like any other.
    runs["failed"] = runs["status"].isin(list(FAILURES)) | (
        (runs["status"] == "infeasible") & runs["instance"].isin(solved)
    )
    instances = pd.Index(runs["instance"].unique()).difference(infeasible, sort=False)
    failed = _cells(runs, runs["failed"], instances, len(arms)) > 0
    missing = _cells(runs, runs["status"] == MISSING, instances, len(arms)) != 0
    means = _cells(runs, runs["loss"].where(runs["status"] == "ok"), instances, len(arms))
    losses = np.where(failed, np.inf, np.where(missing, np.nan, means))

    metrics = _metrics(stored["metrics"].combine_chunks())
    runs["loss2"] = sign * metrics[OBJECTIVE2].fillna(0) if OBJECTIVE2 in metrics else 0
    kind, reference = _reference(manifest, runs, metrics, sign)
    reference = reference.reindex(instances).to_numpy(float)
    described = pd.Series(stored["attributes"].to_pandas().to_numpy(), runs["instance"]).dropna()
    described = described[~described.index.duplicated()]
    attributes = pd.DataFrame([json.loads(text) for text in described], described.index).reindex(instances)
    results = Results(
        campaign,
        manifest,
        arms,
        runs,
        metrics,
        instances,
        infeasible,
        attributes,
        losses,
        _cells(runs, runs["loss2"], instances, len(arms)) if OBJECTIVE2 in metrics else None,
        reference,
        _REFERENCES[kind],
        not (reference == 0).any(),
    )
    runs["gap"] = results.gaps(
        runs["loss"].to_numpy(), runs["instance"].map(pd.Series(reference, instances)).to_numpy(float)
    )
    return results


def _cells(runs: pd.DataFrame, values: pd.Series, instances: pd.Index, arms: int) -> Floats:
    means = values.astype(float).groupby([runs["instance"], runs["arm"]]).mean().unstack()
    return means.reindex(index=instances, columns=range(arms)).to_numpy(float)


def _arm(variant: str, point: dict[str, Any], manifest: dict[str, Any]) -> Arm:
    values = [f"{value:g}" if isinstance(value, float) else str(value) for value in point.values()]
    parts = [variant, *(f"{name}={value}" for name, value in zip(point, values, strict=True))]
    return Arm(", ".join(filter(None, parts)) or next(iter(manifest["solvers"])), variant, point)


def _metrics(maps: pa.MapArray) -> pd.DataFrame:
    columns = {
        name: pc.map_lookup(maps, name, "first").to_numpy(zero_copy_only=False)
        for name in maps.keys.unique().to_pylist()
    }
    return pd.DataFrame(columns, pd.RangeIndex(len(maps)))


def _reference(manifest: dict[str, Any], runs: pd.DataFrame, metrics: pd.DataFrame, sign: int) -> tuple[str, pd.Series]:
    seen = runs["loss"].where(runs["status"] == "ok").groupby(runs["instance"]).min()
    available = {"best-known": sign * pd.Series(manifest["best_known"], dtype=float)} if manifest["best_known"] else {}
    if "bound" in metrics:
        available["bound"] = (
            (sign * metrics["bound"]).replace([np.inf, -np.inf], np.nan).groupby(runs["instance"]).max()
        )
    available["best-seen"] = seen
    kind = wanted if (wanted := manifest["compare"]["gap_to"]) in available else next(iter(available))
    return kind, available[kind]
