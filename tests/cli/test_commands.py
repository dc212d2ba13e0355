import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import sweep
from tests.project import ROOT


def test_help_imports_nothing_heavy(project):
    output = project.sweep("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in output.splitlines()}
    assert "click" in imported
    assert not imported & {"ray", "mlflow", "optuna", "numba", "numpy", "pyarrow", "pydantic"}


def test_run_status_export_replay(project):
    config = project.config("grid: {x: [1, 2]}")
    assert "4 runs, 0 stored already, 4 to run" in project.sweep("run", config, "--dry-run")
    output = project.sweep("run", config, "--workers", 0, "--no-mlflow")
    # The mean of 10 and 20, plus x, plus the first number of Python's generator at seed 0.
    assert re.search(r"toy +2 +2 +2 +0 +0 +17.8444", output)
    assert re.search(r"c +toy +4 +4 +4 +0", project.sweep("status"))
    assert "Wrote 8 rows" in project.sweep("export", "c", "--out", "t.csv", "--table", "traces")
    key = sweep.export("c")["key"][0].as_py()
    assert re.search("reproduced +yes", project.sweep("replay", key[:8], "--out", "plan.json"))
    assert json.loads(Path("plan.json").read_text())["objective"] == pytest.approx(11.8444, abs=1e-4)


def test_solvers(project):
    assert {"line", "line-regular", "line-exact", "yard", "yard-exact"} <= set(project.invoke("solvers").split())
    assert re.search(
        r"x +1 +number >= 0, <= 100 +0 to 10 +Added to the objective", project.invoke("solvers", "toy.py:toy")
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run nothing.yaml", "nothing.yaml: cannot be read"),
        ("run c.yaml --set etta=1", "--set etta=1: params.etta is not a parameter"),
        ("run c.yaml --workers -1", "--workers is -1"),
        ("run c.yaml --store a.txt", "cannot be written"),
        ("solve line TT-3-200-1-5 --set eta=2", "--set eta=2: eta is 2, but must be at most 1."),
        ("solve line TT-3-200-1-5 --set eta", "has no name or no value"),
        ("solve line TT-3-200-1-5 --plot plan.doc", "Use .svg, .pdf, .png"),
        ("solve line TT-3-200", "such as TT-3-200-1-5"),
        ("solve toy.py:toy a.txt --out a.txt", "is the instance itself"),
        ("export c --out x.csv", "there is no store here"),
        ("generate yard CY-5-dst2", "Did you mean dest?"),
    ],
)
def test_bad_input_exits_with_2(project, arguments, message):
    project.config()
    assert message in project.invoke(*arguments.split(), code=2)


def test_generate_never_overwrites_an_edited_file(project):
    (path,) = project.invoke("generate", "line", "TT-3-200-1-5").split()
    Path(path).write_text("mine")
    assert "exists, with other content" in project.invoke("generate", "line", "TT-3-200-1-5", code=2)
    assert Path(path).read_text() == "mine"


def test_the_example_of_a_users_solver(project):
    table = sweep.run(ROOT / "configs/own-solver/campaign.yaml", workers=0, mlflow=False, overrides={"iterations": 50})
    assert set(table["status"].to_pylist()) == {"ok"}


@pytest.mark.slow
def test_a_wheel_runs_a_campaign_outside_the_checkout(project):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", project.folder],
        cwd=ROOT,
        check=True,
    )
    (wheel,) = project.folder.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(site := project.folder / "site")
    project.write("w.yaml", "solver: line-regular\ninstances: [TT-3-200-1-5]")
    output = project.sweep("run", "w.yaml", env={"PYTHONPATH": str(site), "PYTHONVERBOSE": "1"})
    assert str(site / "solvers" / "line" / "solver.py") in output
    assert sweep.status().select(["ok", "in_mlflow"]).to_pylist() == [{"ok": 1, "in_mlflow": True}]


def test_no_folder_of_the_package_hides_a_public_name():
    """Importing a folder called `report` would put it in the place of the function `sweep.report`."""
    assert not {path.stem for path in (ROOT / "sweep").iterdir()} & set(sweep.__all__)
