"""Stores that the older releases write, in this release. Each is installed from the repository's history."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import yaml

import sweep
from tests.project import ROOT

pytestmark = pytest.mark.slow

COMMITS = {"0.1.0": "80ff926", "0.2.0": "931259fb59ed40767958984b189ed16a4231bc67"}
OPTIONS = {"workers": 0, "mlflow": False}
TABLES = ("runs", "traces", "operators", "solutions")

FILES = {
    "a.txt": "10",
    "bowl.py": """
import random
from sweep import InputError, OperatorStatistics, Outcome, Parameters, Solver, parameter, solver

@solver(generate=lambda name: int(name[1:]))
def bowl(size, seed, x: float = parameter(0.1, tune=(0, 1)), y: int = parameter(1, tune=(1, 9))):
    value = size * (1 + (x - 0.7) ** 2 + (y - 4) ** 2 / 50 + random.Random(f"{size} {seed} {x}").gauss(0, 0.02))
    moves = [OperatorStatistics("swap", "move", 9, 1, 2, 3, 3, [1, 2])]
    trace = [(0, 0, value + 1), (9, 1, value)]
    return Outcome(value, [x, y], metrics={"half": value / 2}, trace=trace, operators=moves)

class Knobs(Parameters):
    rate: float = parameter(2.0, ge=0)

class Reader(Solver):
    parameters = Knobs

    def solve(self, instance, params, seed):
        return Outcome(float(instance.read_text()) * params.rate + seed)
""",
    "count": '#!/bin/sh\necho "$2$3"\n',
    "function.yaml": "solver: bowl.py:bowl\ninstances: ['i{1..3}']\nseeds: 2\ngrid: {x: [0.2, 0.5]}\ntimeout: 60s",
    "class.yaml": "solver: bowl.py:Reader\ninstances: [a.txt]\nseeds: 3",
    "program.yaml": """
solver: {command: "./count {instance} {x} {seed}", parameters: {x: [1, 2]}, objective: '(\\d+)'}
instances: [a.txt]
seeds: 3
""",
    "study.yaml": "solver: bowl.py:bowl\ninstances: ['i{1..20}']\ntune: {runs: 150, seed: 3, pareto: true}",
    "irace/scenario.txt": 'maxExperiments = 60\ntrainInstancesDir = "Instances"',
    "irace/parameters.txt": 'x "" i (1, 9)\nkind "" c (a, b)\ny "" i (1, 3) | kind == "b"',
    "irace/target-runner": "#!/bin/sh\necho $(($5 * 10 + $3 % 7))\n",
    **{f"irace/Instances/{number}.txt": str(number) for number in range(16)},
}
CAMPAIGNS = {"function": "function.yaml", "class": "class.yaml", "program": "program.yaml"}
STUDIES = {"study": "study.yaml", "irace": "irace/scenario.txt"}

WRITE = f"""
import sweep
for name, config in {CAMPAIGNS}.items():
    sweep.run(config, workers=0, mlflow=name == "function")
for config in {STUDIES}.values():
    sweep.tune(config, **{OPTIONS})
for name in {[*CAMPAIGNS, *STUDIES]}:
    for table in {TABLES}:
        sweep.export(name, table=table, out=f"exported/{{name}}-{{table}}.parquet")
"""
# The keys of these hold the names of railsweep's own classes, wherever those are defined today.
IN_MEMORY = """
import sweep
from sweep import InputError, Outcome, Solver, Violation, parameter

@sweep.solver
def held(instance, seed, x: float = parameter(1.0, tune=(0, 2))):
    if x < 0:
        raise InputError("negative")
    return Outcome(sum(instance) * x + seed)

class Held(Solver):
    def solve(self, instance, params, seed):
        if not instance:
            raise Violation("empty")
        return Outcome(sum(instance) + seed)

for solver in (held, Held):
    print(sweep.run({"solver": solver, "instances": [[1, 2]], "seeds": 2}, workers=0, mlflow=False)["key"].to_pylist())
