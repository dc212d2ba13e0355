"""Checking a config before it is queued, and carrying its job on from one allocation to the next."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

from sweep.api import InputError
from sweep.campaign.config.reading import Config
from sweep.campaign.shards import Shard
from sweep.driver.request import Request
from sweep.execute.slurm import control
from sweep.execute.slurm.job import ClusterLost, Stopped, run_here, run_on_allocation
from sweep.store.campaigns import Campaign
from sweep.store.shards import members_of_shard, recorded_division
from sweep.store.tables import Store

log = logging.getLogger("sweep")


def check(verb: str, request: Request, cpus: int | None, shards: int | None) -> tuple[Config, list[int]]:
    """Raises whatever the job would at its start. `cpus` is what it will have on each node, if that is known.

    If the campaign is to be made in this many `shards`, it also returns those that have runs to make.
    """
    from sweep.driver import ablations, preparing, studies

    if request.address or request.workers == 0:
        option = "--address" if request.address else "--workers 0"
        raise InputError(f"{option} cannot go with a job, which makes a Ray cluster of its nodes. Leave it out.")
    root = Store(request.store).root.absolute()
    nearest = next(folder for folder in (root, *root.parents) if os.path.exists(folder))  # noqa: PTH110
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"--store {request.store}: {nearest} is no folder that you can write to. Choose another.")
    request = replace(request, dry_run=True)
    behind: list[int] = []
    if verb in ("tune", "ablate"):
        config = (studies if verb == "tune" else ablations).prepare(request)[0].plan.config
    else:
        prepared = (preparing.prepare_comparison if verb == "compare" else preparing.prepare)(request)
        log.info("%s", prepared.describe())
        config = prepared.plan.config
        if shards:
            behind = preparing.shards_with_work(prepared, shards)
    if cpus and cpus < config.settings.cpus:
        raise config.document.error(("cpus",), f"is more than the {cpus} that --cpus gives each node. Raise that.")
    return config, behind


def carry_out(arguments: Sequence[str], request: Request) -> int:
    """Inside a job. `request` is what these arguments of `sweep` ask for. Returns the job's exit code."""
    job = control.job_id()
    control.drop_inherited_requests()
    config = request.read()
    started = datetime.now(UTC)
    campaign = Campaign(Store(request.store), config.settings.name)
    # Failures are retried until one allocation has got as far as making runs, and not anew in each.
    retried = campaign.retry_mark(job)
    if os.environ.get("SLURM_RESTART_COUNT") and retried.exists():
        arguments = [word for word in arguments if word != "--retry-failed"]
    try:
        code = (run_here if request.share else run_on_allocation)(arguments, config.settings.cpus)
        retried.unlink(missing_ok=True)
        return code
    except (Stopped, ClusterLost) as ending:
        made = _runs_made(campaign, started, request.share)
        if made and request.retry_failed:
            retried.touch()
        if not (reason := _reason_to_requeue(ending)):
            raise KeyboardInterrupt if isinstance(ending, Stopped) else ending from None
    if not made:
        raise InputError(
            f"Job {job} {reason} before any run had finished, so it is not requeued. Queue it with a longer --time."
        )
    log.info("Job %s %s, with %d more runs stored. It requeues itself.", job, reason, made)
    if refusal := control.requeue():
        raise InputError(f"Slurm did not requeue job {job} ({refusal}). The same command carries on.")
    return 0


def _reason_to_requeue(ending: BaseException) -> str | None:
    """None for a job that was cancelled or has failed, and for one that Slurm is requeuing already."""
    facts = control.job_facts()
    if facts.get("JobState", "RUNNING") != "RUNNING":
        return None
    if facts.get("PreemptTime", "None") != "None":
        return "was preempted"
    return "reached its time limit" if isinstance(ending, Stopped) and ending.is_warning else None


def _runs_made(campaign: Campaign, since: datetime, shard: Shard | None) -> int:
    if not campaign.exists():
        return 0
    members = members_of_shard(recorded_division(campaign), shard) if shard else campaign.members()
    ends = campaign.store.read("runs", members["key"].combine_chunks(), ["finished"])["finished"]
    return sum(end >= since for end in ends.to_pylist())
