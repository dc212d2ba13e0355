"""`--keep-runs`, and the runs of release 0.1.0."""

import shutil

import pytest

import sweep
from sweep import InputError
from tests.project import ROOT, SOLVER, objectives

OPTIONS = {"workers": 0, "mlflow": False}
GRID = "seeds: 10\ngrid: {x: [1, 2, 3], mode: [no, fast]}"


def test_a_harmless_edit_keeps_the_runs_after_a_few_replays(project, caplog):
    before = objectives(project.run(GRID))
    project.write("toy.py", SOLVER.replace("value = instance + x", "value = x + instance"))
    assert project.run(GRID, dry_run=True)["to_run"].to_pylist() == [120]
    assert project.run(GRID, dry_run=True, keep_runs=True)["to_run"].to_pylist() == [0]
    assert project.calls() == 120
    assert objectives(project.run(GRID, keep_runs=True)) == before
    assert 3 <= project.calls() - 120 <= 8
    assert "gave the same results, so its runs are kept" in caplog.text
    calls = project.calls()
    assert objectives(project.run(GRID)) == objectives(project.run(GRID, keep_runs=True)) == before
    project.write("toy.py", SOLVER)
    assert objectives(project.run(GRID)) == before
    assert project.calls() == calls


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("instance + x", "instance + x + (x == 3)", "had the objective"),
        ("instance + x", "instance + x + (mode == 'fast')", "had the objective"),
        ("instance + x", "instance + x + (instance == 20)", "had the objective"),
        ("value / 2", "value / 3", "had the metric half"),
        ('{"value": value}, metrics', '{"value": value, "more": 1}, metrics', "in its solution"),
        ("instance + x", "instance + x / 0", "ZeroDivisionError"),
    ],
)
def test_an_edit_that_changes_any_corner_is_refused(project, old, new, message):
    before = objectives(project.run(GRID))
    project.write("toy.py", SOLVER.replace(old, new))
    with pytest.raises(InputError, match=f"--keep-runs is refused.*toy.py has changed.*{message}"):
        project.run(GRID, keep_runs=True)
    assert objectives(sweep.export("c")) == before
    assert project.run(GRID, dry_run=True)["to_run"].to_pylist() == [120]


def test_another_campaigns_runs_are_replayed_too(project):
    sweep.run(project.config("params: {mode: fast}", "[b.txt]"), overrides={"name": "other"}, **OPTIONS)
    sweep.run(config := project.config("", "[a.txt]"), **OPTIONS)
    project.write("toy.py", SOLVER.replace("instance + x", "instance + x + (mode == 'fast')"))
    with pytest.raises(InputError, match=r"is refused.*\(b, seed 0\)"):
        sweep.run(config, keep_runs=True, **OPTIONS)


def test_a_metric_that_never_repeats_is_no_difference(project):
    timed = SOLVER.replace("value / 2", "time.time()")
    project.write("toy.py", timed)
    before = objectives(project.run("seeds: 5"))
    project.write("toy.py", timed + "UNUSED = 1")
    assert objectives(project.run("seeds: 5", keep_runs=True)) == before


def test_runs_that_the_clock_ended_prove_nothing(project):
    for note in ("", "UNUSED = 1"):
        project.write("toy.py", f"import sweep\ndef toy(i, seed): return sweep.Outcome(1, repeatable=False)\n{note}")
        if not note:
            project.run()
    with pytest.raises(InputError, match="None of its stored runs can be compared"):
        project.run(keep_runs=True)


def test_a_new_parameter_keeps_the_runs_at_its_default(project):
    before = objectives(project.run("seeds: 5"))
    wider = SOLVER.replace("    pause: float", "    shift: int = 0,\n    pause: float")
    project.write("toy.py", wider.replace("instance + x", "instance + x + shift"))
    table = project.run("seeds: 5\ngrid: {shift: [0, 7]}", keep_runs=True)
    assert table["shift"].to_pylist() == [0] * 10 + [7] * 10
    assert objectives(table.slice(0, 10)) == before
    assert table["objective"][10].as_py() == pytest.approx(table["objective"][0].as_py() + 7)


def test_the_failures_of_the_old_code_are_run_again(project):
    project.run("seeds: 5\nparams: {fault: raise}")
    project.write("toy.py", SOLVER.replace("if fault and seed == 3", "if fault and seed == 99"))
    assert set(project.run("seeds: 5\nparams: {fault: raise}", keep_runs=True)["status"].to_pylist()) == {"ok"}


