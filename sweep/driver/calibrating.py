"""Scaling a campaign's settings for `equal_time`, by the stored calibrations or by new ones."""

import logging
from collections import defaultdict
from contextlib import closing
from functools import partial

from sweep.campaign.equal_time import budget_of, calibrate, changed
from sweep.campaign.keys.runs import Setting
from sweep.campaign.plan import Plan
from sweep.driver.batches import get_batch
from sweep.driver.progress import Progress
from sweep.driver.request import Request
from sweep.messages.wording import counted
from sweep.store.calibrations import Calibrations, calibrating_alone
from sweep.store.reuse.deciding import Reuse
from sweep.store.supply import Supply

log = logging.getLogger("sweep")


def at_equal_time(request: Request, plan: Plan, reuse: Reuse) -> Plan:
    """The plan with each setting scaled to the time of its reference. A dry run scales only what is calibrated."""
    if (parameter := plan.config.settings.equal_time) is None:
        return plan
    if not request.share or request.dry_run:
        return _scaled(request, plan, reuse, parameter)
    reuse.save()
    with calibrating_alone(reuse.store):  # all shards must use the values that the first one finds
        return _scaled(request, plan, reuse, parameter)


def _scaled(request: Request, plan: Plan, reuse: Reuse, parameter: str) -> Plan:
    calibrations = Calibrations(reuse.store, plan.config)
    scaled = {}
    unknown: dict[Setting, list[Setting]] = defaultdict(list)
    for setting, reference in _references(plan, parameter).items():
        if value := calibrations.value(reference, setting, plan.instances[setting.solver]):
            scaled[setting] = _with_value(setting, parameter, value)
        else:
            unknown[reference].append(setting)
    if count := sum(map(len, unknown.values())):
        if request.dry_run:
            log.warning(
                "Runs to calibrate %s for equal time come first, and are not counted.", counted(count, "setting")
            )
        else:
            log.info("Calibrating %s of %s for equal time.", parameter, counted(count, "setting"))
            scaled |= _calibrated(request, plan, reuse, unknown, calibrations)
    return plan.with_scaled(scaled)


def _references(plan: Plan, parameter: str) -> dict[Setting, Setting]:
    """For each setting that can be scaled, the first of the config. A grid over the parameter has one at each value."""
    firsts: dict[object, Setting] = {}
    references = {}
    for variant, setting in plan.settings:
        has_it = parameter in type(setting.params).model_fields
        level = budget_of(setting, parameter) if has_it and parameter in plan.varied else None
        if level is not None and level not in firsts and variant != plan.settings[0][0]:
            raise plan.config.document.error(
                ("variants", variant),
                f"has its own {parameter}, which the grid varies and equal_time scales. Remove it from the variant.",
            )
        reference = firsts.setdefault(level, setting)
        if has_it and reference.digest != setting.digest:
            references[setting] = reference
    return references


def _with_value(setting: Setting, parameter: str, value: float) -> Setting:
    return setting if value == budget_of(setting, parameter) else changed(setting, {parameter: value})


def _calibrated(
    request: Request, plan: Plan, reuse: Reuse, unknown: dict[Setting, list[Setting]], calibrations: Calibrations
) -> dict[Setting, Setting]:
    config = plan.config
    assert config.settings.equal_time
    reuse.save()
    scaled = {}
    with Supply(reuse.store, lambda: request.open_pool(config)) as supply, closing(Progress(None)) as progress:
        make_runs = partial(get_batch, supply, measure=config.measure, progress=progress)
        for reference, settings in unknown.items():
            results = calibrate(make_runs, config, reference, settings, plan.instances)
            for setting, result in zip(settings, results, strict=True):
                scaled[setting] = result or setting
                if result:
                    value = budget_of(result, config.settings.equal_time)
                    calibrations.keep(reference, setting, plan.instances[setting.solver], value)
                else:
                    log.warning(
                        "Warning: equal_time has not scaled %s, since it and the baseline solved no run in common on "
                        "the seeds of the calibration, which lie above 1,000,000,000. Mend the runs that fail there.",
                        setting.solver.name,
                    )
    return scaled
