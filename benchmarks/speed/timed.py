"""A program to be made faster. Every tuner's runs are started, timed and ended by the same code."""

import itertools
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from benchmarks.speed import programs
from benchmarks.tuning.scenarios import Scenario
from sweep.programs.calling import TimeIsUp, time_limit
from sweep.tuning.design.space import Values

CUTOFF = 2  # seconds; irace takes only a whole number
PENALTY = 10
BUDGET = 40  # seconds of solver time
_JUDGING_SEEDS = range(900_000_000, 900_000_003)
# The description of each program, its generator of instances, and their suffix.
PROGRAMS: dict[str, tuple[Callable[[Path], dict[str, Any]], Callable[[random.Random], str], str]] = {
    "MiniSat": (programs.minisat, programs.formula, "cnf"),
    "HiGHS": (programs.highs, programs.knapsack, "lp"),
}


@dataclass(frozen=True, eq=False)
class Timed(Scenario):
    """Here `solver` is a name in PROGRAMS, and `pattern` the path of an instance."""

    @classmethod
    def written_to(cls, folder: Path, name: str) -> "Timed":
        _, generate, suffix = PROGRAMS[name]
        scenario = cls(name, str(folder / f"{{}}.{suffix}"))
        for path in (*scenario.training, *scenario.validation, *scenario.judging):
            Path(path).write_text(generate(random.Random(Path(path).name)))
        return scenario

    @property
    def training(self) -> list[str]:
        return [self.pattern.format(number) for number in range(100, 130)]

    @cached_property
    def description(self) -> dict[str, Any]:
        return PROGRAMS[self.solver][0](Path(self.pattern).parent)

    def config(self, budget: int, seed: int) -> dict[str, Any]:
        """The budget is in seconds."""
        tune = {"solver_time": budget, "seed": seed, "test_instances": self.validation}
        timing = {"measure": "time", "timeout": CUTOFF, "penalty": PENALTY}
        return {"name": "speed", "solver": self.description, "instances": self.training, "tune": tune, **timing}

    def seconds(self, values: Values, instance: str, seed: int, cap: float = CUTOFF) -> float:
        """The cap itself, if the run does not finish in that time."""
        setting = self.space.setting(values)
        started = time.perf_counter()
        try:
            with time_limit(cap, 0):
                setting.solver.solver.solve(Path(instance), setting.params, max(1, seed))
        except TimeIsUp:
            return cap
        return min(cap, time.perf_counter() - started)

    def par(self, settings: Sequence[Values]) -> list[float]:
        """On unseen instances. The settings take turns, so that a slow spell of the machine hits them alike."""
        totals = [0.0] * len(settings)
        pairs = list(itertools.product(self.judging, _JUDGING_SEEDS))
        for instance, seed in pairs:
            for index, values in enumerate(settings):
                totals[index] += penalised(self.seconds(values, instance, seed))
        return [total / len(pairs) for total in totals]


def penalised(seconds: float) -> float:
    return PENALTY * CUTOFF if seconds >= CUTOFF else seconds
