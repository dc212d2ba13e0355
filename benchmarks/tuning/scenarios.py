"""What the tuners are asked to tune, and how their answers are judged."""

import math
import random
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.tuning import synthetic
from sweep.campaign.config.reading import read_config
from sweep.campaign.instances.loading import load_one
from sweep.tuning.design.reading import make_design
from sweep.tuning.design.repair import repaired
from sweep.tuning.design.space import Space, Values

_JUDGING_SEEDS = range(900_000_000, 900_000_005)
_FAILURE_COST = math.log(10)


@dataclass(frozen=True, eq=False)
class Scenario:
    solver: str
    pattern: str = "case-{}"  # of instance names, by number
    held: dict[str, Any] = field(default_factory=dict)
    counts: tuple[int, int, int] = (10, 10, 30)  # of the three kinds of instance below
    is_logarithm: bool = False  # whether the objective is one already

    @property
    def training(self) -> list[str]:
        return self._names(0)

    @property
    def validation(self) -> list[str]:
        """For `sweep tune`'s own verdict, which it pays for out of the same budget."""
        return self._names(1)

    @property
    def judging(self) -> list[str]:
        return self._names(2)

    def _names(self, kind: int) -> list[str]:
        first = sum(self.counts[:kind])
        return [self.pattern.format(number) for number in range(first, first + self.counts[kind])]

    def config(self, budget: int, seed: int) -> dict[str, Any]:
        tune = {"runs": budget, "seed": seed, "test_instances": self.validation}
        return {"name": "tuning", "solver": self.solver, "instances": self.training, "params": self.held, "tune": tune}

    @cached_property
    def space(self) -> Space:
        """Every range that the solver declares."""
        return make_design(read_config(self.config(100, 0))).space

    def completed(self, values: Values) -> Values:
        """A peer's proposal as a legal setting. It is repaired as railsweep's are, so no constraint costs it a run."""
        defaults = self.space.defaults
        values = defaults | values
        return self.space.legal(values) or repaired(self.space, values, defaults, random.Random(0)) or defaults

    def cost(self, values: Values, instance: str, seed: int) -> float:
        """The log ratio to the defaults. The peers are given each instance's scale for free."""
        logarithm = self.logarithm(values, instance, seed)
        return _FAILURE_COST if logarithm is None else logarithm - _typical(self, instance)

    def logarithm(self, values: Values, instance: str, seed: int) -> float | None:
        """Of a run's objective."""
        setting = self.space.setting(values)
        setting.solver.solver.warm_up()
        try:
            objective = setting.solver.solver.solve(_instance(self, instance), setting.params, seed).objective
        except ValueError:  # a solver may refuse a setting
            return None
        return objective if objective is None or self.is_logarithm else math.log(objective)

    def judge(self, values: Values) -> float:
        """Per cent above the optimum where that is known, else above the defaults on unseen instances."""
        if self is SYNTHETIC:
            return 100 * synthetic.regret(**values)
        costs = [self.cost(values, name, seed) for name in self.judging for seed in _JUDGING_SEEDS]
        return 100 * math.expm1(mean(costs))


class Simulated(Scenario):
    def judge(self, values: Values) -> float:
        """100 times the log ratio to the defaults. The seed 0 gives a run without noise."""
        own, defaults = (mean(self.logarithm(one, name, 0) for name in self.judging) for one in (values, {}))
        return 100 * (own - defaults)


@cache
def _instance(scenario: Scenario, name: str) -> Any:
    return load_one(scenario.space.baseline.solver, name, Path.cwd()).content()


@cache
def _typical(scenario: Scenario, instance: str) -> float:
    logarithms = [scenario.logarithm({}, instance, seed) for seed in _JUDGING_SEEDS]
    return mean(logarithm for logarithm in logarithms if logarithm is not None)


SYNTHETIC = Scenario("benchmarks.tuning.synthetic:noisy")
