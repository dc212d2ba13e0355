"""What studies and ablations share: a budget, one baseline, and instances to train on and to hold out."""

import logging
import random
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TypeVar

from pydantic import Field

from sweep.campaign.config.comparing import Comparing, read_comparing
from sweep.campaign.config.grid import Point
from sweep.campaign.config.reading import MAX_RUNS, Config, Duration, Instances, Variant
from sweep.campaign.instances.copies import copies_among
from sweep.campaign.instances.instance import Instance
from sweep.campaign.instances.loading import with_distinct_names
from sweep.campaign.loss.measure import BEST_KNOWN
from sweep.campaign.plan import Plan, known_values, load_listed, make_plan
from sweep.code.found import FoundSolver
from sweep.files.document import Place
from sweep.files.model import Model
from sweep.programs.runners.scenario import FEWEST_RUNS

log = logging.getLogger("sweep")

Split = tuple[list[Instance], list[Instance]]


class Budgeted(Model):
    """The keys that `tune` and `ablate` have in common."""

    runs: int | None = Field(None, ge=FEWEST_RUNS, le=MAX_RUNS)
    time: Duration = None
    solver_time: Duration = None
    seed: int = Field(0, ge=0, lt=2**31)
    test_instances: Instances | None = Field(None, min_length=1)
    test_share: float = Field(0.4, gt=0, lt=1)

    @property
    def seconds(self) -> float | None:
        return self.time if isinstance(self.time, int | float) else None

    @property
    def solver_seconds(self) -> float | None:
        return self.solver_time if isinstance(self.solver_time, int | float) else None


BudgetedT = TypeVar("BudgetedT", bound=Budgeted)


def read_options(config: Config, name: str, section: object, model: type[BudgetedT]) -> BudgetedT:
    """Validates the section of this name, which must have a budget."""
    options = config.document.validate((name,), section, model, f"a key of {name}")
    if options.runs is None and options.time is None and options.solver_time is None:
        cure = f"Add one such as {name}: {{runs: 2000}} or {name}: {{time: 2h}}"
        raise config.document.error((name,), f"needs a budget. {cure}")
    return options


def baseline_plan(config: Config, more: Point | None = None) -> Plan:
    """The plan of the config's `params` alone, with any `more`. So one file can also serve `run` and `compare`."""
    best_known = read_comparing(config).best_known if config.measure.target == BEST_KNOWN else None
    settings = config.settings.model_copy(update={"grid": None})
    alone = replace(config, settings=settings, variants={"": Variant()})
    plan = make_plan(alone, Comparing(best_known=best_known), more)
    if plan.settings[0][1].classes:
        raise config.document.error(
            ("params",),
            "has a setting for each class of instances, but this command starts from one. "
            "Name the file of one class, or put this one under tune.start_from.",
        )
    return plan


def split(plan: Plan, name: str, options: Budgeted) -> tuple[Plan, list[Instance], list[Instance]]:
    """The plan on all the instances that the section of this name asks for, those for training, and those to test."""
    ((found, listed),) = plan.instances.items()
    if options.test_instances:
        training, test = _as_listed(plan.config, (name, "test_instances"), found, listed, options.test_instances)
    else:
        training, test = at_random(_without_copies(found, listed), options.test_share)
    instances = plan.per_instance.applied(with_distinct_names(list(dict.fromkeys([*training, *test]))))
    known = known_values(plan.config, plan.comparing, instances)
    plan = replace(plan, instances={found: instances}, best_known=known)
    return plan, instances[: len(training)], instances[-len(test) :]


def _as_listed(
    config: Config, place: Place, found: FoundSolver, training: Sequence[Instance], listed: Sequence[object]
) -> Split:
    test = load_listed(config, found, listed, place)
    trained_on = set(training)
    for copy, original in copies_among(found, [*training, *test]).items():
        if original in trained_on and copy not in trained_on:
            what = "also a" if original.source == copy.source else f"a copy of {original.source}, and so also a"
            raise config.document.error(
                place, f"has {copy.name}, which is {what} training instance. Remove it from one list."
            )
    return _by_digest(training), _without_copies(found, test)


def at_random(instances: Sequence[Instance], test_share: float, barred: Collection[Instance] = ()) -> Split:
    """Splits by content alone: neither the study's seed, nor the order of the list, nor the files' names matter.

    The `barred` ones are not held out.
    """
    if len(instances) == 1:  # it is judged on fresh seeds
        return list(instances), list(instances)
    shuffled = sorted(instances, key=lambda instance: random.Random(f"0 {instance.digest}").random())
    held_out = min(max(1, round(test_share * len(instances))), len(instances) - 1)
    test = [instance for instance in shuffled if instance not in barred][:held_out]
    taken = set(test)
    return [instance for instance in shuffled if instance not in taken], test


def _by_digest(instances: Sequence[Instance]) -> list[Instance]:
    return sorted(instances, key=lambda instance: instance.digest)


def _without_copies(found: FoundSolver, instances: Sequence[Instance]) -> list[Instance]:
    instances = _by_digest(instances)
    copies = copies_among(found, instances)
    for copy, original in copies.items():
        log.warning("%s is a copy of %s, so the study leaves it out.", copy.source, original.source)
    return [instance for instance in instances if instance not in copies]
