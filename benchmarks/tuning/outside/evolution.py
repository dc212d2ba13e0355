"""pymoo's differential evolution. The population, the variant and the two rates interact strongly."""

from typing import Any, Literal

from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from benchmarks.tuning.outside.landscapes import BOUND, DIMENSIONS, Landscape, generate
from sweep import parameter, solver

_EVALUATIONS = 270


class _Problem(Problem):
    def __init__(self, landscape: Landscape) -> None:
        super().__init__(n_var=DIMENSIONS, n_obj=1, xl=-BOUND, xu=BOUND)
        self._landscape = landscape

    def _evaluate(self, points: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self._landscape.heights(points)


@solver(generate=generate)
def solve(
    landscape: Landscape,
    seed: int,
    population: int = parameter(40, tune=(12, 90), log=True),
    selection: Literal["rand", "best", "target-to-best"] = parameter("rand", tune=("rand", "best", "target-to-best")),
    differences: int = parameter(1, tune=(1, 2)),
    crossover: Literal["bin", "exp"] = parameter("bin", tune=("bin", "exp")),
    rate: float = parameter(0.3, tune=(0, 1)),
    scale: float = parameter(0.5, tune=(0.05, 1.5)),
    mutation: float = parameter(0.1, tune=(0, 1)),
) -> float:
    variant = f"DE/{selection}/{differences}/{crossover}"
    algorithm = DE(pop_size=population, variant=variant, CR=rate, F=scale, prob_mut=mutation)
    generations = _EVALUATIONS // population
    return float(minimize(_Problem(landscape), algorithm, ("n_gen", generations), seed=seed, copy_algorithm=False).F[0])
