"""Carrying out a campaign: making the runs that the store lacks, and mirroring them to MLflow."""

import itertools
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from functools import partial

import pyarrow as pa

from sweep.api.hashing import digest, hash_content
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.status import Status
from sweep.campaign.shards import batch_prefixes
from sweep.driver.failures import PATIENCE, FailureWatch
from sweep.driver.preparing import Prepared
from sweep.driver.progress import Progress
from sweep.driver.rounds import make_rounds, needed_members
from sweep.reporting.markdown import write_markdown
from sweep.reporting.tables.overview import first_with_status, twin_seeds
from sweep.store.live import Announcement, Live, running
from sweep.store.reuse.deciding import accounting
from sweep.store.shards import record_division
from sweep.store.supply import Supply
from sweep.store.views import campaign_runs, save_runs
from sweep.tracking.location import is_mirrored, settle_database
from sweep.tracking.mirror import mirrored
from sweep.verdict.comparison import Comparison, compare_arms
from sweep.verdict.repeats import count_looks
from sweep.verdict.results import Results, load_results

log = logging.getLogger("sweep")
_QUEUED_RUNS = 20_000
_QUEUED_A_PLACE = 40  # on a large cluster, so that there are enough to travel in batches


def warned_of_failures(runs: pa.Table, prepared: Prepared) -> pa.Table:
    """For a caller in Python, who has no exit code to look at."""
    if failed := first_with_status(runs, list(filter(prepared.plan.config.measure.is_failure, Status))):
        first = f"{failed['instance']}, seed {failed['seed']} ({failed['status']})"
        log.warning(
            "%d of %d runs failed. The first is %s: %s", failed["count"], len(runs), first, failed["error"] or ""
        )
    return runs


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
    scouts: dict[str, Run] = {}
    for run in itertools.islice(prepared.plan.at_random(), 20 * PATIENCE * shards):
        if is_wanted(run.key):
            scouts[run.key] = run
        if len(scouts) == PATIENCE:
            break
    return scouts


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
