"""A solver whose best setting is known, for the studies that go by cases or start from another."""

import json

import sweep

OPTIONS = {"workers": 0, "mlflow": False}
SOLVER = """
import math, random
from pathlib import Path
from sweep import Outcome, parameter, solver

BEST_Y = 0.8

@solver(generate=lambda name: int(name[1:]), attributes=lambda size: {"size": size, "odd": size % 2 == 1})
def bowl(
    size,
    seed,
    iterations: int = parameter(100, ge=1),
    follows: str = "nothing",
    x: float = parameter(0.5, tune=(0, 1), ge=0, le=1),
    y: float = parameter(0.2, tune=(0, 1), ge=0, le=1),
    idle: float = parameter(0.5, tune=(0, 1)),
):
    best_x = {
        "nothing": 0.25,
        "budget": 0.1 + 0.4 * math.log10(iterations / 100),
        "size": 0.1 if size <= 20 else 0.9,
        "kind": 0.9 if size % 2 else 0.1,
    }[follows]
    luck = random.Random(f"{size} {seed} {x} {y} {iterations} {BEST_Y}").gauss(0, 0.01)
    objective = size * (1 + (x - best_x) ** 2 + (y - BEST_Y) ** 2 + luck)
    return Outcome(objective, metrics={"work": iterations * (0.5 + idle)})
"""


def config(name="s", follows="nothing", instances="i{1..40}", **section):
    params = {"follows": follows}
    return {"name": name, "solver": "s.py:bowl", "instances": instances, "params": params, "tune": section}


class Study:
    def __init__(self, project, given, **options):
        if not (project.folder / "s.py").exists():
            project.write("s.py", SOLVER)
        self.trials = sweep.tune(given, **OPTIONS | options).to_pylist()
        self.folder = project.store / "campaigns" / given["name"]
        self.record = json.loads((self.folder / "study.json").read_text())
        self.text = (self.folder / "winner.yaml").read_text()

    def page(self):
        sweep.report(self.folder.name)
        return (self.folder / "report.html").read_text()
