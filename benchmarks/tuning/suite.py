"""Eight scenarios in two halves. The tuner is developed on one half, and the other is run only to report.

They need `pip install cma pymoo python-sat pyvrp`.
"""

from benchmarks.tuning.scenarios import Scenario

_SEEDS = 10


def _outside(solver: str) -> Scenario:
    return Scenario(f"benchmarks.tuning.outside.{solver}", "case-{}", None, _SEEDS)


DEVELOPMENT = {
    "pymoo": _outside("evolution:solve"),
    "PyVRP": _outside("routing:solve"),
    "line": Scenario("line", "TT-3-400-2-10-s{}", None, _SEEDS, {"method": "published", "iterations": 3000}),
    "yard": Scenario("yard", "CY-10-fill50-s{}", None, _SEEDS, {"iterations": 200}),
}
REPORTING = {
    "CMA-ES": _outside("covariance:solve"),
    "alns": _outside("knapsack:solve"),
    "HiGHS": _outside("simplex:solve"),
    "CaDiCaL": _outside("satisfiability:Cadical"),
}
