"""The scenarios. The tuner is developed on eight real and four simulated ones, and four are run only to report.

They need `pip install clingo cma lightgbm osqp pygmo pymoo python-sat pyvrp`.
"""

from benchmarks.tuning.scenarios import SYNTHETIC, Scenario, Simulated

_MANY = (24, 16, 60)  # instances to train on, for the study's own test, and to judge its winner

DEVELOPMENT = {
    "pymoo": Scenario("benchmarks.tuning.outside.evolution:solve"),
    "PyVRP": Scenario("benchmarks.tuning.outside.routing:solve"),
    "line": Scenario("line", "TT-3-400-2-10-s{}", {"method": "published", "iterations": 3000}),
    "yard": Scenario("yard", "CY-10-fill50-s{}", {"iterations": 200}),
    "CMA-ES": Scenario("benchmarks.tuning.outside.covariance:solve"),
    "alns": Scenario("benchmarks.tuning.outside.knapsack:solve"),
    "HiGHS": Scenario("benchmarks.tuning.outside.simplex:solve"),
    "CaDiCaL": Scenario("benchmarks.tuning.outside.satisfiability:Cadical"),
}
REPORTING = {
    "LightGBM": Scenario("benchmarks.tuning.outside.boosting:solve", counts=_MANY),
    "pagmo": Scenario("benchmarks.tuning.outside.swarms:solve", counts=_MANY, is_logarithm=True),
    "clasp": Scenario("benchmarks.tuning.outside.colouring:solve", counts=_MANY),
    "OSQP": Scenario("benchmarks.tuning.outside.splitting:solve", counts=_MANY),
}
SIMULATED = {
    "switches": Simulated("benchmarks.tuning.shapes:Switches", counts=(10, 10, 150)),
    "valley": Simulated("benchmarks.tuning.shapes:Valley", counts=(20, 10, 150)),
    "branches": Simulated("benchmarks.tuning.shapes:Branches", counts=(20, 10, 150), is_logarithm=True),
    "crowd": Simulated("benchmarks.tuning.shapes:Crowd", counts=(24, 10, 20)),
}
SCENARIOS = {**DEVELOPMENT, **SIMULATED, **REPORTING, "synthetic": SYNTHETIC}
