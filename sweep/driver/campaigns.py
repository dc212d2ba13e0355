"""Carrying out a campaign: making the runs that the store lacks, and mirroring them to MLflow."""

import itertools
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.api.hashing import digest, hash_content
from sweep.campaign.config.reading import Config
from sweep.campaign.instances.loading import tell_what_was_read
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.status import Status
from sweep.campaign.plan import Plan, make_plan
from sweep.campaign.shards import Shard, batch_prefixes
from sweep.driver.calibrating import at_equal_time
from sweep.driver.failures import PATIENCE, FailureWatch
from sweep.driver.progress import Progress
from sweep.driver.request import Request
from sweep.driver.rounds import make_rounds, needed_members
from sweep.programs.building import sharing_builds
from sweep.reporting.markdown import write_markdown
from sweep.reporting.tables.overview import first_with_status, twin_seeds
from sweep.store.campaigns import Campaign, manifest_of, members_of
from sweep.store.live import Announcement, Live, await_shards, running
from sweep.store.reuse.deciding import Reuse, accounting
from sweep.store.shards import division_of, members_of_shard, record_division, shards_lacking
from sweep.store.supply import Supply
from sweep.store.tables import Store, failed_keys
from sweep.store.views import campaign_runs, save_runs
from sweep.tracking.location import is_mirrored, settle_database
from sweep.tracking.mirror import mirrored
from sweep.verdict.comparison import Comparison, compare_arms
from sweep.verdict.repeats import count_looks
from sweep.verdict.results import Results, load_results

log = logging.getLogger("sweep")
_QUEUED_RUNS = 20_000
_QUEUED_A_PLACE = 40  # on a large cluster, so that there are enough to travel in batches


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


def warned_of_failures(runs: pa.Table, prepared: Prepared) -> pa.Table:
    """For a caller in Python, who has no exit code to look at."""
    if failed := first_with_status(runs, list(filter(prepared.plan.config.measure.is_failure, Status))):
        first = f"{failed['instance']}, seed {failed['seed']} ({failed['status']})"
        log.warning(
            "%d of %d runs failed. The first is %s: %s", failed["count"], len(runs), first, failed["error"] or ""
        )
    return runs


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


def complete(prepared: Prepared, kind: str = "campaign") -> pa.Table:
    """Returns the command's runs."""
    with prepared.holds, _running(prepared) as announcement:
        return (_complete_shard if prepared.request.share else _complete)(prepared, kind, announcement)


def complete_comparison(prepared: Prepared) -> tuple[pa.Table, Results, Comparison]:
    with _running(prepared) as announcement:
        runs = _complete(prepared, "comparison", announcement)
        results = load_results(prepared.campaign)
        comparison = compare_arms(results)
        write_markdown(results, comparison)
    return runs, results, comparison


def _running(prepared: Prepared) -> AbstractContextManager[Announcement]:
    """What decides the findings must be the same too, since the campaign has one record."""
    prepared.reuse.save()
    plan = prepared.plan
    columns = [digest("\0".join(column.to_pylist()).encode()) for column in prepared.members.columns]
    judged_by = [plan.config.measure, plan.config.settings.average, plan.best_known, plan.comparing.model_dump()]
    return running(prepared.campaign, hash_content([columns, judged_by]), is_alone=False, shard=prepared.request.share)


def _complete(prepared: Prepared, kind: str, announcement: Announcement) -> pa.Table:
    request = prepared.request
    store = prepared.store
    campaign = prepared.campaign
    looks = _begin(prepared, kind)
    settle_database(store)
    if not prepared.missing:
        runs = _save_view(_trimmed(prepared, looks), made=0)
        if not request.mlflow or is_mirrored(campaign, runs):
            return runs
    with mirrored(campaign) if request.mlflow else nullcontext():
        if prepared.missing:
            with Supply(store, lambda: request.open_pool(prepared.plan.config)) as supply:
                _execute(prepared, supply, announcement)
            store.compact(allowed=4)
            store.forget_keys()
            runs = _save_view(_trimmed(prepared, looks), supply.made)
    return runs


