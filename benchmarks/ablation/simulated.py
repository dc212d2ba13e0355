"""Solvers whose parts have a known worth, and ablations of them that need no store."""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from pydantic import create_model

from sweep import Outcome, Parameters, Solver
from sweep.ablation.design.account import Account
from sweep.ablation.design.reading import Design, make_design
from sweep.ablation.study import conduct
from sweep.campaign.config.reading import read_config
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.measure import Facts
from sweep.store.campaigns import Members
from sweep.verdict.ablation_record import AblationRecord

MOST_PARTS = 50
ITERATIONS = 1000
_PRICE = 5.0  # per cent, that e times the iterations gain at the usual budget
_LARGE = 15  # the size from which an instance is of the class on which some parts help


@dataclass(frozen=True)
class World:
    """Effects are in per cent of the objective, on a logarithmic scale."""

    kinds: Sequence[str]  # of the parts
    sizes: Sequence[float]  # of their effects; for a slow part, the share by which it lengthens an iteration
    noise: float
    seed: int
    unevenness: float = 0.3  # by which a part's effect differs between instances, as a share of it

    def loss(self, on: Sequence[bool], instance: str | None, iterations: float) -> float | None:
        """The expected log objective times 100, on an instance or over all. None if the solver fails."""
        repairs = [is_on for kind, is_on in zip(self.kinds, on, strict=True) if kind == "repair"]
        if repairs and not any(repairs):
            return None
        # The gain from more iterations diminishes.
        loss = 4 * _PRICE * ((iterations / ITERATIONS) ** -0.25 - 1)
        twins_counted = False
        for part, (kind, size, is_on) in enumerate(zip(self.kinds, self.sizes, on, strict=True)):
            if not is_on or kind in ("idle", "repair", "slow") or (kind == "twin" and twins_counted):
                continue
            twins_counted |= kind == "twin"
            size *= _factor(self.seed, -1 if kind == "twin" else part, instance, self.unevenness)
            if kind == "class":
                size *= 1 / 2 if instance is None else size_of(instance) >= _LARGE
            loss += size if kind == "harmful" else -size
        return loss

    def time(self, on: Sequence[bool], iterations: float) -> float:
        slow = sum(
            size for kind, size, is_on in zip(self.kinds, self.sizes, on, strict=True) if is_on and kind == "slow"
        )
        return 0.1 + iterations / ITERATIONS * (1 + slow)

    def at_equal_time(self, on: Sequence[bool]) -> float | None:
        """The mean loss of a set whose iterations are scaled exactly."""
        whole = [True] * len(on)
        return self.loss(
            on, None, ITERATIONS * (self.time(whole, ITERATIONS) - 0.1) / (self.time(on, ITERATIONS) - 0.1)
        )

    def run(self, on: Sequence[bool], instance: str, seed: int, iterations: float) -> Facts:
        if (loss := self.loss(on, instance, iterations)) is None:
            return Facts("error", None, 0.01)
        rng = random.Random(f"{self.seed} {instance} {seed} {list(on)} {iterations}")
        shared = random.Random(f"{self.seed} {instance} {seed}").gauss(0, self.noise / 2)  # as from a first solution
        objective = 100 * size_of(instance) * math.exp((loss + shared + rng.gauss(0, self.noise)) / 100)
        return Facts("ok", objective, self.time(on, iterations) * size_of(instance) * math.exp(rng.gauss(0, 0.1)))


@cache
def _factor(seed: int, part: int, instance: str | None, unevenness: float) -> float:
    return 1 if instance is None else random.Random(f"{seed} {part} {instance}").gauss(1, unevenness)


def size_of(instance: str) -> int:
    return (5, 10, 15, 20)[int(instance[1:]) % 4]


def planted(parts: int, noise: float, seed: int) -> World:
    """Some parts help or harm by 1.5 to 4%. Two or three are twins, and the solver needs one of two others."""
    rng = random.Random(f"world {seed}")
    kinds = ["needed"] * (parts // 8) + ["harmful"] * (parts // 12 + 1) + ["twin"] * rng.choice([2, 3])
    kinds += ["slow", "class", "repair", "repair"]
    kinds += ["idle"] * (parts - len(kinds))
    rng.shuffle(kinds)
    twins = rng.uniform(2, 4)
    sizes = {"twin": lambda: twins, "slow": lambda: rng.uniform(0.5, 1.5), "class": lambda: rng.uniform(3, 5)}
    return World(kinds, [sizes.get(kind, lambda: rng.uniform(1.5, 4))() for kind in kinds], noise, seed)


class Switchboard(Solver[str, Any]):
    """It gives the ablation its parameters and instances. The runs come from a `World`."""

    parameters = create_model(
        "Switches",
        __base__=Parameters,
        iterations=(int, ITERATIONS),
        **{f"part{number}": (bool, True) for number in range(MOST_PARTS)},
    )

    def generate(self, name: str) -> str:
        return name

    def solve(self, instance: str, params: Any, seed: int) -> Outcome:
        raise NotImplementedError


class _WorldsRuns:
    def __init__(self, world: World, design: Design) -> None:
        self._world = world
        self._design = design

    def get(self, runs: Sequence[Run], members: Members) -> list[Facts]:
        return [
            self._world.run(
                switches_of(self._world, dict(run.setting.params)), run.instance.name, run.seed, run.setting.budget
            )
            for run in runs
        ]

    def error_of(self, run: Run) -> str:
        return "no repair operator is on"

    def runs_in_time(self) -> float:
        return math.inf

    def attributes(self) -> Mapping[str, Mapping[str, float | str]]:
        return {one.name: {"size": size_of(one.name), "day": int(one.name[1:]) // 4} for one in self._design.training}


def switches_of(world: World, values: Mapping[str, Any]) -> list[bool]:
    return [values.get(f"part{number}", True) for number in range(len(world.kinds))]


@cache
def _design(parts: int, runs: int, instances: int, equal_time: bool) -> Design:
    config = {
        "name": "simulated",
        "solver": f"{__name__}:Switchboard",
        "instances": [f"i{{1..{instances}}}"],
        "equal_time": "iterations" if equal_time else None,
        "ablate": {"runs": runs, "parts": [f"part{number}" for number in range(parts)]},
    }
    return make_design(read_config(config))


def ablate(world: World, runs: int, instances: int = 40, equal_time: bool = True) -> AblationRecord:
    design = _design(len(world.kinds), runs, instances, equal_time)
    design = replace(design, options=design.options.model_copy(update={"seed": world.seed}))
    return conduct(design, Account(design, _WorldsRuns(world, design)))
