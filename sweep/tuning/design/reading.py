"""A validated study: the `tune` section, the space, and the split of the instances."""

import random
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace

from pydantic import Field

from sweep.api.hashing import hash_content
from sweep.campaign.config.per_instance import SECTION
from sweep.campaign.config.reading import Average, Config, OneOrMany
from sweep.campaign.instances.instance import Instance
from sweep.campaign.loss.measure import WALL, Measure
from sweep.campaign.plan import Plan
from sweep.campaign.split import Budgeted, baseline_plan, read_options, split
from sweep.files.document import Document
from sweep.files.values import is_same
from sweep.programs.runners.solver import RunnerSolver
from sweep.tuning.design.repair import repaired
from sweep.tuning.design.rules import Rules
from sweep.tuning.design.samplers import AUTO, Sampler, read_sampler
from sweep.tuning.design.space import Space, Values
from sweep.tuning.design.space_section import read_space

NARROW = 6  # challengers at once


class Options(Budgeted):
    space: object = None
    constraints: OneOrMany = Field(default_factory=list)
    initial: list[object] = Field(default_factory=list)
    sampler: str = AUTO
    screen: int | None = Field(None, ge=1)
    pareto: bool = False
    capping: bool | None = None
    deterministic: bool = False
    parallel: int | None = Field(None, ge=1, le=10_000)
    retries: int = Field(1, ge=0, le=100)


@dataclass(frozen=True)
class Design:
    plan: Plan  # of the defaults alone, on all the instances
    options: Options
    space: Space
    training: Sequence[Instance]
    test: Sequence[Instance]
    initial: Sequence[Values]  # the first challengers
    width: int  # the challengers that race at once
    sampler: Sampler | None  # None for the race's own surrogate
    rules: Rules = field(default_factory=Rules)

    @property
    def on_arrival(self) -> bool:
        """Whether runs are judged as they end. Otherwise they are judged in order, and the study repeats exactly."""
        return self.width > NARROW and not self.options.parallel

    @property
    def average(self) -> Average:
        return self.plan.config.settings.average

    @property
    def measure(self) -> Measure:
        return self.plan.config.measure

    @property
    def equal_time(self) -> str | None:
        return self.plan.config.settings.equal_time

    @property
    def maximise(self) -> bool:
        return self.measure.is_maximised(self.space.baseline.solver.solver.maximise)

    @property
    def is_capped(self) -> bool:
        """Caps for time are in wall time. For any other clock, and for quality, they must be asked for."""
        if self.options.capping is None:
            return self.measure.kind == "time" and self.measure.clock == WALL and self.measure.target is None
        return self.options.capping

    @property
    def caps_by_quality(self) -> bool:
        return self.is_capped and self.measure.kind != "time"

    @property
    def digest(self) -> str:
        """A hash of all that shapes the study and its verdict.

        A finished study is known by it, so it must stay the same from release to release.
        """
        space = self.space
        solver = space.baseline.solver.solver
        resolved = {"space", "constraints", "initial", "test_instances", "sampler", "retries"}
        asked = {
            "defaults": space.baseline.digest,
            "options": self.options.model_dump(mode="json", exclude_defaults=True, exclude=resolved),
            "space": {name: dimension.described() for name, dimension in space.dimensions.items()},
            "constraints": [constraint.text for constraint in space.constraints],
            "rules": solver.space.rules() if isinstance(solver, RunnerSolver) else None,
            "initial": [space.setting(values).digest for values in self.initial],
            "training": [(one.name, space.baseline.identity_on(one)) for one in self.training],
            "test": [(one.name, space.baseline.identity_on(one)) for one in self.test],
            "measure": asdict(self.measure),
            "average": self.average,
            "best known": self.plan.best_known,
            **({"equal time": self.equal_time} if self.equal_time else {}),
            **({"sampler": self.sampler.identity} if self.sampler else {}),
        }
        return hash_content(asked)

    @property
    def course(self) -> str:
        """A hash of all that shapes the race, which the budget does not."""
        options = self.options.model_copy(update=dict.fromkeys(("runs", "time", "solver_time")))
        return hash_content([replace(self, options=options).digest, self.width, asdict(self.rules)])

    def with_plan(self, plan: Plan) -> "Design":
        """The same study, on a plan that differs only in its solver's version."""
        return replace(self, plan=plan, space=replace(self.space, baseline=plan.settings[0][1]))


def make_design(config: Config) -> Design:
    """Validates a study. It passes over `grid`, `variants` and `seeds`, so one file also serves `run` and `compare`."""
    document = config.document
    options = read_options(config, "tune", config.settings.tune, Options)
    sampler = read_sampler(config, options.sampler, options.seed)
    if options.capping and config.measure.target is not None:
        raise document.error(("tune", "capping"), "cannot go with timing.target. Remove one of the two.")
    plan = baseline_plan(config)
    ((_, baseline),) = plan.settings
    held = baseline.params.model_fields_set | {config.settings.equal_time or ""}
    space = read_space(document, baseline, held, options.space, options.constraints)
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
    if budget := config.settings.equal_time:
        _check_equal_time(document, budget, options, space)
    plan, training, test = split(replace(plan, varied=list(space.dimensions)), "tune", options)
    initial = [_initial(document, space, index, entry) for index, entry in enumerate(options.initial)]
    return Design(plan, options, space, training, test, initial, options.parallel or NARROW, sampler)


def _check_equal_time(document: Document, budget: str, options: Options, space: Space) -> None:
    if budget in space.dimensions:
        raise document.error(("equal_time",), f"is {budget}, which is also tuned. Take it out of tune.space.")
    for key in ("screen", "pareto", "capping"):
        if getattr(options, key):
            raise document.error(("tune", key), "cannot go with equal_time, which sets the budgets. Remove one.")


def _initial(document: Document, space: Space, index: int, entry: object) -> Values:
    place = ("tune", "initial", index)
    model = type(space.baseline.params)
    given = document.mapping(place, entry, model.model_fields, f"a parameter of {space.baseline.solver.name}")
    params = document.build(model, dict(space.baseline.params) | given, {name: (*place, name) for name in given}, place)
    values = {name: getattr(params, name) for name in space.dimensions}
    if (legal := space.legal(values)) is None:
        raise document.error(place, "breaks a constraint. Change it, or leave it out.")
    for name, value in space.setting(values).params:
        if not is_same(value, getattr(params, name)):
            raise document.error((*place, name), "is not tuned. Add it to the space, or leave it out here.")
    return legal


def _has_room(space: Space) -> bool:
    rng = random.Random(0)
    if any(repaired(space, space.at_random(rng), space.defaults, rng) is not None for _ in range(20)):
        return True
    return any(space.legal(space.at_random(rng)) is not None for _ in range(5000))
