"""`--keep-runs`: showing that changed code gives the stored results, by replaying a few very different runs."""

import json
import random
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pydantic import ValidationError

from sweep.api import InputError
from sweep.campaign.keys.limits import Limits
from sweep.campaign.keys.runs import Run, Setting
from sweep.campaign.loss.status import FAILURES
from sweep.campaign.plan import Plan
from sweep.code.found import FoundSolver
from sweep.execute.pool import Pool
from sweep.execute.result import Result
from sweep.store.reuse.origins import instance_of
from sweep.store.reuse.same_result import differences, parts_of_result, stored_parts
from sweep.store.tables import Store

_FEWEST_REPLAYS = 3
_REPLAYS_FOR_INSTANCES = 8  # up to this many, replays are added to reach further instances
_MOST_REPLAYS = 24  # up to this many, to reach further values of parameters
_FEW_VALUES = 8  # a parameter with no more is replayed at each value; another, at its lowest and its highest
_RUNS_CONSIDERED = 5000


class _Stored(NamedTuple):
    row: dict[str, Any]
    values: Mapping[str, Any]
    setting: Setting  # under the new code

    @property
    def key(self) -> str:
        return self.row["key"]

    @property
    def parts(self) -> tuple[str, str, int]:
        return self.row["instance_digest"], self.row["params"], self.row["seed"]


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
    """Returns how many of these stored runs were replayed, and the code that they used. Raises if one differs."""
    chosen = _with_instances(store, plan, found, _replayable(found, runs))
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
    return len(chosen), {name: value for result in results for name, value in result.used.items()}


def _replayable(found: FoundSolver, runs: pa.Table) -> list[_Stored]:
    """The runs that a replay can check. They are of all campaigns, since the two versions become one for them all."""
    runs = runs.filter(pc.field("repeatable") & ~pc.field("status").isin([status.value for status in FAILURES]))
    drawn = random.Random(0).sample(range(len(runs)), min(len(runs), _RUNS_CONSIDERED))
    replayable = []
    for row in runs.sort_by("key").take(pa.array(drawn, pa.int64())).to_pylist():
        values = json.loads(row["params"])
        try:
            with found.imports:
                params = found.solver.parameters.model_validate(values)
        except ValidationError:
            continue
        replayable.append(_Stored(row, values, Setting(found, params, Limits.of(json.loads(row["origin"])))))
    return replayable


def _with_instances(store: Store, plan: Plan, found: FoundSolver, candidates: list[_Stored]) -> dict[str, Run]:
    """The runs to replay, by their stored keys. Those whose instance is gone are passed over."""
    instances = {instance.digest: instance for instance in plan.instances[found]}
    while True:
        chosen = _varied(candidates)
        try:
            for one in chosen:
                if (digest := one.row["instance_digest"]) not in instances:
                    instances[digest] = instance_of(store, found, one.row)
        except InputError:
            candidates = [one for one in candidates if one.row["instance_digest"] != digest]
            continue
        plain = {digest: replace(instance, given={}) for digest, instance in instances.items()}  # the rows have those
        return {one.key: one.setting.run(plain[one.row["instance_digest"]], one.row["seed"]) for one in chosen}


def _varied(candidates: list[_Stored]) -> list[_Stored]:
    """Picks runs one by one, each for the most new values of parameters, then for a new instance or seed."""
    wanted = _values_to_cover(candidates)
    values = {one.key: wanted & {(name, json.dumps(value)) for name, value in one.values.items()} for one in candidates}
    covered: set[Hashable] = set()

    def novelty(one: _Stored) -> tuple[float, ...]:
        is_new = (part not in covered for part in one.parts)
        return (len(values[one.key] - covered), *is_new, -(one.row["seconds"] or 0))

    chosen: list[_Stored] = []
    while candidates and len(chosen) < _MOST_REPLAYS:
        best = max(candidates, key=novelty)
        new_values, *new_parts, _ = novelty(best)
        is_needed = len(chosen) < _FEWEST_REPLAYS or (any(new_parts[:2]) and len(chosen) < _REPLAYS_FOR_INSTANCES)
        if not new_values and not is_needed:
            break
        chosen.append(best)
        covered |= {*values[best.key], *best.parts}
        candidates = [one for one in candidates if one.parts != best.parts]
    return chosen


def _values_to_cover(candidates: Sequence[_Stored]) -> set[tuple[str, str]]:
    wanted = set()
    for name in {name for one in candidates for name in one.values}:
        values = {json.dumps(one.values[name]): one.values[name] for one in candidates if name in one.values}
        texts = list(values)
        if len(texts) > _FEW_VALUES and all(isinstance(value, int | float) for value in values.values()):
            texts = [min(texts, key=values.__getitem__), max(texts, key=values.__getitem__)]
        wanted |= {(name, text) for text in texts}
    return wanted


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
