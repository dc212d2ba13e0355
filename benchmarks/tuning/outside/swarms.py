"""Three of pagmo's searches on test functions. The objective is the logarithm of the error, and crosses zero."""

import math
import random
from typing import Any, Literal

import pygmo

from sweep import parameter, solver

_EVALUATIONS = 1200
_DIMENSIONS = (3, 12)
_FUNCTIONS = (pygmo.ackley, pygmo.griewank, pygmo.rastrigin, pygmo.rosenbrock)
_SMALLEST_ERROR = 1e-8
_SWARM = {"search": "swarm"}
_EVOLUTION = {"search": "evolution"}
_GENETIC = {"search": "genetic"}


def generate(name: str) -> tuple[int, int]:
    """A function's number, and its dimensions."""
    rng = random.Random(name)
    return rng.randrange(len(_FUNCTIONS)), rng.randint(*_DIMENSIONS)


@solver(generate=generate)
def solve(
    instance: tuple[int, int],
    seed: int,
    search: Literal["swarm", "evolution", "genetic"] = parameter("swarm", tune=("swarm", "evolution", "genetic")),
    population: int = parameter(20, tune=(8, 80), log=True),
    inertia: float = parameter(0.7298, tune=(0.1, 1), when=_SWARM),
    social: float = parameter(2.05, tune=(0.1, 4), when=_SWARM),
    cognitive: float = parameter(2.05, tune=(0.1, 4), when=_SWARM),
    top_speed: float = parameter(0.5, tune=(0.01, 1), log=True, when=_SWARM),
    update: Literal["1", "2", "3", "4", "5", "6"] = parameter("5", tune=tuple("123456"), when=_SWARM),
    topology: Literal["1", "2", "3", "4"] = parameter("2", tune=tuple("1234"), when=_SWARM),
    weight: float = parameter(0.8, tune=(0.05, 1), when=_EVOLUTION),
    rate: float = parameter(0.9, tune=(0, 1), when=_EVOLUTION),
    scheme: Literal["1", "2", "3", "6", "7", "8"] = parameter("2", tune=tuple("123678"), when=_EVOLUTION),
    crossover: float = parameter(0.9, tune=(0, 1), when=_GENETIC),
    mutation: float = parameter(0.02, tune=(0.01, 0.6), log=True, when=_GENETIC),
    tournament: int = parameter(2, tune=(1, 8), when=_GENETIC),
) -> float:
    function, dimensions = instance
    generations = _EVALUATIONS // population - 1
    algorithm: Any
    if search == "swarm":
        algorithm = pygmo.pso(generations, inertia, social, cognitive, top_speed, int(update), int(topology), seed=seed)
    elif search == "evolution":
        algorithm = pygmo.de(generations, weight, rate, int(scheme), ftol=0, xtol=0, seed=seed)
    else:
        algorithm = pygmo.sga(generations, cr=crossover, m=mutation, param_s=tournament, seed=seed)
    first = pygmo.population(_FUNCTIONS[function](dimensions), population, seed=seed)
    return math.log(max(_SMALLEST_ERROR, pygmo.algorithm(algorithm).evolve(first).champion_f[0]))
