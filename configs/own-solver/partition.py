"""A solver of one's own: split numbers into two heaps of nearly equal weight."""

import math
import random
from pathlib import Path

from sweep import Outcome, parameter, solver


def read_numbers(path: Path) -> list[int]:
    return [int(word) for word in path.read_text().split()]


def imbalance(numbers: list[int], sides: list[int]) -> int:
    return abs(sum(number * side for number, side in zip(numbers, sides, strict=True)))


@solver(load=read_numbers, check=imbalance)
def anneal(
    numbers: list[int],
    seed: int,
    iterations: int = 2000,
    temperature: float = parameter(100, "At the start.", gt=0, tune=(1, 10_000), log=True),
) -> Outcome:
    """Number partitioning by simulated annealing."""
    rng = random.Random(seed)
    sides = [1] * len(numbers)
    best = list(sides)
    for step in range(iterations):
        before, flipped = imbalance(numbers, sides), rng.randrange(len(numbers))
        sides[flipped] *= -1
        allowed = -temperature * (1 - step / iterations) * math.log(1 - rng.random())
        if imbalance(numbers, sides) > before + allowed:
            sides[flipped] *= -1
        best = min(best, list(sides), key=lambda split: imbalance(numbers, split))
    return Outcome(imbalance(numbers, best), solution=best)
