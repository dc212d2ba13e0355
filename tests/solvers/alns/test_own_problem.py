"""A user's own problem on the engine."""

import itertools
import shutil

import numpy as np
import pytest

import sweep
from tests.project import ROOT

HERE = {"workers": 0, "mlflow": False}
PICKING = """
import numpy as np
from solvers.alns import alns_solver

WORTH = 1.0

def worth(values, taken):
    return WORTH * (values * taken).sum()

def flip(taken, index):
    taken[index] = 1 - taken[index]

def one(values, taken, rng):
    flip(taken, int(rng.random() * len(values)))

def nothing(values, taken, rng):
    pass

@alns_solver(cost=worth, destroy=[one], repair=[nothing], maximise=True)
def toy(path, seed, iterations=500):
    return np.array([3.0, -1.0, 4.0, -2.0]), np.zeros(4, np.int64)
"""
AS_A_CLASS = """
from solvers.alns import Alns
from sweep import Solver

search = Alns(cost=worth, destroy=[one], repair=[nothing])

class toy(Solver):
    maximise = True
    parameters = search.parameters

    def solve(self, path, params, seed):
        return search.run(np.ones(4), np.zeros(4, np.int64), params, seed)
"""


def shortest(towns):
    """Every order of the customers, cut into routes in the best way."""
    least = np.inf
    for order in itertools.permutations(range(1, len(towns.demands))):
        costs = [0.0]
        for end in range(1, len(order) + 1):
            routes = [
                (start, order[start:end]) for start in range(end) if towns.demands[[*order[start:end]]].sum() <= 100
            ]
            costs.append(
                min(
                    costs[start] + sum(towns.distances[leg] for leg in itertools.pairwise([0, *route, 0]))
                    for start, route in routes
                )
            )
        least = min(least, costs[-1])
    return least


@pytest.mark.slow
def test_the_tutorial_finds_optima_and_gets_an_ablation_with_compiling_off_the_clock(project, monkeypatch):
    shutil.copytree(ROOT / "configs/own-alns", project.folder, dirs_exist_ok=True)
    assert len((project.folder / "vrp.py").read_text().splitlines()) < 100
    overrides = {"instances": ["towns-6-1", "towns-60-1"], "seeds": 2, "timeout": "3s"}
    contrasts = sweep.compare("vrp.yaml", overrides=overrides, **HERE)
    assert set(contrasts["setting"].to_pylist()) == {"without at_random", "without neighbours", "without adaptation"}
    runs = sweep.export("vrp").to_pylist()
    assert {run["status"] for run in runs} == {"ok"}
    monkeypatch.syspath_prepend(project.folder)
    from towns import generate

    assert runs[0]["objective"] == pytest.approx(shortest(generate("towns-6-1")))
    trace = [
        point["best"] for point in sweep.export("vrp", table="traces").to_pylist() if point["key"] == runs[2]["key"]
    ]
    assert trace[-1] < 0.9 * trace[0]
    assert set(sweep.export("vrp", table="operators")["operator"].to_pylist()) == {
        "at_random",
        "neighbours",
        "cheapest",
    }
    assert sweep.replay(runs[2]["key"])["reproduced"].to_pylist() == [True]


@pytest.mark.slow
def test_it_maximises_and_an_edited_constant_is_not_served_from_the_cache(project):
    for worth in (1.0, 1e-12):  # costs may be far smaller than any fixed allowance for rounding
        project.write("toy.py", PICKING.replace("WORTH = 1.0", f"WORTH = {worth}"))
        assert project.run()["objective"].to_pylist() == [7 * worth] * 2


@pytest.mark.slow
def test_a_global_that_a_run_sets_is_not_frozen_at_the_first_runs_value(project):
    setting = "    global WORTH\n    WORTH = float(path.read_text())\n    return np.array"
    project.write("toy.py", PICKING.replace("    return np.array", setting))
    assert project.run()["objective"].to_pylist() == [70, 140]


def test_a_solver_class_must_agree_with_its_search_on_maximising(project):
    project.write("toy.py", PICKING.partition("@alns_solver")[0] + AS_A_CLASS)
    with pytest.raises(sweep.InputError, match="The solver has maximise = True, but the Alns of worth"):
        project.run()


def test_a_mistake_names_the_users_line(project):
    project.write("toy.py", PICKING.replace("1 - taken[index]", "1 - taken.nonsense"))
    with pytest.raises(sweep.InputError, match=r"toy.py:11: Numba cannot compile this .*nonsense"):
        project.run()
    project.write("toy.py", PICKING.replace("* len(values))", "* (len(values) + 0.1))"))
    (error,) = {error.partition(" in flip")[0] for error in project.run()["error"].to_pylist()}
    assert error.startswith("IndexError") and error.endswith("toy.py:11")


def test_an_operator_that_returns_a_state_or_changes_the_problem_gives_no_result(project):
    project.write("toy.py", PICKING.replace("    pass", "    return taken.copy()"))
    with pytest.raises(sweep.InputError, match=r"nothing \(.*toy.py:16\) returns a value"):
        project.run()
    in_a_column = PICKING.replace("np.array([3.0, -1.0, 4.0, -2.0])", "np.ones((4, 2))[:, 0]")
    project.write("toy.py", in_a_column.replace("    pass", "    values[0] += 1"))
    assert all("has changed the problem" in error for error in project.run()["error"].to_pylist())