def test_runs_can_be_kept_after_redoing_has_begun(project):
    before = objectives(project.run("seeds: 10"))
    project.write("toy.py", SOLVER + "UNUSED = 1")
    project.run("seeds: 1")
    assert objectives(project.run("seeds: 10", keep_runs=True)) == before


def test_a_study_is_kept(project):
    config = project.config("tune: {runs: 60}")
    before = sweep.tune(config, **OPTIONS)
    calls = project.calls()
    project.write("toy.py", SOLVER + "UNUSED = 1")
    assert "and 0 were made" in project.invoke("tune", config, "--workers", 0, "--no-mlflow", "--keep-runs")
    assert sweep.tune(config, **OPTIONS).equals(before)
    assert project.calls() - calls <= 8


@pytest.fixture
def released(project):
    """A project and its store, as release 0.1.0 left them."""
    shutil.copytree(ROOT / "tests/store/format-1-project", project.folder, dirs_exist_ok=True)


@pytest.mark.parametrize("name", ["one-file", "program"])
def test_an_unchanged_solver_of_one_file_keeps_its_released_runs(project, released, name):
    before = objectives(sweep.export(name))
    assert objectives(sweep.run(f"{name}.yaml", **OPTIONS)) == before
    assert len(project.stored_keys()) == 12


def test_released_runs_outlast_a_comment_but_not_an_edit(project, released):
    source = project.folder / "alone.py"
    sweep.run("one-file.yaml", **OPTIONS)
    source.write_text(source.read_text() + "# a comment\n")
    assert sweep.run("one-file.yaml", dry_run=True)["to_run"].to_pylist() == [0]
    source.write_text(source.read_text().replace("+ seed", "- seed"))
    assert sweep.run("one-file.yaml", dry_run=True)["to_run"].to_pylist() == [3]


def test_released_runs_of_a_solver_with_more_files_are_trusted_only_after_a_replay(project, released, caplog):
    before = objectives(sweep.export("two-files"))
    assert sweep.run("two-files.yaml", dry_run=True)["to_run"].to_pylist() == [3]
    assert "release 0.1.0 did not record" in caplog.text
    assert objectives(sweep.run("two-files.yaml", keep_runs=True, **OPTIONS)) == before


@pytest.mark.parametrize("built", [1, 2])
def test_released_runs_of_a_wrapper_are_kept_only_if_they_replay_and_then_follow_its_program(project, released, built):
    for value in (built, 3):
        project.script("solver-fast", f"#!/bin/sh\necho {value}")
        assert sweep.run("wrapped.yaml", **OPTIONS)["objective"].to_pylist() == [value] * 3
    assert len(project.stored_keys()) == (15 if built == 1 else 18)


def test_the_runs_of_both_versions_are_kept(project):
    def run(name, values, **options):
        return project.run(f"seeds: 3\ngrid: {{x: {values}}}", overrides={"name": name}, **options)

    old = objectives(run("old", [1]))
    project.write("toy.py", SOLVER + "UNUSED = 1")
    new = objectives(run("new", [2]))
    run("old", [1], keep_runs=True)
    assert objectives(run("new", [2])) == new
    assert objectives(run("both", [1, 2])) == objectives(run("new", [1, 2])) == old | new
    project.write("toy.py", SOLVER + "UNUSED = 2")
    assert objectives(run("both", [1, 2], keep_runs=True)) == objectives(run("new", [1, 2])) == old | new


@pytest.mark.parametrize("timed", ["c", "other"])
def test_under_a_time_measure_the_times_must_agree_too(project, timed):
    project.write("toy.py", "import time\ndef toy(i, seed): return time.sleep(0.4) or 1")
    project.run("measure: time\ntimeout: 9s", overrides={"name": timed})
    project.write("toy.py", "def toy(i, seed): return 1")
    with pytest.raises(InputError, match="judged by their time, and the replays take"):
        project.run("timeout: 9s" + "\nmeasure: time" * (timed == "c"), keep_runs=True)


def test_times_are_compared_for_each_setting(project):
    rest = "measure: time\ntimeout: 9s\ngrid: {x: [0, 1]}"
    project.write("toy.py", "import time\ndef toy(i, seed, x=0): return time.sleep(0.1 + 0.2 * x) or 1")
    project.run(rest)
    project.write("toy.py", "import time\ndef toy(i, seed, x=0): return time.sleep(0.3 - 0.2 * x) or 1")
    with pytest.raises(InputError, match="judged by their time"):
        project.run(rest, keep_runs=True)
