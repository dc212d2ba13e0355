"""A cheap noisy solver whose best setting is known, and one whose parameters do nothing."""

import math
import random
import time
from typing import Literal

from sweep import parameter, solver

_MEAN_SLEEP = 0.5  # seconds


def regret(a: float, b: float, c: float, rate: float, size: int, kind: str, **unused: float) -> float:
    """The expected share by which a setting exceeds the optimum: 0 at its minimum, 0.21 at the defaults."""
    bowl = 0.5 * (a - 0.75) ** 2 + 0.4 * (b - 0.2) ** 2 + 0.3 * (c - a + 0.1) ** 2
    return bowl + 0.03 * (math.log10(rate) + 1.2) ** 2 + 0.004 * abs(size - 14) + {"x": 0.04, "y": 0, "z": 0.08}[kind]


def _scale(name: str) -> float:
    return 10 ** (3 * random.Random(name).random())


@solver(generate=_scale)
def noisy(
    scale: float,
    seed: int,
    a: float = parameter(0.5, tune=(0, 1)),
    b: float = parameter(0.5, tune=(0, 1)),
    c: float = parameter(0.5, tune=(0, 1)),
    rate: float = parameter(0.003, tune=(1e-4, 1), log=True),
    size: int = parameter(5, tune=(1, 20)),
    kind: Literal["x", "y", "z"] = parameter("x", tune=("x", "y", "z")),
    idle: float = parameter(0.5, tune=(0, 1)),
    spare: float = parameter(0.5, tune=(0, 1)),
) -> float:
    # Seeded by the setting too: as in a real search, one seed gives two settings unrelated luck.
    luck = random.Random(str((scale, seed, a, b, c, rate, size, kind, idle, spare))).gauss(0, 0.05)
    return scale * (1 + regret(a, b, c, rate, size, kind) + luck)


@solver(generate=_scale)
def deaf(scale: float, seed: int, a: float = parameter(0.5, tune=(0, 1)), b: int = parameter(5, tune=(1, 20))) -> float:
    return scale * random.Random(str((scale, seed, a, b))).lognormvariate(0, 0.1)


@solver(generate=_scale)
def slow(
    scale: float,
    seed: int,
    a: float = parameter(0.5, tune=(0, 1)),
    b: int = parameter(5, tune=(1, 20)),
    sigma: float = 0.5,
) -> float:
    """Sleeps for a log-normal time."""
    time.sleep(_MEAN_SLEEP * random.Random(str((seed, scale, b, a))).lognormvariate(-(sigma**2) / 2, sigma))
    return deaf(scale, seed, a=a, b=b) * (1 + 3 * (a - 0.8) ** 2 + 0.02 * abs(b - 14))
