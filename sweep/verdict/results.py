"""A campaign's runs, and their means as a matrix of instances by settings.

A cell is the mean of the runs that found a solution. It is infinite if none did, and NaN while a run is missing.
"""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sweep.campaign.config.reading import Average
from sweep.campaign.keys.limits import own_time_limit
from sweep.campaign.loss.losses import Losses
from sweep.campaign.loss.measure import Facts, Measure
from sweep.campaign.loss.status import FAILURES, OBJECTIVE2
from sweep.programs.calling import UNSURE
from sweep.store.campaigns import Campaign, measure_of, solvers_maximise
from sweep.store.facts import stored_facts
from sweep.verdict.foreign import FOREIGN_SECONDS, best_of_groups, spread_over, with_foreign
from sweep.verdict.judging import Evidence, Runs
from sweep.verdict.labels import setting_labels
from sweep.verdict.statistics import Floats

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
    # A row for each run asked for: key, arm, instance, seed, status, objective, seconds, error, host, batch,
    # time_limited, is_foreign, failed, loss, loss2, gap; and `slot` where it stops early.
    # Under another measure, `objective` holds that, a run that has one is
    # "ok", and `in_time` says whether it finished. Under `equal_time`, `clocked` is the time that was to be equal.
    runs: pd.DataFrame
    metrics: pd.DataFrame  # the same rows
    instances: pd.Index  # without those that have no solution
    infeasible: list[str]
    attributes: pd.DataFrame  # by instance
    losses: Floats  # [instance, arm]
    failure_rates: Floats  # the same for the share of the runs that failed
    second: Floats | None  # the same for a second objective; zeros on an instance where some solution lacks it
    reference: Floats  # by instance, as a loss; NaN where there is none
    reference_name: str
    relative: bool  # whether gaps are per cent, or differences because some reference is zero

    @property
    def maximise(self) -> bool:
        return self.measure.is_maximised(solvers_maximise(self.manifest))

    @property
    def measure(self) -> Measure:
        return measure_of(self.manifest)

    @property
    def average(self) -> Average:
        average: Average = self.manifest.get("average", "relative")
        return average

    @property
    def sign(self) -> int:
        return -1 if self.maximise else 1

    @property
    def gap_name(self) -> str:
        return "gap %" if self.relative else "gap"

    @property
    def gap_label(self) -> str:
        return f"gap to {self.reference_name}, %" if self.relative else f"gap to {self.reference_name}"

    @property
    def margin(self) -> float | None:
        margin: float | None = self.manifest["compare"].get("margin")
        return margin

    @cached_property
    def shared(self) -> NDArray[np.bool_]:
        """For each instance, whether every arm was to have it. A table may lack some, as may one that stopped early."""
        arms = self.runs.groupby("instance")["arm"].nunique().reindex(self.instances)
        shared: NDArray[np.bool_] = (arms == len(self.arms)).to_numpy()
        return shared

    def is_foreign(self, arm: int) -> bool:
        return any(table["variant"] == self.arms[arm].variant for table in self.manifest.get("foreign", ()))

    def gaps(self, losses: Floats, reference: Floats) -> Floats:
        return 100 * (losses - reference) / np.abs(reference) if self.relative else losses - reference

    def side_by_side(self, own: int, other: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Two arms' runs on the instances and seeds that both have finished, row for row.

        A table's mean on an instance stands beside each run on it.
        """
        if self.is_foreign(own) or self.is_foreign(other):
            sides = [self.runs.iloc[self._finished[arm]] for arm in (own, other)]
            lead, table = sides[::-1] if self.is_foreign(own) else sides
            lead = lead[lead["instance"].isin(table["instance"])]
            if self.is_foreign(own) and self.is_foreign(other):
                lead = spread_over(lead, lead["instance"])
            table = spread_over(table, lead["instance"])
            return (table, lead) if self.is_foreign(own) else (lead, table)
        _, mine, theirs = np.intersect1d(
            self._slots[self._finished[own]], self._slots[self._finished[other]], return_indices=True
        )
        return self.runs.iloc[self._finished[own][mine]], self.runs.iloc[self._finished[other][theirs]]

    def with_keys(self, keys: Iterable[str]) -> pd.DataFrame:
        """A study's runs that have these keys, in that order."""
        return self.runs.iloc[self._keys.get_indexer(pd.Index(keys))]

    @cached_property
    def _keys(self) -> pd.Index:
        return pd.Index(self.runs["key"])

    def evidence(self, own: int, other: int, chosen: Any = slice(None)) -> Evidence:
        """What the runs say of one arm against another, on the `instances` that `chosen` picks."""
        return self.evidence_of(*self.side_by_side(own, other), chosen)

    def evidence_of(self, mine: pd.DataFrame, theirs: pd.DataFrame, chosen: Any = slice(None)) -> Evidence:
        """The same, of runs that are side by side already."""
        positions = self.instances[chosen].get_indexer(mine["instance"])
        kept = positions >= 0
        return Evidence(positions[kept], as_runs(mine[kept]), as_runs(theirs[kept]), self.average)

    @cached_property
    def _slots(self) -> NDArray[np.intp]:
        """For each run, a number that stands for its instance and seed."""
        slots: NDArray[np.intp] = self.runs.groupby(["instance", "seed"], sort=False, dropna=False).ngroup().to_numpy()
        return slots

    @cached_property
    def _finished(self) -> list[NDArray[np.intp]]:
        """By arm, the rows of its finished runs."""
        is_finished = (self.runs["status"] != MISSING).to_numpy()
        rows = self.runs.groupby("arm").indices
        return [rows[arm][is_finished[rows[arm]]] for arm in range(len(self.arms))]

    def cells(self, values: pd.Series) -> Floats:
        """[instance, arm]: the mean of a value for each run."""
        return _cells(self.runs, values, self.instances, len(self.arms))


def as_runs(rows: pd.DataFrame) -> Runs:
    return Runs(rows["loss"].to_numpy(float), rows["loss2"].to_numpy(float))


def load_results(campaign: Campaign, record: tuple[dict[str, Any], pa.Table] | None = None) -> Results:
    """`record` is a manifest with its members, in place of those that are written down."""
    manifest, members = record or (campaign.manifest(), campaign.members())
    plain = ["seed", "status", "objective", "seconds", "error", "host"]
    columns = ["key", *plain, "repeatable", "metrics", "attributes", "origin"]
    stored = campaign.store.read("runs", members["key"].combine_chunks(), columns, encoded=["origin"])
    stored = stored.take(pc.index_in(members["key"], stored["key"].combine_chunks()))
    if tables := [table["variant"] for table in manifest.get("foreign", ())]:
        members, stored = with_foreign(members, stored, manifest)
        plain.append(FOREIGN_SECONDS)
    runs = pd.concat([members.to_pandas(), stored.select(plain).to_pandas()], axis=1)
    runs["status"] = runs["status"].fillna(MISSING)
    runs["host"] = runs["host"].fillna("")
    runs["is_foreign"] = runs["variant"].isin(tables)
    runs["arm"], identities = pd.MultiIndex.from_frame(runs[["variant", "point"]]).factorize()
    settings = [(variant, json.loads(point)) for variant, point in identities]
    labels = setting_labels(settings, unnamed=next(iter(manifest["solvers"]), ""))
    arms = [Arm(label, *setting) for label, setting in zip(labels, settings, strict=True)]
    if rounds := manifest.get("rounds"):
        turns = runs.groupby(["arm", "instance"]).cumcount().where(~runs["is_foreign"], 0)
        runs["slot"] = turns * len(rounds["instances"]) + pd.Index(rounds["instances"]).get_indexer(runs["instance"])
    runs["batch"] = _batches(stored["origin"])
    is_unrepeatable = ~pc.fill_null(stored["repeatable"], True).to_numpy() & (runs["status"] != "crashed")
    limits = np.array([_time_limit(arm, manifest) for arm in arms])[runs["arm"]]
    runs["time_limited"] = is_unrepeatable | (runs["seconds"] >= limits)

    measure = measure_of(manifest)
    sign = -1 if measure.is_maximised(solvers_maximise(manifest)) else 1
    metrics = _metrics(stored["metrics"].combine_chunks())
    if measure.kind != "objective":  # a second objective decides between equal objectives alone
        metrics = metrics.drop(columns=OBJECTIVE2, errors="ignore")
    objectives = sign * runs["objective"]
    _apply_losses(runs, metrics, campaign, manifest)
    best_objectives = objectives.where(runs["status"] == "ok").groupby(runs["instance"]).min()
    if manifest.get("best_of", 1) > 1:
        runs["loss"] = best_of_groups(runs, manifest["best_of"])
    runs["time_limited"] |= measure.follows_the_machine
    solved = set(runs.loc[runs["status"] == "ok", "instance"])
    infeasible = [name for name in runs.loc[runs["status"] == "infeasible", "instance"].unique() if name not in solved]
    # Calling an instance infeasible that another run has solved is a failure like any other.
    runs["failed"] = runs["status"].isin(list(FAILURES)) | (
        (runs["status"] == "infeasible") & runs["instance"].isin(solved)
    )
    instances = pd.Index(runs["instance"].unique()).difference(infeasible, sort=False)
    missing = _cells(runs, runs["status"] == MISSING, instances, len(arms)) != 0

    def of_solved(values: pd.Series) -> Floats:
        means = _cells(runs, values.where(runs["status"] == "ok"), instances, len(arms))
        return np.where(missing, np.nan, np.where(np.isnan(means), np.inf, means))

    has_second = ~runs["instance"].isin(runs.loc[(runs["status"] == "ok") & runs["loss2"].isna(), "instance"])
    if measure.kind == "time":
        kind, reference = "best-seen", runs["objective"].groupby(runs["instance"]).min()
    else:
        kind, reference = _reference(manifest, runs, metrics, sign, best_objectives)
    reference = reference.reindex(instances).to_numpy(float)
    described = attributes_by_instance(runs["instance"].tolist(), stored["attributes"].to_pylist(), manifest)
    attributes = pd.DataFrame(list(described.values()), list(described)).reindex(instances)
    results = Results(
        campaign,
        manifest,
        arms,
        runs,
        metrics,
        instances,
        infeasible,
        attributes,
        of_solved(runs["loss"]),
        _cells(runs, runs["failed"], instances, len(arms)),
        of_solved(runs["loss2"].where(has_second, 0)) if OBJECTIVE2 in metrics else None,
        reference,
        _REFERENCES[kind],
        not (reference == 0).any(),
    )
    runs["gap"] = results.gaps(
        runs["loss"].to_numpy(), runs["instance"].map(pd.Series(reference, instances)).to_numpy(float)
    )
    return results


def attributes_by_instance(
    names: Iterable[str], texts: Iterable[str | None], manifest: dict[str, Any]
) -> dict[str, dict[str, Any]]:
    """From each run's instance and stored attributes. A program tells them only in the runs that it finishes."""
    found: dict[str, dict[str, Any]] = {}
    for name, text in dict.fromkeys(zip(names, texts, strict=True)):
        if text is not None:
            found[name] = json.loads(text) | found.get(name, {}) | manifest.get("attributes", {}).get(name, {})
    return found


def _apply_losses(runs: pd.DataFrame, metrics: pd.DataFrame, campaign: Campaign, manifest: dict[str, Any]) -> None:
    """Adds `loss` and `loss2`, and puts what the measure reads in the place of the objective."""
    measure = measure_of(manifest)
    losses = Losses(measure, solvers_maximise(manifest), manifest["best_known"])
    is_stored = runs["status"] != MISSING
    stored = runs[is_stored]
    is_plain = measure.kind == "objective" and "equal_time" not in manifest and UNSURE not in metrics
    if is_plain:  # all that it needs has been read already
        second = metrics.reindex(columns=[OBJECTIVE2])[OBJECTIVE2][is_stored]
        columns = stored["status"].tolist(), _optional(stored["objective"]), _optional(second)
        facts = [Facts(status, first, None, (), other) for status, first, other in zip(*columns, strict=True)]
    else:
        by_key = stored_facts(campaign.store, pa.array(stored["key"].unique().tolist(), pa.string()), measure)
        columns = stored["key"].tolist(), _optional(stored["objective"]), stored["is_foreign"].tolist()
        facts = [
            Facts("ok", value, None) if is_foreign else by_key[key]
            for key, value, is_foreign in zip(*columns, strict=True)
        ]
    instances = stored["instance"].tolist()
    readings = list(map(losses.note, instances, facts))
    found = np.array(list(map(losses.of, instances, facts, readings)), float).reshape(-1, 2)
    runs[["loss", "loss2"]] = pd.DataFrame(found, stored.index).reindex(runs.index)
    if "equal_time" in manifest:
        runs["clocked"] = pd.Series([run.clocked for run in facts], stored.index, float)
    has_result = np.isfinite(runs["loss"])
    runs["objective"] = (losses.sign * runs["loss"]).where(has_result)
    runs["status"] = runs["status"].mask(runs["status"] == "ok", "invalid").mask(has_result, "ok")
    if measure.kind == "time":
        is_finished = pd.Series([reading.is_finished for reading in readings], stored.index, bool)
        runs["in_time"] = has_result & is_finished.reindex(runs.index, fill_value=False)


def _optional(values: pd.Series) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _cells(runs: pd.DataFrame, values: pd.Series, instances: pd.Index, arms: int) -> Floats:
    means = values.astype(float).groupby([runs["instance"], runs["arm"]]).mean().unstack()
    return means.reindex(index=instances, columns=range(arms)).to_numpy(float)


def _batches(origins: pa.ChunkedArray) -> NDArray[Any]:
    """Which command made each run. It is empty for a run that is missing, or that does not say."""
    codes, distinct = pd.factorize(origins.to_pandas())
    names = [json.loads(origin).get("batch", "") for origin in distinct]
    batches: NDArray[Any] = np.array([*names, ""], object)[codes]  # a missing run's code is -1
    return batches


def _time_limit(arm: Arm, manifest: dict[str, Any]) -> float:
    variants = manifest.get("variants", {})
    return own_time_limit((variants.get(arm.variant) or variants.get("", {})).get("params", {}) | arm.point)


def _metrics(maps: pa.MapArray) -> pd.DataFrame:
    columns = {
        name: pc.map_lookup(maps, name, "first").to_numpy(zero_copy_only=False)
        for name in maps.keys.unique().to_pylist()
    }
    return pd.DataFrame(columns, pd.RangeIndex(len(maps)))


def _reference(
    manifest: dict[str, Any], runs: pd.DataFrame, metrics: pd.DataFrame, sign: int, seen: pd.Series
) -> tuple[str, pd.Series]:
    available = {"best-known": sign * pd.Series(manifest["best_known"], dtype=float)} if manifest["best_known"] else {}
    if "bound" in metrics:
        available["bound"] = (
            (sign * metrics["bound"]).replace([np.inf, -np.inf], np.nan).groupby(runs["instance"]).max()
        )
    available["best-seen"] = seen
    kind = wanted if (wanted := manifest["compare"]["gap_to"]) in available else next(iter(available))
    return kind, available[kind]
