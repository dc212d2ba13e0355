"""HiGHS on sparse linear programs. Nearly all of its options are choices, and the objective is the iteration count."""

import zlib
from typing import Any, Literal

import highspy
import numpy as np
from scipy import sparse

from sweep import parameter, solver

_ROWS = 120
_COLUMNS = 200


def generate(name: str) -> tuple[Any, Any]:
    """A covering problem whose rows and columns are badly scaled."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    entries = rng.random((_ROWS, _COLUMNS)) * (rng.random((_ROWS, _COLUMNS)) < 0.1)
    sizes = rng.lognormal(0, 1.5, _COLUMNS)
    return sparse.csr_array(entries * sizes * rng.lognormal(0, 1, (_ROWS, 1))), sizes * rng.uniform(1, 2, _COLUMNS)


@solver(generate=generate)
def solve(
    problem: tuple[Any, Any],
    seed: int,
    presolve: Literal["on", "off"] = parameter("on", tune=("on", "off")),
    simplex_strategy: Literal["1", "4"] = parameter("4", tune=("1", "4")),
    simplex_scale_strategy: Literal["0", "2", "3", "4"] = parameter("2", tune=("0", "2", "3", "4")),
    simplex_dual_edge_weight_strategy: Literal["-1", "0", "1", "2"] = parameter("-1", tune=("-1", "0", "1", "2")),
    simplex_primal_edge_weight_strategy: Literal["-1", "0", "1"] = parameter("-1", tune=("-1", "0", "1")),
    simplex_permute_strategy: Literal["-1", "1"] = parameter("-1", tune=("-1", "1")),
    simplex_price_strategy: Literal["0", "1", "2", "3"] = parameter("3", tune=("0", "1", "2", "3")),
    simplex_update_limit: int = parameter(5000, tune=(10, 5000), log=True),
) -> float:
    options = {name: str(value) for name, value in locals().items() if name.startswith(("simplex", "presolve"))}
    matrix, costs = problem
    highs = highspy.Highs()
    for name, value in {"output_flag": "false", "solver": "simplex", "random_seed": str(seed), **options}.items():
        assert highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
    highs.addVars(_COLUMNS, np.zeros(_COLUMNS), np.full(_COLUMNS, np.inf))
    highs.changeColsCost(_COLUMNS, np.arange(_COLUMNS), costs)
    highs.addRows(_ROWS, np.ones(_ROWS), np.full(_ROWS, np.inf), matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo().simplex_iteration_count
