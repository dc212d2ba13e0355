"""Hansen's CMA-ES. The population, the step size and the learning rates interact strongly."""

import cma
import numpy as np

from benchmarks.tuning.outside.landscapes import DIMENSIONS, Landscape, generate
from sweep import parameter, solver

_EVALUATIONS = 300


@solver(generate=generate)
def solve(
    landscape: Landscape,
    seed: int,
    population: int = parameter(10, tune=(6, 60), log=True),
    parents: float = parameter(0.5, tune=(0.1, 0.5)),
    step: float = parameter(2.0, tune=(0.05, 10), log=True),
    damping: float = parameter(1.0, tune=(0.2, 5), log=True),
    rank_one: float = parameter(1.0, tune=(0.1, 2), log=True),
    rank_mu: float = parameter(1.0, tune=(0.1, 5), log=True),
    mean_rate: float = parameter(1.0, tune=(0.3, 1.5)),
    active: bool = parameter(True, tune=(False, True)),
    elitist: bool = parameter(False, tune=(False, True)),
) -> float:
    rng = np.random.default_rng(seed)
    options = {
        "popsize": population,
        "CMA_mu": max(1, int(parents * population)),
        "CSA_dampfac": damping,
        "CMA_rankone": rank_one,
        "CMA_rankmu": rank_mu,
        "CMA_cmean": mean_rate,
        "CMA_active": active,
        "CMA_elitist": elitist,
        "CMA_mirrors": 0,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,
        "verbose": -9,
    }
    strategy = cma.CMAEvolutionStrategy(np.zeros(DIMENSIONS), step, options)
    for _ in range(_EVALUATIONS // population):
        points = strategy.ask()
        strategy.tell(points, landscape.heights(np.array(points)).tolist())  # refuses some mixtures of learning rates
    return float(strategy.best.f)
