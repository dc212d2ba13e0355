"""Carrying out an ablation, or reading one that is finished."""

import logging
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sweep.ablation.design.account import ROUNDS, Account, shares
from sweep.ablation.design.reading import Design, make_design
from sweep.ablation.recording import Conclusion, conclude, read_finished, with_times
from sweep.ablation.study import conduct
from sweep.campaign.instances.loading import tell_what_was_read
from sweep.driver.ablation_runs import StoredBatches
from sweep.driver.request import Request
from sweep.driver.studies import warn_of_few_instances
from sweep.store.campaigns import DEFAULTS, Campaign
from sweep.store.live import Announcement, running
from sweep.store.reuse.deciding import Reuse, accounting
from sweep.store.supply import Supply
from sweep.store.tables import Store
from sweep.store.views import save_runs
from sweep.tracking.location import is_mirrored, settle_database
from sweep.tracking.mirror import mirrored
from sweep.verdict.ablation_record import REDUCED, WHOLE, AblationRecord
from sweep.verdict.looks import keep_look

log = logging.getLogger("sweep")


class Completed(NamedTuple):
    campaign: Campaign
    conclusion: Conclusion
    account: str  # a sentence on where the runs came from
    runs: pa.Table


def prepare(request: Request) -> tuple[Design, Reuse]:
    """The ablation, validated and compared with the store. Nothing is written yet."""
    config = request.read()
    design = make_design(config)
    Campaign(Store(request.store), design.plan.name).require_free_for("ablation")
    if request.dry_run:
        tell_what_was_read([*design.training, *design.test])
    reuse = request.reuse(config, design.options.runs or 0)
    for reason in Campaign(reuse.store, design.plan.name).changes(design.plan):
        log.warning("%s", reason)
    return replace(design, plan=reuse.settle(design.plan)), reuse


def outline(design: Design) -> dict[str, Any]:
    sizes = {
        "name": design.plan.name,
        "parts": len(design.parts),
        "training": len(design.training),
        "test": len(design.test),
    }
    if not (runs := design.options.runs):
        return sizes
    later = {f"{stage}_runs": int(share * runs) for stage, share in shares(design).items() if stage not in ROUNDS}
    return sizes | {"round_runs": runs - sum(later.values())} | later


def complete(request: Request, design: Design, reuse: Reuse) -> Completed:
    """Conducts the ablation, or reads it if it is finished, and brings MLflow up to date."""
    reuse.save()
    campaign = Campaign(reuse.store, design.plan.name)
    retry_failed = request.retry_failed or reuse.has_kept
    with running(campaign, design.digest, is_alone=True) as announcement, ExitStack() as mirror:
        settle_database(campaign.store)
        keep_look(campaign)  # before its record is written anew
        if not reuse.has_outdated(campaign) and (ablation := read_finished(campaign, design, retry_failed)):
            campaign.record(design.plan, campaign.members(), kind="ablation")  # the project may have moved
            account = accounting(ablation.runs, made=0)
            is_mirroring = False
        else:
            if retry_failed and campaign.exists():
                campaign.store.discard_failures(campaign.members()["key"].combine_chunks())
            source, ablation = _conduct(request, design, campaign, mirror, announcement)
            account = source.account()
            is_mirroring = source.is_mirroring
        conclusion = conclude(campaign, design, ablation)
        runs = save_runs(campaign)
        if request.mlflow and not is_mirroring and not is_mirrored(campaign, runs):
            mirror.enter_context(mirrored(campaign))
    return Completed(campaign, conclusion, account, runs)


def _conduct(
    request: Request, design: Design, campaign: Campaign, mirror: ExitStack, announcement: Announcement
) -> tuple[StoredBatches, AblationRecord]:
    warn_of_few_instances(design.test)
    supply = Supply(campaign.store, lambda: request.open_pool(design.plan.config))
    source = StoredBatches(request, design, campaign, supply, mirror)
    announcement.state = source.state
    with supply, closing(source):
        ablation = conduct(design, Account(design, source))
    campaign.store.compact(allowed=4)
    return source, with_times(campaign, ablation)


def runs_that_must_succeed(runs: pa.Table) -> pa.Table:
    """The runs of the whole solver and of the reduced one. That a set which was only tried fails is a finding."""
    return runs.filter(pc.field("variant").isin([WHOLE, DEFAULTS, REDUCED]))
