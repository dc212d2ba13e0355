"""Carrying out a study, or reading one that is finished."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

import pyarrow as pa

from sweep.api import InputError
from sweep.campaign.config.reading import Config, read_config
from sweep.campaign.instances.instance import Instance
from sweep.campaign.instances.loading import tell_what_was_read
from sweep.driver.request import Request
from sweep.driver.study_runs import StoredSource
from sweep.messages.errors import EverythingFails
from sweep.messages.wording import counted, listed
from sweep.programs.irace.scenario import is_capped_by_default
from sweep.store import older_releases
from sweep.store.campaigns import Campaign
from sweep.store.live import Announcement, running
from sweep.store.reuse.deciding import Reuse, accounting
from sweep.store.supply import Supply
from sweep.store.tables import Store
from sweep.store.views import save_runs
from sweep.tracking.location import is_mirrored, settle_database
from sweep.tracking.mirror import mirrored
from sweep.tuning.accounting.shares import shares
from sweep.tuning.design.cases import Case
from sweep.tuning.design.design import Design
from sweep.tuning.design.reading import make_design
from sweep.tuning.each_case import JointFindings, conduct_cases
from sweep.tuning.recording.finished import Finished, read_finished
from sweep.tuning.recording.saving import Conclusion, conclude, save_study
from sweep.tuning.study import Findings, conduct
from sweep.verdict.looks import keep_look
from sweep.verdict.statistics import FEWEST_UNITS
from sweep.verdict.study_record import read_study

log = logging.getLogger("sweep")


class Completed(NamedTuple):
    campaign: Campaign
    conclusion: Conclusion
    account: str  # a sentence on where the runs came from
    runs: pa.Table


def prepare(request: Request) -> tuple[Design, Reuse]:
    """The study, validated and compared with the store. Nothing is written yet."""
    config = request.read()
    return _finished_uncapped(request, config) or _prepare(request, config)


def _finished_uncapped(request: Request, config: Config) -> tuple[Design, Reuse] | None:
    """The scenario as an earlier release read it, if that finished its study. So the study keeps its winner."""
    if not is_capped_by_default(config.document):
        return None
    campaign = Campaign(Store(request.store), config.settings.name)
    try:
        if read_study(campaign).design or not older_releases.ran_uncapped(campaign.manifest()):
            return None
    except InputError:  # there is no finished study
        return None
    design, reuse = _prepare(request, read_config(request.config, {**(request.overrides or {}), "capping": 0}))
    if not _finished(request, campaign, design, reuse):
        return None
    log.warning(older_releases.UNCAPPED, campaign.name)
    return design, reuse


def _finished(request: Request, campaign: Campaign, design: Design, reuse: Reuse) -> Finished | None:
    if reuse.has_outdated(campaign):
        return None
    return read_finished(campaign, design, request.retry_failed, reuse.has_kept)


def _prepare(request: Request, config: Config) -> tuple[Design, Reuse]:
    design = make_design(config, Store(request.store))
    Campaign(Store(request.store), design.plan.name).require_free_for("study")
    if request.dry_run:
        tell_what_was_read([*design.training, *design.test])
    reuse = request.reuse(config, design.options.runs or 0)
    for reason in Campaign(reuse.store, design.plan.name).changes(design.plan):
        log.warning("%s", reason)
    return design.with_plan(reuse.settle(design.plan)), reuse


def outline(design: Design) -> dict[str, Any]:
    sizes = {"parameters": len(design.space.dimensions), "training": len(design.training), "test": len(design.test)}
    sizes |= {"cases": len(design.each.cases)} if design.each else {}
    runs = shares(design, design.options.runs) if design.options.runs else {}
    return {"name": design.plan.name, **sizes} | {f"{phase}_runs": count for phase, count in runs.items()}


def complete(request: Request, design: Design, reuse: Reuse) -> Completed:
    """Conducts the study, or reads it if it is finished, and brings MLflow up to date."""
    reuse.save()
    campaign = Campaign(reuse.store, design.plan.name)
    with running(campaign, design.digest, is_alone=True) as announcement, ExitStack() as mirror:
        settle_database(campaign.store)
        keep_look(campaign)  # before its record is written anew
        if finished := _finished(request, campaign, design, reuse):
            if finished.study.design is None:
                log.warning(older_releases.FINISHED)
                campaign.relocate(design.plan)  # its config is the only account of what it was asked
            else:
                campaign.record(design.plan, campaign.members(), kind="study")  # the project may have moved
            conclusion = conclude(campaign, design, finished.study, finished.trials)
            account = accounting(finished.stored_runs, made=0)
            is_mirroring = False
        else:
            source, findings = _conduct(request, design, reuse, campaign, mirror, announcement)
            conclusion = save_study(campaign, design, source.ledger, findings)
            account = source.account()
            is_mirroring = source.executed
        runs = save_runs(campaign)
        if request.mlflow and not is_mirroring and not is_mirrored(campaign, runs):
            mirror.enter_context(mirrored(campaign))
    return Completed(campaign, conclusion, account, runs)


def warn_of_few_instances(test: Sequence[Instance]) -> None:
    if len(test) < FEWEST_UNITS:
        log.warning(
            "The verdict speaks of the %s alone. It takes %d to say anything of others.",
            counted(len(test), "test instance"),
            FEWEST_UNITS,
        )


def _warn_of_small_classes(cases: Sequence[Case]) -> None:
    if small := [case.name for case in cases if len(case.test) < FEWEST_UNITS]:
        log.warning(
            "Fewer than %d instances are held out for %s, so the verdicts there speak of those instances alone.",
            FEWEST_UNITS,
            listed(small),
        )


def _conduct(
    request: Request, design: Design, reuse: Reuse, campaign: Campaign, mirror: ExitStack, announcement: Announcement
) -> tuple[StoredSource, Findings | JointFindings]:
    if design.each and design.each.is_attribute:
        _warn_of_small_classes(design.each.cases)
    else:
        warn_of_few_instances(design.test)
    if (request.retry_failed or reuse.has_kept) and campaign.exists():
        campaign.store.discard_failures(campaign.members()["key"].combine_chunks())
    supply = Supply(campaign.store, lambda: request.open_pool(design.plan.config), design.options.retries)
    source = StoredSource(request, design, campaign, supply, mirror)
    announcement.state = source.state
    with supply, closing(source):
        try:
            findings = (conduct_cases if design.each else conduct)(
                source.widen(), source.ledger, source.budget.runs, campaign
            )
            source.finish()
        except EverythingFails:
            source.record()
            raise
    if design.caps_by_quality and not source.has_censored:
        log.warning(
            "Capping ended no run. "
            "It takes a few dozen runs to start, and a solver that reports on one search as it goes: "
            "a function with sweep.report_progress, or a program with a `trace` pattern."
        )
    source.settle_members(findings.out_of_time)
    campaign.store.compact(allowed=4)
    return source, findings
