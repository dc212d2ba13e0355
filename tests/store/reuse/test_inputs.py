"""The files whose paths a solver is given, and the edits that cannot change a result."""

import os
import shutil
import zipfile

import pytest

import sweep
from sweep import InputError
from tests.project import SOLVER, objectives

OPTIONS = {"workers": 0, "mlflow": False}
READER = "from pathlib import Path\ndef toy(i, seed, conf: Path = Path()):\n    return float(conf.read_text())"


def program(project, body, command, keys="", rest=""):
    project.script("mine", f"#!/bin/sh\n{body}\n")
    solver = f"{{command: './mine {command}', objective: '(.+)', {keys}}}"
    return project.write("c.yaml", f"instances: [a.txt, b.txt]\nsolver: {solver}\n{rest}")


def results(config):
    return sweep.run(config, **OPTIONS)["objective"].to_pylist()


def to_run(config):
    return sweep.run(config, dry_run=True)["to_run"][0].as_py()


def test_only_the_runs_that_were_given_a_changed_file_are_redone_and_undoing_brings_them_back(project, caplog):
    project.write("toy.py", READER)
    project.write("two.ini", "2")
    (project.folder / "link.ini").symlink_to(project.write("one.ini", "1"))
    config = project.config("grid: {conf: [link.ini, two.ini]}")
    assert results(config) == [1, 1, 2, 2]
    project.write("one.ini", "5")
    assert to_run(config) == 2
    assert "2 runs will be redone, because link.ini has changed" in caplog.text
    assert results(config) == [5, 5, 2, 2]
    project.write("one.ini", "1")
    assert (to_run(config), results(config)) == (0, [1, 1, 2, 2])


def test_a_file_beside_the_instance_counts_also_when_it_is_new_and_moves_with_the_project(project):
    config = program(project, "cat $1 || echo 0", "{instance}.start {instance}")
    assert results(config) == [0, 0]
    project.write("b.txt.start", "4")
    assert (to_run(config), results(config)) == (1, [0, 4])
    shutil.copytree(project.folder, moved := project.folder.with_name(project.folder.name + "-moved"))
    project.write("b.txt.start", "9")
    assert sweep.run(moved / "c.yaml", store=moved / "sweep-store", dry_run=True)["to_run"][0].as_py() == 0


def test_a_linked_folder_among_the_files_counts(project):
    project.write("elsewhere/value", "1")
    project.write("data/other", "")
    (project.folder / "data/linked").symlink_to(project.folder / "elsewhere")
    config = program(project, "cat data/linked/value", "{instance}", "files: data")
    results(config)
    project.write("elsewhere/value", "2")
    assert to_run(config) == 2


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize(
    ("command", "keys", "log"),
    [
        ("HERE/out/log.csv", "", "$1"),
        ("{log}", "parameters: {log: HERE/out/log.csv}", "$1"),
        ("x", "files: out", "out/log.csv"),
    ],
)
def test_a_file_that_the_solver_writes_is_no_input(project, command, keys, log, exists):
    project.write("out/value", "1")
    if exists:
        project.write("out/log.csv", "old")
    command, keys = (text.replace("HERE", str(project.folder)) for text in (command, keys))
    config = program(project, f"echo ran >> {log}; echo 1", f"{command} {{instance}}", keys)
    assert results(config) == results(config) == [1, 1]
    assert len(project.stored_keys()) == 2
    project.write("out/value", "2")
    assert to_run(config) == (2 if "files" in keys else 0)


@pytest.mark.parametrize("keys", ["files: value", "parameters: {conf: value}"])
def test_an_input_that_is_edited_meanwhile_stops_the_command(project, keys):
    edit = f"[ $2 = 1 ] && [ $(cat value) = 1 ] && echo 2 > {project.write('value', '1')}"
    config = program(
        project, f"cat value; {edit}; true", "{instance} {seed} " + "{conf}" * ("conf" in keys), keys, "seeds: 3"
    )
    with pytest.raises(InputError, match="value has changed since this command started"):
        results(config)
    assert results(config) == [2] * 6


def test_times_from_other_cpus_are_redone_and_objectives_are_not(project):
    config = program(project, "echo 1", "{instance}", rest="timeout: 9s")
    results(config)
    counts = [sweep.run(config, dry_run=True, overrides={"cpus": 2, "measure": kind}) for kind in ("objective", "time")]
    assert [count["to_run"][0].as_py() for count in counts] == [0, 2]


