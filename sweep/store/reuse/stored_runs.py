"""Stored runs as they could be made again, and a choice of very different ones."""

import json
import random
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pydantic import ValidationError

from sweep.campaign.keys.limits import Limits
from sweep.campaign.keys.runs import Setting
from sweep.campaign.loss.status import FAILURES
from sweep.code.found import FoundSolver
from sweep.store.tables import Store

RUNS_CONSIDERED = 5000
_FEWEST_REPLAYS = 3
_FEW_VALUES = 8  # a parameter with no more is replayed at each value; another, at its lowest and its highest


class Stored(NamedTuple):
    row: dict[str, Any]
    values: Mapping[str, Any]
    setting: Setting  # under the present code

    @property
    def key(self) -> str:
        return self.row["key"]

    @property
    def parts(self) -> tuple[str, str, int]:
        return self.row["instance_digest"], self.row["params"], self.row["seed"]


def runs_of(store: Store, found: FoundSolver, versions: Sequence[str]) -> pa.Table:
    repeated = ["solver", "solver_version", "params", "instance_digest", "status", "origin", "host"]
    columns = ["key", "seed", "seconds", "repeatable", "finished", *repeated]
    runs = store.read("runs", columns=columns, encoded=repeated)
    return runs.filter((pc.field("solver") == found.name) & pc.field("solver_version").isin(versions))


def without_failures(runs: pa.Table) -> pa.Table:
    return runs.filter(~pc.field("status").isin([status.value for status in FAILURES]))


def setting_of(found: FoundSolver, params: str, origin: str, like: Setting | None = None) -> Setting | None:
    """From those columns of a run, unless the solver refuses them now. `like` has values that JSON cannot hold."""
    stored = json.loads(params)
    usual = json.loads(like.params_json) if like else {}
    same = {name: value for name, value in (like.params if like else ()) if stored.get(name, ...) == usual.get(name)}
    try:
        with found.imports:
            validated = found.solver.parameters.model_validate(stored | same)
    except ValidationError:
        return None
    # The values have been through the solver's validators once, and one may change them again.
    again = json.loads(validated.model_dump_json())
    changed = {name: same.get(name, value) for name, value in stored.items() if again.get(name, value) != value}
    return Setting(found, validated.model_copy(update=changed), Limits.of(json.loads(origin)))


def replayable(found: FoundSolver, runs: pa.Table, most: int, like: Setting | None = None) -> list[Stored]:
    """A sample of those that a replay can check."""
    runs = without_failures(runs.filter(pc.field("repeatable")))
    drawn = random.Random(0).sample(range(len(runs)), min(len(runs), most))
    rows = runs.take(pc.sort_indices(runs["key"]).take(pa.array(drawn, pa.int64()))).to_pylist()
    settings = ((row, setting_of(found, row["params"], row["origin"], like)) for row in rows)
    return [Stored(row, json.loads(row["params"]), setting) for row, setting in settings if setting]


def varied(candidates: list[Stored], for_instances: int, most: int, negligible: float = 0) -> list[Stored]:
    """Picks runs one by one, each for the most new values of parameters, then for a new instance or seed.

    Args:
        candidates: The runs to pick from.
        for_instances: Up to this many are picked only to reach further instances and settings.
        most: Up to this many are picked to reach further values.
        negligible: Of runs that are equally new, the quickest is picked, unless several take less than these seconds.
    """
    wanted = _values_to_cover(candidates)
    values = {one.key: wanted & {(name, json.dumps(value)) for name, value in one.values.items()} for one in candidates}
    covered: set[Hashable] = set()

    def novelty(one: Stored) -> tuple[float, ...]:
        is_new = (part not in covered for part in one.parts)
        return (len(values[one.key] - covered), *is_new, -max(one.row["seconds"] or 0, negligible))

    chosen: list[Stored] = []
    while candidates and len(chosen) < most:
        best = max(candidates, key=novelty)
        new_values, *new_parts, _ = novelty(best)
        is_needed = len(chosen) < _FEWEST_REPLAYS or (any(new_parts[:2]) and len(chosen) < for_instances)
        if not new_values and not is_needed:
            break
        chosen.append(best)
        covered |= {*values[best.key], *best.parts}
        candidates = [one for one in candidates if one.parts != best.parts]
    return chosen


def _values_to_cover(candidates: Sequence[Stored]) -> set[tuple[str, str]]:
    wanted = set()
    for name in {name for one in candidates for name in one.values}:
        values = {json.dumps(one.values[name]): one.values[name] for one in candidates if name in one.values}
        texts = list(values)
        if len(texts) > _FEW_VALUES and all(isinstance(value, int | float) for value in values.values()):
            texts = [min(texts, key=values.__getitem__), max(texts, key=values.__getitem__)]
        wanted |= {(name, text) for text in texts}
    return wanted