"""


def python(code, folder, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """By release, the environment in which Python imports it."""
    environments = {}
    for release, commit in COMMITS.items():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
        if archive.returncode:
            pytest.skip("needs the repository's history")
        folder = tmp_path_factory.mktemp("release")
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=folder, check=True)
        shutil.unpack_archive(next(folder.glob("dist/*.whl")), folder / "site-packages", "zip")
        environments[release] = {"PYTHONPATH": str(folder / "site-packages")}
        said = python(
            "import importlib.metadata as m, sweep.analyse; print(m.version('railsweep'))", "/", **environments[release]
        )
        assert said.strip() == "0.1.0"  # both called themselves so
    return environments


@pytest.fixture(scope="module", params=COMMITS)
def written(request, installed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        (folder / name).chmod(0o755 if text.startswith("#!") else 0o644)
    python(WRITE, folder, **installed[request.param])
    return folder


@pytest.fixture
def upgraded(written, project):
    shutil.copytree(written, project.folder, dirs_exist_ok=True)
    return project


def test_the_store_opens_whole(upgraded):
    for name in [*CAMPAIGNS, *STUDIES]:
        for table in TABLES:
            before = pq.read_table(f"exported/{name}-{table}.parquet")
            assert sweep.export(name, table=table).select(before.column_names).to_pylist() == before.to_pylist()
    status = sweep.status().to_pylist()
    assert {row["name"]: row["stored"] for row in status} == {row["name"]: row["runs"] for row in status}
    assert len(status) == 5
    assert sweep.sync("function").select(["added", "in_mlflow"]).to_pylist() == [{"added": 0, "in_mlflow": 12}]
    assert sweep.replay(sweep.export("class")["key"][0].as_py())["reproduced"][0].as_py()
    sweep.report("study", out="study.html")
    assert "The tuned setting is better than the defaults" in Path("study.html").read_text()


def test_no_run_is_redone(upgraded):
    before = upgraded.stored_keys()
    for name, config in CAMPAIGNS.items():
        keys = pq.read_table(f"exported/{name}-runs.parquet")["key"]
        assert sweep.run(config, **OPTIONS)["key"].to_pylist() == keys.to_pylist()
    assert sorted(upgraded.stored_keys()) == sorted(before)


@pytest.mark.parametrize("name", STUDIES)
def test_a_finished_study_keeps_its_winner_without_a_race(upgraded, monkeypatch, caplog, name):
    folder = upgraded.store / "campaigns" / name
    study = json.loads((folder / "study.json").read_text())
    winner = yaml.safe_load((folder / "winner.yaml").read_text())
    keys = upgraded.stored_keys()
    assert study["changes"]
    monkeypatch.setattr("sweep.driver.studies.conduct", lambda *_: pytest.fail("it was raced again"))
    config = json.loads((folder / "campaign.json").read_text())["config"]
    for _ in range(2):  # the second time, this release has written its record
        caplog.clear()
        assert sweep.tune(STUDIES[name], **OPTIONS)["trial"][0].as_py() == study["winner"]
        now = json.loads((folder / "study.json").read_text())
        assert all(now[key] == study[key] for key in ("changes", "test", "training", "runs", "progress", "improved"))
        assert yaml.safe_load((folder / "winner.yaml").read_text())["params"] == winner["params"]
        assert now["design"] is None
        assert json.loads((folder / "campaign.json").read_text())["config"] == config
        assert "rules in other files may be ignored" in caplog.text
    assert sorted(upgraded.stored_keys()) == sorted(keys)


@pytest.mark.parametrize("change", [{"tune.runs": 160}, {"average": "plain"}, {"y": 1}, {"instances": "i{1..21}"}])
def test_a_study_that_is_asked_differently_is_not_taken_for_the_old_one(upgraded, caplog, change):
    before = json.loads((upgraded.store / "campaigns/study/study.json").read_text())
    sweep.tune("study.yaml", overrides=change, **OPTIONS)
    assert json.loads((upgraded.store / "campaigns/study/study.json").read_text())["progress"] != before["progress"]
    assert "its winner stays" not in caplog.text


class Raced(Exception):
    """Ends a study at the start of its race."""


SLOPE = """
import os
from sweep import parameter, solver

@solver(generate=lambda name: int(name[1:]))
def slope(size, seed, k: int = 1, x: float = parameter(0.1, tune=(0, 1))):
    if x > 0.6 and os.environ.get("NO_LICENCE"):
        raise RuntimeError
    return size + k + (x - 0.7) ** 2
"""
SLOPE_STUDY = (
    "solver: slope.py:slope\ninstances: ['i{1..40}']\nper_instance: {k: factor, table: k.csv}\ntune: {runs: 100}"
)
PROGRAM_STUDY = """
solver:
  command: ./count {instance} {x} {y}
  parameters: {x: {default: 5, from: 1, to: 9}, y: {default: 1, choices: [1, 2, 3]}}
  objective: '(\\d+)'
