"""Eight scenarios in two halves. The tuner is developed on one half, and the other is run only to report.

They need `pip install cma pymoo python-sat pyvrp`.
"""

from benchmarks.tuning.scenarios import SYNTHETIC, Scenario

DEVELOPMENT = {
    "pymoo": Scenario("benchmarks.tuning.outside.evolution:solve"),
    "PyVRP": Scenario("benchmarks.tuning.outside.routing:solve"),
    "line": Scenario("line", "TT-3-400-2-10-s{}", {"method": "published", "iterations": 3000}),
    "yard": Scenario("yard", "CY-10-fill50-s{}", {"iterations": 200}),
}
REPORTING = {
    "CMA-ES": Scenario("benchmarks.tuning.outside.covariance:solve"),
    "alns": Scenario("benchmarks.tuning.outside.knapsack:solve"),
    "HiGHS": Scenario("benchmarks.tuning.outside.simplex:solve"),
    "CaDiCaL": Scenario("benchmarks.tuning.outside.satisfiability:Cadical"),
}
SCENARIOS = {**DEVELOPMENT, **REPORTING, "synthetic": SYNTHETIC}
