"""What the tuners are asked to tune, and how their answers are judged."""

from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from benchmarks.tuning import synthetic
from sweep.api.parameters import tuning_of
from sweep.campaign.config import read_config
from sweep.campaign.instances import load_one
from sweep.campaign.registry import find_solver
from sweep.tuning.design import make_design

BUDGET = 360
_JUDGING_SEEDS = range(900_000_000, 900_000_004)


class Range(NamedTuple):
    default: Any
    values: tuple[Any, ...]  # the two ends, or the choices
    log: bool
    kind: type


@dataclass(frozen=True, eq=False)
class Scenario:
    solver: str
    pattern: str  # of instance names, by number
    tuned: str | None  # None stands for every range that the solver declares
    tuner_seeds: int
    held: dict[str, Any] = field(default_factory=dict)

    @property
    def training(self) -> list[str]:
        return [self.pattern.format(number) for number in range(10)]

    @property
    def validation(self) -> list[str]:
        """For `sweep tune`'s own verdict, which it pays for out of the same budget."""
        return [self.pattern.format(number) for number in range(10, 20)]

    @property
    def judging(self) -> list[str]:
        return [self.pattern.format(number) for number in range(20, 40)]

    @cached_property
    def names(self) -> list[str]:
        if self.tuned:
            return self.tuned.split()
        config = {"name": "names", "solver": self.solver, "instances": self.training, "params": self.held}
        return list(make_design(read_config(config | {"tune": {"runs": BUDGET}})).space.dimensions)

    def space(self) -> dict[str, Range]:
        """The ranges that the solver declares."""
        model = _solver(self.solver).solver.parameters
        defaults, fields = model(**self.held), model.model_fields
        return {
            name: Range(default, tuning.values, tuning.log, type(default))
            for name in self.names
            for default, tuning in [(getattr(defaults, name), tuning_of(fields[name]))]
        }

    def objective(self, values: dict[str, Any], instance: str, seed: int) -> float:
        solver = _solver(self.solver).solver
        solver.warm_up()
        return solver.solve(_instance(self.solver, instance), solver.parameters(**self.held, **values), seed).objective

    def cost(self, values: dict[str, Any], instance: str, seed: int) -> float:
        """What the peers minimise. They are given the per-instance scale for free, which can only help them."""
        return self.objective(values, instance, seed) / _typical(self, instance)

    def judge(self, values: dict[str, Any]) -> float:
        """Per cent above the optimum where that is known, else above the defaults on unseen instances."""
        if self.solver.endswith("noisy"):
            return 100 * synthetic.regret(**{name: own.default for name, own in self.space().items()} | values)
        return 100 * (mean(self.cost(values, name, seed) for name in self.judging for seed in _JUDGING_SEEDS) - 1)


@cache
def _solver(spec: str) -> Any:
    return find_solver(spec, Path.cwd())


@cache
def _instance(spec: str, name: str) -> Any:
    return load_one(_solver(spec), name, Path.cwd()).content()


@cache
def _typical(scenario: Scenario, instance: str) -> float:
    return mean(scenario.objective({}, instance, seed) for seed in _JUDGING_SEEDS)


SCENARIOS = {
    "synthetic": Scenario("benchmarks.tuning.synthetic:noisy", "case-{}", "a b c rate size kind idle spare", 10),
    "line": Scenario(
        "line",
        "TT-3-400-2-10-s{}",
        "sigma1 sigma2 sigma3 eta segment_length reheatings start_temperature end_temperature start "
        "weight_remove_random weight_remove_closest weight_remove_emptiest "
        "weight_insert_random weight_insert_in_widest_gap weight_insert_before_fullest",
        10,
        {"method": "published", "iterations": 3000},
    ),
    "yard": Scenario(
        "yard",
        "CY-10-fill50-s{}",
        "start_worsening decay omega3 omega4 max_request_share max_block_share max_blocks "
        "greediness noise transition_weight regret",
        5,
        {"method": "published", "iterations": 200},
    ),
}