instances: [a.txt]
tune: {runs: 40}
"""


@pytest.fixture
def finish(installed, project, monkeypatch):
    """Has 0.2.0 finish a study and checks that it is read. From then on, a race raises `Raced`."""

    def start_race(*_):
        raise Raced

    def finish_study(text, **environment):
        project.write("slope.py", SLOPE)
        project.write("k.csv", "instance,factor\n" + "".join(f"i{number},1\n" for number in range(1, 41)))
        project.script("count", FILES["count"])
        project.write("old.yaml", text)
        python(
            f"import sweep; sweep.tune('old.yaml', **{OPTIONS})", project.folder, **installed["0.2.0"], **environment
        )
        shutil.copytree(project.store, "copy")
        monkeypatch.setattr("sweep.driver.studies.conduct", start_race)
        sweep.tune("old.yaml", store="copy", **OPTIONS)

    return finish_study


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


def test_a_change_in_a_programs_parameters_is_raced(finish, project):
    finish(PROGRAM_STUDY)
    (project.store / "campaigns/old/optuna.log").unlink()  # so that only the config shows it
    for changed in (PROGRAM_STUDY.replace("to: 9", "to: 99"), PROGRAM_STUDY.replace("2, 3]", "2, 4]")):
        Path("old.yaml").write_text(changed)
        with pytest.raises(Raced):
            sweep.tune("old.yaml", **OPTIONS)


def test_a_wider_range_in_iraces_file_is_raced(upgraded, caplog):
    edit("irace/parameters.txt", "(1, 9)", "(1, 12)")
    sweep.tune(STUDIES["irace"], **OPTIONS)
    assert json.loads((upgraded.store / "campaigns/irace/study.json").read_text())["design"]
    assert "its winner stays" not in caplog.text


def test_a_scenario_that_is_now_capped_by_default_keeps_its_winner(installed, project, caplog):
    for name in FILES:
        if name.startswith("irace/"):
            project.write(name, FILES[name])
    project.script("irace/target-runner", "#!/bin/sh\necho $6 $6\n")
    scenario = project.write("irace/scenario.txt", "maxTime = 300\nboundMax = 10\n")
    python(f"import sweep; sweep.tune('irace/scenario.txt', **{OPTIONS})", project.folder, **installed["0.2.0"])
    record = project.store / "campaigns/irace/study.json"
    before = json.loads(record.read_text())
    keys = sorted(project.stored_keys())
    for _ in range(2):
        assert sweep.tune(scenario, **OPTIONS)["trial"][0].as_py() == before["winner"]
        assert json.loads(record.read_text())["progress"] == before["progress"]
    assert sorted(project.stored_keys()) == keys
    assert caplog.text.count("To race with it, add capping = 1.") == 2

    for store, overrides in {"asked": {"capping": 1}, "longer": {"maxTime": 400}}.items():
        shutil.copytree(project.store, store)
        sweep.tune(scenario, store=store, overrides=overrides, **OPTIONS)
        assert json.loads(Path(store, "campaigns/irace/campaign.json").read_text())["measure"]["kind"] == "time"


def test_changed_code_is_raced_although_its_runs_are_kept(finish):
    finish(SLOPE_STUDY)
    edit("slope.py", "import os", "import os\nUNUSED = 1")
    with pytest.raises(Raced):
        sweep.tune("old.yaml", keep_runs=True, **OPTIONS)


def test_a_changed_value_for_an_instance_that_the_defaults_never_met_is_raced(finish, project):
    finish(SLOPE_STUDY)
    runs = pq.read_table(project.store / "campaigns/old/plan.parquet").to_pylist()
    unmet = {run["instance"] for run in runs} - {run["instance"] for run in runs if run["variant"] == "defaults"}
    edit("k.csv", f"{min(unmet)},1", f"{min(unmet)},2")
    with pytest.raises(Raced):
        sweep.tune("old.yaml", **OPTIONS)


def test_a_study_whose_failures_a_merge_has_cured_is_raced(finish, installed, project):
    finish(SLOPE_STUDY, NO_LICENCE="1")
    python(f"import sweep; sweep.tune('old.yaml', store='healthy', **{OPTIONS})", project.folder, **installed["0.2.0"])
    for store in (project.store, "copy"):  # only the second has a record that this release wrote
        sweep.merge("healthy", store=store, mlflow=False)
        with pytest.raises(Raced):
            sweep.tune("old.yaml", store=store, **OPTIONS)


def test_solvers_in_memory_keep_their_keys_and_their_files_still_load(installed, project, monkeypatch):
    monkeypatch.setenv("RAILSWEEP_CACHE", str(project.folder / "cache"))
    before = python(IN_MEMORY, project.folder, **installed["0.2.0"])
    assert python(IN_MEMORY, project.folder) == before  # with the files that the older release left in the cache
    assert python(IN_MEMORY, project.folder, RAILSWEEP_CACHE=str(project.folder / "new")) == before
    assert len(project.stored_keys()) == 4
