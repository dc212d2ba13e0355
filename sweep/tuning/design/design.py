"""A validated study: its options, its space, and the split of its instances."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from sweep.api.hashing import hash_content
from sweep.campaign.config.reading import Average, OneOrMany
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.runs import Setting
from sweep.campaign.loss.measure import WALL, Measure
from sweep.campaign.plan import Plan
from sweep.campaign.split import Budgeted
from sweep.programs.runners.solver import RunnerSolver
from sweep.tuning.design.cases import Case, ForEach
from sweep.tuning.design.earlier import Earlier
from sweep.tuning.design.rules import Rules
from sweep.tuning.design.samplers import AUTO, Sampler
from sweep.tuning.design.space import Space, Values
from sweep.tuning.design.winners import candidates_from

NARROW = 6  # challengers at once


def _path_as_text(value: object) -> object:
    return str(value) if isinstance(value, Path) else value


def _files_listed(value: object) -> object:
    return [value] if isinstance(value, str | Path) else value


class Options(Budgeted):
    space: object = None
    constraints: OneOrMany = Field(default_factory=list)
    initial: Annotated[list[object], BeforeValidator(_files_listed)] = Field(default_factory=list)
    start_from: Annotated[str | None, BeforeValidator(_path_as_text)] = None
    for_each: object = None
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
    each: ForEach | None = None
    case: Case | None = None  # the one that this is the design of, unless it is that of the whole study
    earlier: Earlier | None = None
    earlier_winners: Mapping[Case | None, Setting] = field(default_factory=dict)

    @cached_property
    def each_case(self) -> list["Design"]:
        """A design for each of its cases, or itself."""
        return [self._of(case) for case in self.each.cases] if self.each and not self.case else [self]

    def _of(self, case: Case) -> "Design":
        space = replace(self.space, baseline=self.space.baseline.with_values(case.held))
        initial = list(filter(None, map(space.legal, self.initial)))
        own = replace(self, case=case, space=space, training=case.training, test=case.test, initial=initial)
        return replace(own, sampler=copy.deepcopy(self.sampler))

    @property
    def case_name(self) -> str:
        return self.case.name if self.case else ""

    def labelled(self, label: str) -> str:
        """A label that is unique in the whole study."""
        return f"{label} ({self.case.name})" if self.case else label

    @property
    def earlier_winner(self) -> Setting | None:
        setting = self.earlier_winners.get(self.case)
        return replace(setting, solver=self.space.baseline.solver) if setting else None

    @property
    def starts(self) -> list[Values]:
        """The earlier winner's nearest in the space."""
        return candidates_from(winner, self.space, self.training) if (winner := self.earlier_winner) else []

    @property
    def sides(self) -> int:
        """The most settings in the test of a case: the defaults, the winners, one for all, and an earlier winner."""
        return 2 + (len(self.each.cases) if self.each else 0) + bool(self.earlier)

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
        resolved = {"space", "constraints", "initial", "test_instances", "sampler", "retries", "for_each", "start_from"}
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
        if self.each:
            asked["cases"] = [(case.name, [one.name for one in case.test]) for case in self.each.cases]
        if self.earlier:
            winners = [winner.digest for one in self.each_case if (winner := one.earlier_winner)]
            asked["earlier"] = [winners, [run.key for run in self.earlier.runs]]
        return hash_content(asked)

    @property
    def course(self) -> str:
        """A hash of all that shapes the race, which the budget does not."""
        options = self.options.model_copy(update=dict.fromkeys(("runs", "time", "solver_time")))
        return hash_content([replace(self, options=options).digest, self.width, asdict(self.rules)])

    def with_plan(self, plan: Plan) -> "Design":
        """The same study, on a plan that differs only in its solver's version."""
        return replace(self, plan=plan, space=replace(self.space, baseline=plan.settings[0][1]))
