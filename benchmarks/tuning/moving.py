"""Simulated solvers whose best setting is known, and may move with the budget or with the instance's size."""

import math
import random
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import create_model

from sweep import Outcome, Parameters, Solver, parameter

BUDGETS = (1000, 5000, 15_000)
_COUNT = 10  # parameters
_NOISE = 0.04
_QUIRK = 0.06  # by which an instance's own optimum lies off


def _landscape(number: int) -> tuple[Any, Any, Any]:
    """The optimum at the middle budget, the weights, and the way in which it moves."""
    rng = np.random.default_rng(number)
    way = np.zeros(_COUNT)
    way[:2] = rng.choice([-1, 1], 2)
    weights = rng.exponential(0.3, _COUNT)
    weights[:2] += 0.5
    return np.where(way, rng.uniform(0.4, 0.6, _COUNT), rng.uniform(0.1, 0.9, _COUNT)), weights, way


def regret(values: Mapping[str, Any], quirk: Any = 0) -> float:
    """The logarithm of the objective over the best one's. The parameters matter less under a larger budget."""
    optimum, weights, way = _landscape(values["landscape"])
    length = math.log(values["iterations"] / BUDGETS[1])
    off = np.array([values[f"x{index}"] for index in range(_COUNT)]) - optimum - values["drift"] * length * way - quirk
    steepness = np.exp(-0.15 * length * np.linspace(0, 2, _COUNT))
    return float((weights * steepness) @ off**2 + 0.3 * (off[2] + off[3]) ** 2)


class Moving(Solver[int, Any]):
    """Its work is its iterations. With `drift: 0`, the optimum is the same under every budget."""

    parameters = create_model(
        "Moving",
        __base__=Parameters,
        iterations=(int, BUDGETS[1]),
        landscape=(int, 0),
        drift=(float, 0.2),
        **{f"x{index}": (float, parameter(0.5, tune=(0, 1))) for index in range(_COUNT)},  # type: ignore[arg-type]
    )

    def generate(self, instance: str) -> int:
        return random.Random(instance).getrandbits(32)

    def solve(self, instance: int, params: Any, seed: int) -> Outcome:
        values = dict(params)
        rng = np.random.default_rng(instance)
        luck = random.Random(str((instance, seed, values))).gauss(0, _NOISE)
        logarithm = rng.normal() + regret(values, rng.normal(0, _QUIRK, _COUNT)) + luck
        return Outcome(math.exp(logarithm) / math.log(params.iterations), metrics={"work": params.iterations})