def test_a_wider_range_and_other_help_keep_the_runs(project):
    before = objectives(project.run())
    project.write("toy.py", SOLVER.replace("tune=(0, 10)", "tune=(0, 50)").replace("Added to", "Put on"))
    assert objectives(project.run()) == before
    project.write("toy.py", SOLVER.replace("le=100", "le=99"))
    assert objectives(project.run()).keys().isdisjoint(before)


@pytest.mark.parametrize("is_named", [True, False])
def test_a_jar_is_known_by_its_entries(project, is_named):
    def build(year, content):
        with zipfile.ZipFile(project.folder / "s.jar", "w") as jar:
            jar.writestr(zipfile.ZipInfo("Main.class", (year, 1, 1, 0, 0, 0)), content)

    build(2020, "a")
    config = program(
        project, "echo 1 || java -jar s.jar" if not is_named else "echo 1", "{instance}" + " s.jar" * is_named
    )
    results(config)
    build(2021, "a")
    assert to_run(config) == 0
    build(2021, "b")
    assert to_run(config) == 2


def test_numbas_cache_follows_the_declared_files(project):
    project.write(
        "toy.py",
        "import numba, pathlib, sweep\nPENALTY = float(pathlib.Path(__file__).with_name('penalty').read_text())\n"
        "@numba.njit(cache=True)\ndef cost(): return PENALTY\n"
        "@sweep.solver(files=['penalty'])\ndef toy(i, seed): return cost()",
    )
    for value in (1, 2):
        project.write("penalty", str(value))
        assert project.run()["objective"].to_pylist() == [value] * 2


def test_a_program_that_is_removed_during_its_first_run_stops_the_command(project):
    project.script("build/p", f"#!/bin/sh\nrm {project.folder}/build/p; echo 1")
    with pytest.raises(InputError, match="build/p has changed since this command started"):
        results(program(project, 'N=p; exec "$(dirname "$0")/build/$N"', "{instance}"))


def test_replay_in_a_copy_runs_the_copy(project):
    key = sweep.run(program(project, "echo 5", "{instance}"), **OPTIONS)["key"][0].as_py()
    shutil.copytree(project.folder, copy := project.folder.with_name(project.folder.name + "-copy"))
    (copy / "mine").write_text("#!/bin/sh\necho 999")
    os.remove("a.txt")  # noqa: PTH107
    assert sweep.replay(key, store=copy / "sweep-store")["objective"][0].as_py() == 999


def test_a_change_in_the_list_of_instances_is_announced(project, caplog):
    project.run()
    project.write("c.txt", "30")
    sweep.run(project.config(instances="[a.txt, c.txt]"), dry_run=True)
    assert "1 instance is new since c last ran: c." in caplog.text
    assert "1 instance is gone since c last ran: b." in caplog.text


@pytest.mark.parametrize("kind", ["gzip", "bz2", "lzma"])
def test_a_packed_copy_of_a_training_instance_is_not_held_out(project, kind):
    project.write("toy.py", "import sweep\ndef toy(i, seed, x=sweep.parameter(1.0, tune=(0, 2))): return x")
    (project.folder / "t.bin").write_bytes(__import__(kind).compress(b"10\r\n"))
    with pytest.raises(InputError, match=r"a copy of .*a\.txt"):
        sweep.tune(project.config("tune: {runs: 50, test_instances: [t.bin]}"), dry_run=True)


@pytest.mark.parametrize("form", ["-w{}", "@{}", "{},/other"])
def test_a_path_within_a_value_counts(project, form):
    value = form.format(project.write("w.txt", "1"))
    config = program(project, "echo 1", "{instance} {w}", f"parameters: {{w: '{value}'}}")
    results(config)
    project.write("w.txt", "2")
    assert to_run(config) == 2


def test_a_file_that_one_run_wrote_is_an_input_of_those_that_read_it(project):
    model = project.folder / "model"
    config = program(project, "[ -e $2 ] || echo 1 > $2; cat $2", "{instance} {m}", f"parameters: {{m: {model}}}")
    assert (results(config), to_run(config)) == ([1, 1], 0)
    model.write_text("7")
    assert (to_run(config), results(config)) == (2, [7, 7])
