import random

from sweep import parameter, solver


@solver(generate=lambda name: int(name[1:]))
def bowl(size, seed, x: float = parameter(0.1, tune=(0, 1))):
    return size * (1 + (x - 0.7) ** 2 + random.Random(f"{size} {seed} {x}").gauss(0, 0.05))
