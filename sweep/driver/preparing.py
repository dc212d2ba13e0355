"""Checking a campaign, and comparing it with the store."""

import logging
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.campaign.config.reading import Config
from sweep.campaign.instances.loading import tell_what_was_read
from sweep.campaign.plan import Plan, make_plan
from sweep.campaign.shards import Shard
from sweep.driver.calibrating import at_equal_time
from sweep.driver.request import Request
from sweep.driver.rounds import needed_members
from sweep.programs.building import sharing_builds
from sweep.store.campaigns import Campaign, manifest_of, members_of
from sweep.store.live import await_shards
from sweep.store.reuse.deciding import Reuse
from sweep.store.shards import division_of, members_of_shard, shards_lacking
from sweep.store.tables import Store, failed_keys
from sweep.verdict.results import load_results

log = logging.getLogger("sweep")


@dataclass(frozen=True)
class Prepared:
    """A campaign that has been validated and compared with the store. Only a calibration is written yet."""

    request: Request
    plan: Plan
    reuse: Reuse
    members: pa.Table
    division: pa.Table | None  # among shards, if this is one
    total: int  # of this command's runs
    missing: int
    retried: pa.Array  # the keys of failed runs that count as missing
    succeeded: bool  # whether any run is stored that did not fail
    stops_early: bool
    holds: ExitStack  # a shard's, on the programs that it has built

    @property
    def store(self) -> Store:
        return self.reuse.store

    @property
    def campaign(self) -> Campaign:
        return Campaign(self.store, self.plan.name)

    @property
    def own_members(self) -> pa.Table:
        return _own(self.members, self.division, self.request.share)

    def counts(self) -> pa.Table:
        counts = {"runs": self.total, "stored": self.total - self.missing, "to_run": self.missing}
        return pa.Table.from_pylist([{"name": self.plan.name, **counts}])

    def describe(self) -> str:
        limit = " at most" if self.stops_early and self.missing else ""
        counts = self.counts().to_pylist()[0]
        counts["name"] += f", shard {self.request.share}" if self.request.share else ""
        return "{name}: {runs} runs, {stored} stored already, {to_run} to run{limit}.".format(**counts, limit=limit)


def prepare(request: Request, is_comparison: bool = False) -> Prepared:
    shard = request.share
    config = request.read()
    campaign = Campaign(Store(request.store), config.settings.name)
    if not request.dry_run:
        await_shards(campaign, shard)
    holds = ExitStack()
    with sharing_builds(holds) if shard else nullcontext():
        plan = make_plan(config)
    if is_comparison and len(plan.settings) + len(plan.foreign) < 2:
        raise config.document.error(
            ("variants",),
            "must give at least two settings to compare. Add variants, a grid, or compare: {ablation: true}",
        )
    stops_early = is_comparison and plan.comparing.stop_early and bool(plan.settings)
    if stops_early and shard:
        raise _stopping_early_in_shards(config)
    campaign.require_free_for("campaign")
    if request.dry_run:
        tell_what_was_read(plan.every_instance)
    reuse = request.reuse(config)
    plan = at_equal_time(request, reuse.settle(plan), reuse)
    members = members_of(plan)
    if stops_early and not (request.retry_failed or reuse.has_kept):
        so_far = load_results(Campaign(reuse.store, plan.name), (manifest_of(plan, "comparison"), members))
        members = needed_members(so_far, members)
    division = division_of(plan, members, shard.among) if shard else None
    keys = _own(members, division, shard)["key"].unique()
    all_stored = reuse.store.read("runs", members["key"].unique(), ["key", "status"])
    stored = all_stored.filter(pc.is_in(all_stored["key"], keys)) if shard else all_stored
    failed = failed_keys(stored)
    for reason in Campaign(reuse.store, plan.name).changes(plan):
        log.warning("%s", reason)
    if len(stored) < len(keys):
        reuse.tell_of_outdated(
            asked=set(keys.filter(pc.invert(pc.is_in(keys, stored["key"].combine_chunks()))).to_pylist())
        )
    retried = failed if request.retry_failed or reuse.has_kept else failed[:0]
    missing = len(keys) - len(stored) + len(retried)
    if reuse.has_kept:  # a failure of earlier code says nothing of the code that took over, in any shard
        retried = failed_keys(all_stored)
    succeeded = not all(map(config.measure.is_failure, all_stored["status"].unique().to_pylist()))
    return Prepared(request, plan, reuse, members, division, len(keys), missing, retried, succeeded, stops_early, holds)


def prepare_comparison(request: Request) -> Prepared:
    return prepare(request, is_comparison=True)


def shards_with_work(prepared: Prepared, count: int) -> list[int]:
    """Of this many, those that have runs to make. `prepared` is the whole campaign."""
    if prepared.stops_early:
        raise _stopping_early_in_shards(prepared.plan.config)
    stored = prepared.store.read("runs", prepared.members["key"].unique(), ["key"])["key"]
    kept = stored.filter(pc.invert(pc.is_in(stored, prepared.retried))).combine_chunks()
    return shards_lacking(division_of(prepared.plan, prepared.members, count), kept)


def _stopping_early_in_shards(config: Config) -> InputError:
    return config.document.error(
        ("compare", "stop_early"),
        "cannot go with shards, since no shard sees all the results. Remove it, or add --set compare.stop_early=false",
    )


def _own(members: pa.Table, division: pa.Table | None, shard: Shard | None) -> pa.Table:
    return members_of_shard(division, shard, members) if shard and division else members
