"""`--keep-runs`: showing that changed code gives the stored results, by replaying a few very different runs."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import pyarrow as pa

from sweep.api import InputError
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.measure import Measure
from sweep.campaign.plan import Plan
from sweep.code.found import FoundSolver
from sweep.execute.pool import Pool
from sweep.execute.result import Result
from sweep.store.campaigns import measure_of
from sweep.store.reuse.origins import instance_of, manifests_of
from sweep.store.reuse.same_result import differences, parts_of_result, stored_parts, time_ratio
from sweep.store.reuse.stored_runs import RUNS_CONSIDERED, Stored, replayable, varied
from sweep.store.tables import Store

_REPLAYS_FOR_INSTANCES = 8
_MOST_REPLAYS = 24
_OTHER_SPEED = 1.25  # the ratio of times from which the new code counts as slower or faster
_MEASURABLE_SECONDS = 0.005
_TIMED_ATTEMPTS = 2  # since the machine may be busy for a moment


def added_parameters(found: FoundSolver, runs: pa.Table, known: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that the solver has gained since these runs, each with its default."""
    had = {name for text in _distinct(runs["params"]) for name in json.loads(text)}
    model = found.solver.parameters
    new = {name for name, field in model.model_fields.items() if name not in had and not field.is_required()}
    defaults = json.loads(model.model_construct().model_dump_json(include=new, warnings=False)) if runs else {}
    return defaults | dict(known)


def prove_equal(
    store: Store, plan: Plan, found: FoundSolver, runs: pa.Table, open_pool: Callable[[], AbstractContextManager[Pool]]
) -> tuple[int, dict[str, str]]:
    """Returns how many of these stored runs were replayed, and the code that they used. Raises if one differs.

    They are of all campaigns, since the two versions become one for them all.
    """
    chosen = _with_instances(store, plan, found, replayable(found, runs, RUNS_CONSIDERED))
    if not chosen:
        raise InputError(
            "None of its stored runs can be compared with a replay: each failed, was ended by the clock, "
            "or has an instance or a parameter that is gone."
        )
    with open_pool() as pool:
        results = _replay(pool, list(chosen.values()))
        for (key, run), result in zip(chosen.items(), results, strict=True):
            before = stored_parts(store, key)
            now = parts_of_result(result)
            # What was not stored, as when a table was deleted or a metric is new, has nothing to disagree with.
            differing = differences(before, now, among=before)
            if differing and not {"status", "objective"} & set(differing):
                # A metric such as a time differs from replay to replay, and so says nothing of the code.
                again = parts_of_result(_replay(pool, [run])[0])
                unsteady = differences(again, now, among=differing)
                differing = [name for name in differing if name not in unsteady]
            if differing:
                raise InputError(
                    f"Run {key[:12]} ({run.instance.name}, seed {run.seed}) "
                    + _difference(differing[0], before, now, result)
                )
        if measure := _timed_measure(store, plan, runs):
            _require_same_times(store, pool, measure, chosen)
    return len(chosen), {name: value for result in results for name, value in result.used.items()}


def _with_instances(store: Store, plan: Plan, found: FoundSolver, candidates: list[Stored]) -> dict[str, Run]:
    """The runs to replay, by their stored keys. Those whose instance is gone are passed over."""
    instances = {instance.digest: instance for instance in plan.instances[found]}
    while True:
        chosen = varied(candidates, _REPLAYS_FOR_INSTANCES, _MOST_REPLAYS)
        try:
            for one in chosen:
                if (digest := one.row["instance_digest"]) not in instances:
                    instances[digest] = instance_of(store, found, one.row)
        except InputError:
            candidates = [one for one in candidates if one.row["instance_digest"] != digest]
            continue
        plain = {digest: replace(instance, given={}) for digest, instance in instances.items()}  # the rows have those
        return {one.key: one.setting.run(plain[one.row["instance_digest"]], one.row["seed"]) for one in chosen}


def _require_same_times(store: Store, pool: Pool, measure: Measure, runs: Mapping[str, Run]) -> None:
    """For each setting. These are second replays, since a process's first run is often slower."""
    by_setting = defaultdict(list)
    for row in store.read("runs", pa.array(list(runs), pa.string())).to_pylist():
        by_setting[row["params"]].append(row)
    for rows in by_setting.values():
        own = [runs[row["key"]] for row in rows]
        attempts = (list(zip(rows, _replay(pool, own), strict=True)) for _ in range(_TIMED_ATTEMPTS))
        for replays in attempts:
            if 1 / _OTHER_SPEED < (ratio := time_ratio(measure, replays, _MEASURABLE_SECONDS)) < _OTHER_SPEED:
                break
        else:
            raise InputError(
                f"Its runs are judged by their time, and the replays take {ratio:.2g} times as long with the setting "
                f"of run {rows[0]['key'][:12]}."
            )


def _timed_measure(store: Store, plan: Plan, runs: pa.Table) -> Measure | None:
    """That of this campaign, or of another with these runs, if their times count there."""
    if plan.config.measure.is_timed or plan.config.settings.equal_time:
        return plan.config.measure
    versions = set(_distinct(runs["solver_version"]))
    for manifest in manifests_of(store):
        is_affected = any(solver["version"] in versions for solver in manifest["solvers"].values())
        if is_affected and (measure_of(manifest).is_timed or "equal_time" in manifest):
            return measure_of(manifest)
    return None


def _replay(pool: Pool, runs: Sequence[Run]) -> list[Result]:
    distinct = {run.key: run for run in runs}
    for run in distinct.values():
        pool.submit(run)
    results: dict[str, Result] = {}
    while len(results) < len(distinct):
        results |= {run.key: result for run, result in pool.collect(timeout=0.5)}
    return [results[run.key] for run in runs]


def _difference(name: str, before: Mapping[str, Any], now: Mapping[str, Any], result: Result) -> str:
    """The rest of a sentence that starts with the run."""
    if name == "status" and result.error:
        return f"was {before[name]}, but its replay differs: {result.error.splitlines()[0]}."
    if isinstance(before[name], float) or name == "status":
        return f"had the {name} {before[name]}, but its replay differs: it has {now.get(name, 'none')}."
    return f"differs from its replay in its {name}."


def _distinct(column: pa.ChunkedArray) -> list[str]:
    return column.unique().cast(pa.large_string()).to_pylist() if len(column) else []
