"""What every built-in solver promises."""

import json
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path

import pytest

import sweep
from solvers.alns.compiling import cache_folder
from sweep import InputError, Violation
from sweep.campaign.config.families import names_of
from sweep.campaign.config.reading import read_config
from tests.project import ROOT, solve

SOLVERS = {point.name: point.load()() for point in entry_points(group="railsweep.solvers")}
SMALL = {"line": "TT-3-200-4-5", "yard": "CY-2", "tram": "TRAM-50", "paths": "PATHS-6", "periodic": "NET-tiny-s1"}
HEURISTICS = [name for name, solver in SOLVERS.items() if "iterations" in solver.parameters.model_fields]
OWN = ["own-line/line.yaml", "own-tram/tram.yaml", "own-paths/paths.yaml", "own-periodic/periodic.yaml"]


def small(name):
    return SMALL[name.partition("-")[0]]


@pytest.mark.parametrize("problem", SMALL)
def test_no_solver_beats_the_proven_optimum_and_all_are_checked(problem):
    exact, sign = solve(f"{problem}-exact", SMALL[problem]), -1 if SOLVERS[problem].maximise else 1
    assert (exact["status"], exact["proven"], exact["bound"]) == ("ok", 1, pytest.approx(exact["objective"], rel=1e-4))
    for name in SOLVERS.keys() - {f"{problem}-exact"}:
        if name.startswith(problem):
            row = solve(name, SMALL[problem], **({"iterations": 10} if name in HEURISTICS else {}))
            assert row["status"] == "ok"
            assert sign * row["objective"] >= sign * exact["objective"] - 1e-9


@pytest.mark.parametrize("name", HEURISTICS)
def test_a_run_repeats_keeps_its_budget_and_traces_its_progress(name):
    solver = SOLVERS[name]
    instance, params = solver.generate(small(name)), solver.parameters(iterations=20 if name == "periodic" else 300)
    one, again = (solver.solve(instance, params, 1) for _ in range(2))
    assert (one.solution, one.repeatable, one.metrics["iterations_done"]) == (again.solution, True, params.iterations)
    bests = [point.best for point in one.trace]
    assert bests == sorted(bests, reverse=not solver.maximise)
    assert bests[-1] == pytest.approx(one.objective)


@pytest.mark.parametrize("name", HEURISTICS)
def test_a_time_limit_ends_a_run(name):
    row = solve(name, small(name), iterations=10**9, time_limit=0.5)
    assert (row["status"], row["repeatable"]) == ("ok", False)


@pytest.mark.parametrize("problem", SMALL)
def test_a_generated_instance_is_its_files_and_its_plan_is_saved_and_drawn(project, problem):
    (path,) = sweep.generate(problem, SMALL[problem])["path"].to_pylist()
    row = sweep.solve(problem, path, params={"iterations": 5}, out="plan.json", plot="plan.svg").to_pylist()[0]
    assert row["key"] == solve(problem, SMALL[problem], iterations=5)["key"]
    assert json.loads(Path("plan.json").read_text())["objective"] == row["objective"]
    assert Path("plan.svg").read_text().count("<path") > 10


@pytest.mark.parametrize("problem", SMALL)
def test_nonsense_is_refused(project, problem):
    solver = SOLVERS[problem]
    for plan in ({}, None, []):
        with pytest.raises(Violation):
            solver.check(solver.generate(SMALL[problem]), solver.parameters(), plan)
    for name, text in (("empty.yaml", ""), ("list.yaml", "[1, 2]"), ("trains1.csv", "a,b\n1,2")):
        with pytest.raises(InputError, match=name):
            solve(problem, project.write(name, text))


@pytest.mark.parametrize("name", SOLVERS)
def test_every_parameter_is_explained(name):
    assert SOLVERS[name].__doc__
    assert all(field.description for field in SOLVERS[name].parameters.model_fields.values())


@pytest.mark.parametrize("problem", SMALL)
def test_a_second_process_compiles_nothing(project, problem):
    solve(problem, SMALL[problem], iterations=5)
    output = project.sweep("solve", problem, SMALL[problem], "--set", "iterations=5", env={"NUMBA_DEBUG_CACHE": "1"})
    assert "data loaded" in output
    assert "saved" not in output


SYMBOLS_OF_NUMBAS_LIBRARY = """
import sys, llvmlite.binding, numba.core.registry as registry, sweep
sweep.solve("line", "TT-2-40-1-1", params={"iterations": 5})
assert "numba.np.arraymath" not in sys.modules
llvmlite.binding.add_symbol = lambda name, address: print(name)
registry.cpu_target.target_context.refresh()
"""


def test_the_kernels_need_nothing_that_is_left_out_when_they_are_loaded():
    for problem, instance in SMALL.items():
        solve(problem, instance, iterations=5)
    symbols = subprocess.check_output([sys.executable, "-c", SYMBOLS_OF_NUMBAS_LIBRARY]).split()
    kernels = [file for problem in SMALL for file in cache_folder(ROOT / "solvers" / problem).rglob("*.nbc")]
    assert symbols and len(kernels) >= len(SMALL)
    assert not [symbol for file in kernels for symbol in symbols if symbol in file.read_bytes()]


@pytest.mark.parametrize("problem", SMALL)
def test_the_demo_and_the_study_run(project, problem):
    options = {"workers": 0, "mlflow": False}
    overrides = {"seeds": 1, "iterations": 5, "instances": [SMALL[problem]]}
    table = sweep.run(ROOT / f"configs/{problem}-demo.yaml", overrides=overrides, **options)
    assert set(table["status"].to_pylist()) == {"ok"}
    overrides = {"tune.runs": 24, "iterations": 5, "instances": [SMALL[problem].removesuffix("-s1") + "-s{1..4}"]}
    assert len(sweep.tune(ROOT / f"configs/{problem}-tune.yaml", overrides=overrides, **options)) > 1


@pytest.mark.parametrize("path", OWN)
def test_the_examples_of_a_planners_files(path):
    assert solve(Path(path).stem, ROOT / "configs" / path, iterations=100)["status"] == "ok"


@pytest.mark.parametrize(
    ("config", "runs"),
    [("tram-paper", 250), ("paths-paper", 280), ("paths-methods", 140), ("periodic-paper", 126)],
)
def test_the_papers_experiments_are_valid(project, config, runs):
    assert f"{runs} runs" in project.invoke("run", ROOT / f"configs/{config}.yaml", "--dry-run")


def test_the_sensitivity_study_has_its_days():
    config = read_config(ROOT / "configs/tram-sensitivity.yaml")
    names = names_of(config.document, ("instances", 0), config.settings.instances[0])
    assert (len(set(names)), names[-1]) == (1500, "TRAM-directed-edge-v5-d5-s10")
