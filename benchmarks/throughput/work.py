"""The work that every platform is given."""

import random
import time

from sweep import solver


def spin(cost: float) -> float:
    """Uses this many seconds of a core, and returns when it began."""
    began = time.time()
    until = time.thread_time() + cost
    while time.thread_time() < until:
        pass
    return began


@solver(generate=str)
def job(instance: str, seed: int, cost: float = 0, pause: float = 0, lines: int = 0) -> float:
    for line in range(lines):
        print(f"seed {seed}, step {line}: the search goes on, and its best is {1 / (1 + seed + line)}")
    if pause:
        time.sleep(pause)
    return spin(cost)


@solver(generate=str)
def sleeping(instance: str, seed: int, sigma: float = 1, shift: float = 0) -> float:
    """Half a second on average."""
    rng = random.Random(f"{instance} {seed} {shift}")
    time.sleep(0.5 * rng.lognormvariate(-(sigma**2) / 2, sigma))
    return rng.gauss(100 + shift, 1)
