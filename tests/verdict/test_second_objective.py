"""Lexicographic objectives, from the solver to the store, comparisons, tuning and the report."""

from pathlib import Path

import pytest

import sweep

SOLVER = """
from sweep import Outcome, parameter, solver

def declared(sign):
    @solver(generate=lambda name: int(name[1:]), maximise=sign < 0, name=f"pair{sign}", check=lambda size, both: both)
    def pair(size, seed, first: int = parameter(0, tune=(0, 1)), second: float = parameter(9, tune=(0, 10)), lie=False):
        both = sign * (100 * size + first), sign * (second - 50 * first)
        return Outcome(both[0], both, objective2=both[1] + lie)
    return pair

least, most = declared(1), declared(-1)
"""
OPTIONS = {"workers": 0, "mlflow": False}


@pytest.fixture(params=["least", "most"])
def config(project, request):
    project.write("pair.py", SOLVER)
    return {"name": "c", "solver": f"pair.py:{request.param}", "instances": ["i{1..20}"]}


def test_both_are_stored_and_checked(config):
    honest, lying = sweep.run(config | {"instances": ["i1"], "grid": {"lie": [False, True]}}, **OPTIONS).to_pylist()
    assert (abs(honest["objective"]), abs(honest["objective2"]), lying["status"]) == (100, 9, "invalid")


def test_the_second_decides_only_ties(config):
    variants = {"base": {}, "tidier": {"params": {"second": 1}}, "trade": {"params": {"first": 1}}}
    rows = sweep.compare(config | {"variants": variants}, **OPTIONS).to_pylist()
    assert [(row["verdict"], row["better"], row["worse"]) for row in rows] == [("better", 20, 0), ("worse", 0, 20)]
    sweep.report("c", out="r.html")
    assert ", for “tidier”" in Path("r.html").read_text()
    assert "objective2" in Path("r-files/summary.csv").read_text()


def test_tuning_improves_the_second_without_giving_up_the_first(config):
    sweep.tune(config | {"tune": {"runs": 300}}, **OPTIONS)
    path = Path("sweep-store/campaigns/c/winner.yaml")
    winner = sweep.solve(config["solver"], "i1", params=path).to_pylist()[0]
    assert winner["first"] == 0
    assert winner["second"] < 4
    assert "better than the defaults" in path.read_text()
