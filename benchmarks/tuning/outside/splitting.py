"""OSQP on badly scaled quadratic programs. The objective is the iteration count, whose tails are heavy."""

import zlib
from typing import Any

import numpy as np
import osqp
from scipy import sparse

from sweep import parameter, solver

_VARIABLES = (8, 40)
_MOST_ITERATIONS = 1500
_PENALTY = 3  # for a run that does not converge
_TOLERANCE = 1e-5


def generate(name: str) -> tuple[Any, Any, Any, Any]:
    """The costs, which may be nearly linear, and the constraints with their bounds. Some are equations."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    variables = rng.integers(*_VARIABLES)
    rows = int(variables * rng.uniform(0.5, 2))
    roots = rng.normal(size=(variables, variables)) * (rng.random((variables, variables)) < 0.15)
    costs = 10 ** rng.uniform(-2, 1) * roots @ roots.T
    scales = rng.lognormal(0, 1, (rows, 1))
    matrix = scales * rng.normal(size=(rows, variables)) * (rng.random((rows, variables)) < 0.25)
    room = np.append(scales[:, 0] * (rng.random(rows) > 0.15), np.full(variables, 3))
    matrix = np.vstack([matrix, np.eye(variables)])
    middle = matrix @ rng.normal(size=variables)
    return sparse.csc_matrix(np.triu(costs)), sparse.csc_matrix(matrix), middle - room, middle + room


@solver(generate=generate)
def solve(
    program: tuple[Any, Any, Any, Any],
    seed: int,
    rho: float = parameter(0.1, tune=(1e-3, 100), log=True),
    sigma: float = parameter(1e-6, tune=(1e-8, 1), log=True),
    alpha: float = parameter(1.6, tune=(0.5, 1.95)),
    scaling: int = parameter(10, tune=(0, 20)),
    rho_is_vec: bool = parameter(True, tune=(False, True)),
    adaptive_rho: bool = parameter(True, tune=(False, True)),
    adaptive_rho_interval: int = parameter(50, tune=(2, 300), log=True, when={"adaptive_rho": True}),
    adaptive_rho_tolerance: float = parameter(5.0, tune=(1.05, 30), log=True, when={"adaptive_rho": True}),
) -> float:
    """The seed draws the linear costs."""
    options = {name: value for name, value in locals().items() if name not in ("program", "seed")}
    options |= {"eps_abs": _TOLERANCE, "eps_rel": _TOLERANCE, "max_iter": _MOST_ITERATIONS, "check_termination": 1}
    costs, matrix, lower, upper = program
    problem = osqp.OSQP(algebra="builtin")
    linear = np.random.default_rng(seed).normal(size=costs.shape[0])
    problem.setup(costs, linear, matrix, lower, upper, verbose=False, **options)
    info = problem.solve(raise_error=False).info
    return info.iter if info.status == "solved" else _PENALTY * _MOST_ITERATIONS
