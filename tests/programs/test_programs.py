import json
import re
import shutil

import pytest

import sweep
from sweep import InputError
from tests.project import ROOT, objectives


def run(project, body, solver="", rest="", command="./mine {instance} {seed}"):
    project.script("mine", f"#!/bin/sh\n{body}\n")
    config = project.write("c.yaml", f"instances: [a.txt]\nsolver:\n  command: {command}\n  {solver}\n{rest}")
    return sweep.run(config, workers=0, mlflow=False).to_pylist()


@pytest.mark.slow
def test_the_c_example_is_run_traced_checked_tuned_and_replayed(project):
    project.example()
    runs = sweep.run("program/campaign.yaml", workers=0, mlflow=False)
    assert runs["status"].to_pylist() == ["ok"] * 20
    traces = sweep.export("partition-in-c", table="traces").to_pylist()
    assert {row["key"]: row["best"] for row in traces} == objectives(runs)
    assert sweep.replay(runs["key"][0].as_py())["reproduced"][0].as_py()
    overrides = {"name": "study", "tune.runs": 30, "solver.check": None}
    trials = sweep.tune("program/campaign.yaml", workers=0, mlflow=False, overrides=overrides)
    assert {"temperature", "move"} < set(trials.column_names)
    winner = sweep.run(project.store / "campaigns/study/winner.yaml", workers=0, mlflow=False)
    assert set(winner["status"].to_pylist()) == {"ok"}


def test_the_alns_package_is_a_solver(project):
    shutil.copytree(ROOT / "configs" / "alns-package", "tour")
    runs = sweep.run("tour/campaign.yaml", workers=0, mlflow=False)["objective"].to_pylist()
    assert sum(runs[8:]) < sum(runs[:8])


@pytest.mark.parametrize(
    ("body", "solver", "expected"),
    [
        ("""echo noise; echo '{"objective": 9}'; echo '{"objective": 1.5}'; echo bye""", "", 1.5),
        ("""printf '{\\n "a": {"cost": 2}\\n}\\n'""", "objective: {json: a.cost}", 2),
        ("printf 'Best: 9\\r\\nBest: -3e1\\r\\n'", "objective: {pattern: 'Best: (.*)$'}", -30),
        ("cat $1; exit 10", "objective: '(\\d+)'\n  exit_codes: [10, 20]", 10),
    ],
)
def test_the_objective_is_found(project, body, solver, expected):
    assert run(project, body, solver)[0]["objective"] == expected


@pytest.mark.parametrize(
    ("body", "solver", "status", "words"),
    [
        ("echo no licence >&2; exit 3", "", "error", "exited with code 3.*no licence"),
        ("kill -SEGV $$", "", "crashed", "signal 11"),
        ("echo done", "", "error", "JSON with the key objective.*done"),
        ("""echo '{"objective": NaN}'""", "", "error", "objective is nan"),
        ("echo 1,5", "objective: '(\\S+)'", "error", "not a number"),
        ("yes", "", "error", "printed more than"),
        ("yes >&2", "", "error", "printed more than"),
        ("echo UNSAT; exit 20", "infeasible: UNSAT", "infeasible", "UNSAT"),
        ("""echo '{"objective": 4}'""", "check: cat {instance}", "invalid", "worth 10"),
        ("""echo '{"objective": 4}'""", "check: 'false'", "invalid", "exited with code 1"),
    ],
)
def test_what_goes_wrong_is_a_row(project, body, solver, status, words):
    (row,) = run(project, body, solver)
    assert (row["status"], row["objective"]) == (status, None)
    assert re.search(words, row["error"], re.DOTALL)


def test_values_reach_the_program_as_text(project):
    label = "$(touch owned); {seed} `id` *"
    body = """printf %s "$2" > $3; echo "{\\"objective\\": $#}" """
    command = "./mine {instance} --label={label} {solution}"
    (row,) = run(project, body, "parameters: {label: plain}", f"params: {{label: '{label}'}}", command)
    assert row["objective"] == 3
    assert json.loads(sweep.export("c", table="solutions")["solution"][0].as_py()) == f"--label={label}"


def test_the_programs_bytes_are_in_the_key_and_its_place_is_not(project):
    (first,), (second,) = (run(project, f"""echo '{{"objective": {value}}}'""") for value in (1, 2))
    assert (first["objective"], second["objective"]) == (1, 2)
    for name in ("c.yaml", "mine", "a.txt"):
        shutil.copy(name, project.write(f"moved/{name}", ""))
    assert sweep.run("moved/c.yaml", dry_run=True)["to_run"].to_pylist() == [0]


def test_a_program_that_is_rebuilt_meanwhile_stops_the_campaign(project):
    with pytest.raises(InputError, match="has changed since this command started"):
        run(project, """echo '{"objective": 1}'; echo '#' >> $0""", rest="seeds: 2")
    assert len(project.stored_keys()) == 1


@pytest.mark.parametrize(
    ("command", "solver", "message"),
    [
        ("./absent {instance}", "", "c.yaml:3: .*absent does not exist"),
        ("./a.txt {instance}", "", "c.yaml:3: .*chmod"),
        ("./mine {instance} | tail", "", "c.yaml:3: .*no shell"),
        ("./mine {instance} {sed}", "", r"c.yaml:3: .*Did you mean seed\?"),
        ("./mine {seed}", "", "c.yaml:3: .*never gives the program its instance"),
        ("./mine {instance}", "parameters: {rate: 1}", "c.yaml:4: .*never reaches"),
        ("./mine {instance} {rate}", "parameters: {rate: {from: 0, to: 1}}", "c.yaml:4: .*needs a default"),
        ("./mine {instance}", "objective: 'Best: \\d+'", "c.yaml:4: .*needs one group"),
        ("./mine {instance}", "trace: '('", "c.yaml:4: .*not a regular expression"),
    ],
)
def test_a_bad_description_is_refused(project, command, solver, message):
    with pytest.raises(InputError, match=message):
        run(project, "", solver, command=command)


def test_a_parameter_may_name_a_file_beside_the_config(project):
    project.write("deep.cfg", "3")
    body = 'echo "{\\"objective\\": $(cat $2)}"; echo spoilt > $2'
    (row,) = run(project, body, "parameters: {preset: deep.cfg}", command="./mine {instance} {preset}")
    assert (row["objective"], (project.folder / "deep.cfg").read_text()) == (3, "3")


@pytest.mark.parametrize(
    ("body", "command", "name"), [("cat tables.dat", "", "tables.dat"), ("exit 1", "-cp out", "out")]
)
def test_a_run_that_misses_its_neighbours_is_told_of_the_empty_folder(project, body, command, name):
    project.write("tables.dat", "1")
    project.write("out/Main.class", "1")
    (row,) = run(project, body, command=f"./mine {{instance}} {command}")
    assert re.search(rf"starts in an empty folder.*files: \[{name}\]", row["error"])
    assert "empty folder" not in run(project, "exit 2")[0]["error"]
