"""Which of the stored runs that a command would use are made again, and how long that may take."""

import itertools
import json
import socket
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.campaign.keys.limits import own_time_limit
from sweep.campaign.plan import Plan
from sweep.campaign.shards import Shard, batch_prefixes
from sweep.code.found import FoundSolver
from sweep.messages.wording import duration
from sweep.store.campaigns import Campaign
from sweep.store.reuse.checking import Sample
from sweep.store.reuse.checks import Check
from sweep.store.reuse.same_result import parts_of_row, stored_parts
from sweep.store.reuse.stored_runs import RUNS_CONSIDERED, replayable, runs_of, varied, without_failures
from sweep.store.tables import Store

_LEAST_SECONDS = 3.0
_SHARE_OF_NEW_WORK = 0.02
_USUAL_RUNS = 3
_MOST_RUNS = 5  # to reach further values of parameters
_CANDIDATES = 200


class Choice(NamedTuple):
    samples: list[Sample]
    budget: float  # seconds
    obstacle: str = ""  # why there are no samples, although runs would be reused


class Scope(NamedTuple):
    """How much a command has to do."""

    study_runs: int | None  # a study's budget, or 0 if that is not a number of runs; None for a campaign
    workers: int
    shard: Shard | None


def choose(store: Store, plan: Plan, found: FoundSolver, earlier: Check, scope: Scope) -> Choice:
    runs, missing = _reused(store, plan, found, scope.study_runs)
    if scope.shard:
        runs = _without_other_shards(runs, plan, scope.shard)
        missing /= scope.shard.among
    if not (runs := without_failures(runs.filter(pc.field("status") != "censored"))):
        return Choice([], 0)
    new_work = missing * (pc.mean(runs["seconds"]).as_py() or 0) / scope.workers
    budget = max(_LEAST_SECONDS, _SHARE_OF_NEW_WORK * new_work)
    if earlier.state == "kept":
        is_later = pc.field("finished") > datetime.fromtimestamp(earlier.kept_at or 0, UTC)
        if not (runs := runs.filter(is_later | pc.field("key").isin(list(earlier.answers)))):
            return Choice([], budget, "you chose to keep them although others gave new results")
    if not (cheap := runs.filter(pc.field("seconds") <= budget)):
        return Choice([], budget, f"the quickest takes {duration(pc.min(runs['seconds']).as_py() or 0)}")
    like = next(setting for _, setting in plan.settings if setting.solver == found)
    candidates = replayable(found, cheap.filter(pc.field("host") == socket.gethostname()) or cheap, _CANDIDATES, like)
    candidates = [one for one in candidates if one.row["seconds"] < own_time_limit(one.values)]
    if not candidates:
        return Choice([], budget, "their results rest on the clock")
    # Runs of different commands may have met different surroundings.
    candidates = [
        one._replace(values={**one.values, "": json.loads(one.row["origin"]).get("batch")}) for one in candidates
    ]
    chosen = varied(candidates, _USUAL_RUNS, _MOST_RUNS, negligible=budget / 2 / _MOST_RUNS)
    chosen.sort(key=lambda one: one.row["seconds"])
    spent = itertools.accumulate(one.row["seconds"] for one in chosen)
    chosen = chosen[: max(1, sum(seconds <= budget / 2 for seconds in spent))]
    rows = {row["key"]: row for row in store.read("runs", pa.array([one.key for one in chosen])).to_pylist()}
    instances = {instance.digest: replace(instance, given={}) for instance in plan.instances[found]}
    samples = []
    for one in chosen:
        setting = replace(one.setting, limits=one.setting.limits._replace(cpus=plan.config.settings.cpus))
        run = setting.run(instances[one.row["instance_digest"]], one.row["seed"])
        parts = stored_parts(store, one.key) if plan.config.measure.needs_trace else parts_of_row(rows[one.key])
        samples.append(Sample(run._replace(key=one.key), rows[one.key], parts))
    return Choice(samples, budget)


def _without_other_shards(runs: pa.Table, plan: Plan, shard: Shard) -> pa.Table:
    """The command that closes the campaign checks what those have made."""
    common, own = batch_prefixes(plan, shard)
    batches = {origin: json.loads(origin).get("batch", "") for origin in runs["origin"].unique().to_pylist()}
    others = [origin for origin, batch in batches.items() if batch.startswith(common) and not batch.startswith(own)]
    return runs.filter(~pc.field("origin").isin(others)) if others else runs


def _reused(store: Store, plan: Plan, found: FoundSolver, study_runs: int | None) -> tuple[pa.Table, float]:
    """The stored runs that the command may use, or a sample of them, and about how many it has to make."""
    runs = runs_of(store, found, found.version.names)
    runs = runs.filter(pc.field("instance_digest").isin([instance.digest for instance in plan.instances[found]]))
    runs = runs.filter(~pc.field("key").isin(pa.array(list(found.version.redirects), pa.string())))
    if not runs:
        return runs, 0
    if study_runs is not None or plan.config.settings.equal_time:  # its keys are not known yet
        campaign = Campaign(store, plan.name)
        with suppress(InputError):
            runs = runs.filter(pc.is_in(runs["key"], campaign.members()["key"].combine_chunks())) or runs
        return runs, 0 if campaign.has_concluded() else max(0, (study_runs or 0) - len(runs))
    own = replace(plan, settings=[pair for pair in plan.settings if pair[1].solver == found])
    total = len(own.settings) * len(plan.instances[found]) * len(plan.config.seeds)
    asked = (run for _, run in own.runs()) if total <= RUNS_CONSIDERED else own.at_random()
    keys = {run.key for run in itertools.islice(asked, RUNS_CONSIDERED)}
    runs = runs.filter(pc.is_in(runs["key"], pa.array(list(keys), pa.string())))
    return runs, total * (1 - len(runs) / len(keys))