def _complete_shard(prepared: Prepared, kind: str, announcement: Announcement) -> pa.Table:
    """It leaves the campaign's tables and MLflow to the command that closes it."""
    request = prepared.request
    assert request.share and prepared.division is not None
    _begin(prepared, kind)
    record_division(prepared.campaign, prepared.division)
    with Supply(prepared.store, lambda: request.open_pool(prepared.plan.config)) as supply:
        supply.act_as_shard(batch_prefixes(prepared.plan, request.share)[1], request.share.among)
        _execute(prepared, supply, announcement)
    log.info("%s", accounting(prepared.total - prepared.missing, supply.made))
    return campaign_runs(prepared.campaign, prepared.own_members)


def _begin(prepared: Prepared, kind: str) -> int:
    """Returns the number of samples on which the settings have been compared."""
    looks = count_looks(prepared.store, prepared.plan) if kind == "comparison" else 1
    prepared.campaign.record(prepared.plan, prepared.members, kind, looks)
    if prepared.retried:
        prepared.store.discard_failures(prepared.retried)
    return looks


def _trimmed(prepared: Prepared, looks: int) -> Prepared:
    """The runs after an early stop are no part of the comparison, whether or not they have been made."""
    if not prepared.stops_early:
        return prepared
    members = needed_members(load_results(prepared.campaign), prepared.members)
    prepared.campaign.record(prepared.plan, members, "comparison", looks)
    return replace(prepared, members=members)


def _execute(prepared: Prepared, supply: Supply, announcement: Announcement) -> None:
    is_wanted = _wanted(prepared)
    scouts = _scouts(prepared, is_wanted)
    others = (run for run in prepared.plan.interleaved() if is_wanted(run.key) and run.key not in scouts)
    measure = prepared.plan.config.measure
    runs = itertools.chain(scouts.values(), others)
    watch = FailureWatch(measure)
    progress = Progress(prepared.missing)
    announcement.state = lambda: Live(*supply.workers, progress.seconds_left())
    with closing(progress):
        if prepared.stops_early:
            watch.satisfied = prepared.succeeded
            make_rounds(prepared.plan, supply, partial(load_results, prepared.campaign), progress, watch)
            return
        while True:
            places = supply.pool().places() if supply.under_way else 0
            wanted = max(_QUEUED_RUNS, _QUEUED_A_PLACE * places)
            for run in itertools.islice(runs, max(0, wanted - supply.under_way)):
                supply.submit(run)
            if not supply.under_way:
                return
            finished = supply.collect(timeout=0.5)
            progress.advance(len(finished), sum(measure.is_failure(result.status) for _, result in finished))
            for run, result in finished if scouts else ():
                if run.key in scouts or not measure.is_failure(result.status):
                    watch.note(run, result.status, result.error)


def _wanted(prepared: Prepared) -> Callable[[str], bool]:
    """Says by a run's key whether it is this command's to make."""
    stored = prepared.store.keys()
    if prepared.request.share:
        return (set(prepared.own_members["key"].to_pylist()) - stored).__contains__
    return lambda key: key not in stored


def _scouts(prepared: Prepared, is_wanted: Callable[[str], bool]) -> dict[str, Run]:
    """Runs from all over the campaign go first, so that one bad corner is not taken for the whole."""
    if prepared.succeeded or prepared.missing <= 2 * PATIENCE:
        return {}
    shards = prepared.request.share.among if prepared.request.share else 1
    drawn = itertools.islice(prepared.plan.at_random(), 20 * PATIENCE * shards)
    return dict(itertools.islice({run.key: run for run in drawn if is_wanted(run.key)}.items(), PATIENCE))


def _save_view(prepared: Prepared, made: int) -> pa.Table:
    runs = save_runs(prepared.campaign, prepared.members)
    log.info("%s", accounting(min(prepared.total - prepared.missing, len(runs["key"].unique())), made))
    is_whole = len(runs) == len(prepared.members) > 0 and not prepared.stops_early
    if is_whole and (seeds := twin_seeds(runs, len(prepared.plan.config.seeds))):
        log.warning(
            "Warning: seeds %d and %d give the same objective everywhere, although other seeds differ. The solver's "
            "generator may take them for one, as C's srand does with 0 and 1. Leave one of them out.",
            *seeds,
        )
    return runs


def prepare_comparison(request: Request) -> Prepared:
    return prepare(request, is_comparison=True)
