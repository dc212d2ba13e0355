"""Reading the `tune` section."""

import logging
import random
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from pydantic import ValidationError

from sweep.api.parameters import tuning_of
from sweep.campaign.config.per_instance import SECTION
from sweep.campaign.config.reading import Config
from sweep.campaign.equal_time import check_equal_time
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.runs import Setting
from sweep.campaign.plan import Plan
from sweep.campaign.split import Split, at_random, baseline_plan, read_options, split
from sweep.files.document import Document
from sweep.files.paths import is_file, resolve, why_missing
from sweep.files.values import is_same
from sweep.messages.wording import listed
from sweep.programs.runners.scenario import FEWEST_RUNS
from sweep.store.tables import Store
from sweep.tuning.design import cases, earlier
from sweep.tuning.design.cases import ForEach
from sweep.tuning.design.design import NARROW, Design, Options
from sweep.tuning.design.earlier import Earlier
from sweep.tuning.design.repair import repaired
from sweep.tuning.design.samplers import read_sampler
from sweep.tuning.design.space import Space, Values
from sweep.tuning.design.space_section import read_space
from sweep.tuning.design.winners import Winners, candidates_from

log = logging.getLogger("sweep")
_NAMED = 5  # parameters or instances, in a message


def make_design(config: Config, store: Store | None = None) -> Design:
    """Validates a study. It passes over `grid`, `variants` and `seeds`, so one file also serves `run` and `compare`.

    An earlier study to start from is looked for in the `store`.
    """
    document = config.document
    options = read_options(config, "tune", config.settings.tune, Options)
    sampler = read_sampler(config, options.sampler, options.seed)
    if options.capping and config.measure.target is not None:
        raise document.error(("tune", "capping"), "cannot go with timing.target. Remove one of the two.")
    asked = cases.read_asked(document, options.for_each)
    plan = baseline_plan(config, asked.first if asked else None)
    ((_, baseline),) = plan.settings
    held = baseline.params.model_fields_set | {config.settings.equal_time or ""}
    _tell_what_a_file_holds(config, options, baseline)
    space = _checked_space(plan, options, baseline, held, asked.first if asked else ())
    start = earlier.read_earlier(config, options.start_from, store) if options.start_from else None
    plan, training, test = split(replace(plan, varied=list(space.dimensions)), "tune", options)
    divide = partial(_divided, options, start)
    each = None
    if asked and not asked.values:
        each = cases.by_attribute(document, asked.by, (training, test), divide)
        training = [instance for case in each.cases for instance in case.training]
        test = [instance for case in each.cases for instance in case.test]
    elif start:
        training, test = divide((training, test))
    if not test:
        raise document.error(
            earlier.PLACE,
            f"is {options.start_from}, which has trained on every instance that could be held out. Add new ones.",
        )
    if asked and asked.values:
        each = cases.by_parameter(document, asked, baseline, (training, test))
    winners = Winners(held, config.settings.equal_time)
    initial = [
        values
        for index, entry in enumerate(options.initial)
        for values in _initial(config, space, training, winners, index, entry)
    ]
    design = Design(plan, options, space, training, test, initial, options.parallel or NARROW, sampler, each=each)
    if each:
        _check_cases(design, each, held)
    if start is None:
        return design
    winners.altered.clear()  # of the files under `initial`
    found = {one.case: winners.read(start.file_for(one.space.baseline), one.space) for one in design.each_case}
    for one in design.each_case:
        for instance in (*one.training, *one.test):
            found[one.case].on(instance)  # raises if it goes by classes, and this one has none
    return replace(design, earlier=replace(start, altered=sorted(winners.altered)), earlier_winners=found)


def _checked_space(plan: Plan, options: Options, baseline: Setting, held: set[str], varied: Collection[str]) -> Space:
    document = plan.config.document
    space = read_space(document, baseline, held, options.space, options.constraints, varied)
    if options.screen and ("iterations" in space.dimensions or options.screen >= baseline.budget):
        raise document.error(
            ("tune", "screen"), "must be below the solver's iterations, and those must be held. Lower or remove it."
        )
    if not _has_room(space):
        raise document.error(
            ("tune", "constraints"), "and the solver's own rules leave no setting in the space. Loosen them."
        )
    scaled = ["iterations"] if options.screen or options.pareto else []
    for name in set(plan.per_instance.names) & {*space.dimensions, *scaled}:
        raise document.error((SECTION, name), "is also set by the tuning. Remove it from one of the two.")
    if budget := plan.config.settings.equal_time:
        _check_equal_time(document, budget, options, space)
    return space


