"""Dividing a campaign into shards. The division rests on the config alone, so shards agree without talking."""

import heapq
import itertools
import json
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from sweep.api import InputError
from sweep.api.hashing import hash_content
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.limits import TIMEOUT, own_time_limit
from sweep.campaign.keys.runs import Setting
from sweep.campaign.plan import Plan

MOST_SHARDS = 100_000
_SHARD = re.compile(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", re.ASCII)


class Shard(NamedTuple):
    number: int  # from 1
    among: int

    def __str__(self) -> str:
        return f"{self.number}/{self.among}"


class _Cost(NamedTuple):
    """Of one seed on an instance. Size may say nothing of time, so it only decides between equal budgets."""

    budget: float  # in seconds or iterations
    effort: float  # that, times the instance's size where it is in iterations

    def plus(self, other: "_Cost") -> "_Cost":
        return _Cost(self.budget + other.budget, self.effort + other.effort)


def read_shard(text: str) -> Shard:
    if not (match := _SHARD.fullmatch(str(text))):
        raise InputError(f"--shard is '{text}'. Write it as in --shard 3/100, for the third of a hundred.")
    shard = Shard(int(match[1]), int(match[2]))
    if not 1 <= shard.among <= MOST_SHARDS:
        raise InputError(f"--shard is {shard}, but the number of shards must be from 1 to {MOST_SHARDS:,}.")
    if not 1 <= shard.number <= shard.among:
        cure = "If your scheduler counts from 0, add 1." if not shard.number else "Correct the range of the array."
        raise InputError(f"--shard is {shard}, but shards count from 1 to {shard.among}. {cure}")
    return shard


def shards_of_runs(plan: Plan, count: int) -> list[int]:
    """The shard of each of the plan's runs, in the order of the config."""
    shards = divide(_costs(plan), len(plan.config.seeds), count)
    instances = (instance for _, setting in plan.settings for instance in plan.instances[setting.solver])
    return [shard for instance in instances for shard in shards[instance.name]]


def divide(costs: Mapping[str, _Cost], seeds: int, count: int) -> dict[str, list[int]]:
    """For each instance, the shard of each of its seeds.

    An instance's seeds are spread as widely as they can be, which is even whatever they really take. Those that are
    left over go to the shards with the least load, dearest first.
    """
    rounds, left_over = divmod(seeds, count)
    in_rounds = [*range(1, count + 1)] * rounds
    loads = [(_Cost(0, 0), shard) for shard in range(1, count + 1)]
    shards = {}
    for name in sorted(costs, key=costs.__getitem__, reverse=True):
        chosen = [heapq.heappop(loads) for _ in range(left_over)]
        shards[name] = in_rounds + [shard for _, shard in chosen]
        for load, shard in chosen:
            heapq.heappush(loads, (load.plus(costs[name]), shard))
    return shards


def _costs(plan: Plan) -> dict[str, _Cost]:
    """Seconds and iterations cannot be added, so each setting spreads a weight of one over the instances."""
    sizes = {instance: _size_anywhere(instance) for instance in plan.every_instance}
    totals: dict[str, _Cost] = defaultdict(lambda: _Cost(0, 0))
    for _, setting in plan.settings:
        costs = {one.name: _cost(setting.on(one), one, sizes[one]) for one in plan.instances[setting.solver]}
        budget, effort = map(sum, zip(*costs.values(), strict=True))
        for name, cost in costs.items():
            totals[name] = totals[name].plus(_Cost(cost.budget / budget, cost.effort / effort))
    return totals


def _cost(setting: Setting, instance: Instance, size: int) -> _Cost:
    seconds = min(own_time_limit(vars(setting.params)), instance.given.get(TIMEOUT) or math.inf)
    return _Cost(seconds, seconds) if seconds < math.inf else _Cost(setting.budget, setting.budget * size)


def _size_anywhere(instance: Instance) -> int:
    """Without the paths in its content, since each shard may have the instances in another folder."""
    files = [*instance.files, *([instance.source] if isinstance(instance.source, Path) else [])]
    content = instance.pickled
    for folder in sorted({os.fsencode(file.absolute().parent) for file in files}, key=len, reverse=True):
        content = content.replace(folder, b"")
    return instance.size - len(instance.pickled) + len(content)


def batch_prefixes(plan: Plan, shard: Shard) -> tuple[str, str]:
    """How the names of batches begin: those of all shards of this division, and those of this one."""
    config = json.dumps(plan.config.document.data, default=str)
    division = hash_content([config, sorted(instance.digest for instance in plan.every_instance), shard.among])[:8]
    return f"{division}-", f"{division}-{shard.number}-"


def as_ranges(numbers: Iterable[int]) -> list[str]:
    """As schedulers take them: 3 and 7-9."""
    pairs = itertools.groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0])
    rows = ([number for _, number in row] for _, row in pairs)
    return [f"{row[0]}-{row[-1]}" if len(row) > 1 else str(row[0]) for row in rows]