def _tell_what_a_file_holds(config: Config, options: Options, baseline: Setting) -> None:
    fields = type(baseline.params).model_fields
    tunable = {name for name, field in fields.items() if tuning_of(field).values}
    held = sorted(tunable & baseline.params.model_fields_set)
    if not (config.params_file and held) or options.space is not None:
        return
    complaint = (
        f"is {config.params_file}, so that winner's parameters are held, and not tuned: {listed(held, most=_NAMED)}. "
        "To tune them again from those values, name the file under tune.start_from instead."
    )
    error = config.document.error(("params",), complaint)
    if len(held) == len(tunable):
        raise error
    log.warning("%s", error)


def _divided(options: Options, start: Earlier | None, sides: Split) -> Split:
    """The instances to train on and to hold out, none of which an earlier study has trained on."""
    instances = list(dict.fromkeys(instance for side in sides for instance in side))
    barred = {instance for instance in instances if start and start.has_trained_on(instance)}
    if not options.test_instances:
        return at_random(instances, options.test_share, barred)
    training, test = sides
    if moved := [instance for instance in test if instance in barred]:
        names = listed([instance.name for instance in moved], most=_NAMED)
        log.warning("%s has trained on %s. Such instances are not held out, but trained on.", options.start_from, names)
    return [*training, *moved], [instance for instance in test if instance not in barred]


def _check_cases(design: Design, each: ForEach, held: set[str]) -> None:
    """The cases must have one space, since one model serves them and each winner is run under each."""
    document = design.plan.config.document
    options = design.options
    if options.pareto:
        raise document.error(("tune", "pareto"), "cannot go with for_each. Remove one of the two.")
    if (fewest := FEWEST_RUNS * len(each.cases)) > (options.runs or fewest):
        raise document.error(("tune", "runs"), f"is too few for {len(each.cases)} cases. Give it at least {fewest}.")
    if each.is_attribute:
        return
    place = (*cases.PLACE, each.by)
    if options.screen and each.by == "iterations":
        complaint = "judges every budget by the same short runs, and so would hide how they differ. Remove it."
        raise document.error(("tune", "screen"), complaint)
    if each.by in design.space.dimensions:
        raise document.error(place, "is also tuned. Take it out of tune.space.")
    for case in each.cases:
        try:
            baseline = design.space.baseline.with_values(case.held)
        except ValidationError as errors:
            reason = errors.errors()[0]["msg"].removeprefix("Value error, ")
            raise document.error(place, f"has {case.name}, which the solver refuses: {reason}") from None
        check_equal_time(design.plan.config, [baseline], ())
        own = _checked_space(design.plan, options, baseline, held, [each.by]).defaults
        first = design.space.defaults
        if differing := [name for name in own | first if not is_same(own.get(name, ...), first.get(name, ...))]:
            raise document.error(
                place,
                f"also decides the default of {listed(differing, most=_NAMED)}. "
                "Leave those out of tune.space, or tune each case in a study of its own.",
            )


def _check_equal_time(document: Document, budget: str, options: Options, space: Space) -> None:
    if budget in space.dimensions:
        raise document.error(("equal_time",), f"is {budget}, which is also tuned. Take it out of tune.space.")
    for key in ("screen", "pareto", "capping"):
        if getattr(options, key):
            raise document.error(("tune", key), "cannot go with equal_time, which sets the budgets. Remove one.")


def _initial(
    config: Config, space: Space, training: Sequence[Instance], winners: Winners, index: int, entry: object
) -> list[Values]:
    document = config.document
    place = ("tune", "initial", index)
    if isinstance(entry, str | Path):
        if not is_file(path := resolve(config.folder, str(entry))):
            complaint = f"is {entry}, which is neither a mapping such as {{key: value}} nor a file. {why_missing(path)}"
            raise document.error(place, complaint)
        return candidates_from(winners.read(path, space), space, training)
    model = type(space.baseline.params)
    given = document.mapping(place, entry, model.model_fields, f"a parameter of {space.baseline.solver.name}")
    params = document.build(model, dict(space.baseline.params) | given, {name: (*place, name) for name in given}, place)
    values = {name: getattr(params, name) for name in space.dimensions}
    if (legal := space.legal(values)) is None:
        raise document.error(place, "breaks a constraint. Change it, or leave it out.")
    for name, value in space.setting(values).params:
        if not is_same(value, getattr(params, name)):
            raise document.error((*place, name), "is not tuned. Add it to the space, or leave it out here.")
    return [legal]


def _has_room(space: Space) -> bool:
    rng = random.Random(0)
    if any(repaired(space, space.at_random(rng), space.defaults, rng) is not None for _ in range(20)):
        return True
    return any(space.legal(space.at_random(rng)) is not None for _ in range(5000))
