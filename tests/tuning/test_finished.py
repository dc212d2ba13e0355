"""A finished study is read, unless anything that shapes it has changed."""

import json
import shutil

import pytest

import sweep
from sweep.driver import studies
from tests.project import SOLVER

OPTIONS = {"workers": 0, "mlflow": False}
STUDY = "tune: {runs: 60}"


@pytest.fixture
def races(monkeypatch):
    """Grows by one with each race."""
    held = []
    conduct = studies.conduct
    monkeypatch.setattr(studies, "conduct", lambda *arguments: held.append(1) or conduct(*arguments))
    return held


def files(project):
    folder = project.store / "campaigns/c"
    return {
        name: (folder / name).read_bytes() for name in ("study.json", "winner.yaml", "trials.parquet", "optuna.log")
    }


def test_it_is_read_with_the_same_files_also_after_changes_that_do_not_concern_it(project, races):
    trials = sweep.tune(project.config(STUDY), **OPTIONS)
    before = files(project)
    project.write("toy.py", SOLVER + "# a comment")
    config = project.config("seeds: 9\ngrid: {x: [1, 2]}\ntune: {seed: 0, runs: 60}", "[b.txt, a.txt]")
    assert sweep.tune(config, retry_failed=True, **OPTIONS).equals(trials)
    assert (len(races), files(project)) == (1, before)


@pytest.mark.parametrize(
    "other",
    [
        "tune: {runs: 61}",
        "tune: {runs: 60, seed: 1}",
        "tune: {runs: 60, sampler: random}",
        "tune: {runs: 60, space: {x: {from: 0, to: 5}}}",
        "tune: {runs: 60, constraints: x > 0.5}",
        "tune: {runs: 60, initial: [{x: 3}]}",
        f"{STUDY}\naverage: plain",
        f"{STUDY}\nmeasure: area",
        f"{STUDY}\nparams: {{iterations: 11}}",
        f"{STUDY}\nper_instance: {{iterations: 2 + 3}}",
        f"{STUDY}\nfresh_process: false\ntimeout: 99s",
    ],
)
def test_another_design_is_raced(project, races, other):
    sweep.tune(project.config(STUDY), **OPTIONS)
    sweep.tune(project.config(other), **OPTIONS)
    assert len(races) == 2


def test_a_range_that_changes_in_the_code_is_raced_although_the_runs_are_kept(project, races):
    config = project.config(STUDY)
    sweep.tune(config, **OPTIONS)
    project.write("toy.py", SOLVER + "UNUSED = 1")
    sweep.tune(config, keep_runs=True, **OPTIONS)
    assert len(races) == 1
    project.write("toy.py", SOLVER.replace("tune=(0, 10)", "tune=(0, 50)"))
    sweep.tune(config, keep_runs=True, **OPTIONS)
    assert len(races) == 2


def test_a_new_rule_in_iraces_file_is_raced(project, races):
    project.write("scenario.txt", 'maxExperiments = 40\ntrainInstancesFile = "list"')
    project.write("list", "a.txt\nb.txt")
    project.script("target-runner", "#!/bin/sh\necho $5")
    for text in ("", "# a comment", "[forbidden]\nx == 8"):
        project.write("parameters.txt", f'x "" i (1, 9)\n{text}')
        sweep.tune("scenario.txt", **OPTIONS)
    assert len(races) == 2


@pytest.mark.parametrize("lost", ["runs", "campaigns/c/trials.parquet", "campaigns/c/study.json"])
def test_what_is_lost_is_made_again(project, races, lost):
    trials = sweep.tune(config := project.config(STUDY), **OPTIONS)
    keys = project.stored_keys()
    shutil.rmtree(project.store / lost) if lost == "runs" else (project.store / lost).write_text("{")
    assert sweep.tune(config, **OPTIONS).equals(trials)
    assert (len(races), sorted(project.stored_keys())) == (2, sorted(keys))


def test_a_campaign_of_the_same_name_does_not_pass_for_it(project, races):
    trials = sweep.tune(config := project.config(STUDY), **OPTIONS)
    sweep.run(config, **OPTIONS)
    assert sweep.tune(config, **OPTIONS).equals(trials)
    assert len(races) == 2


def test_failed_runs_are_retried_when_that_is_asked(project, races):
    failing = (
        "    if x > 8 and not Path(__file__).with_name('hurry').exists():\n        raise RuntimeError\n    value ="
    )
    project.write("toy.py", SOLVER.replace("    value =", failing))
    sweep.tune(config := project.config(STUDY), **OPTIONS)
    project.write("hurry", "")
    sweep.tune(config, **OPTIONS)
    assert "error" in sweep.export("c")["status"].to_pylist()
    sweep.tune(config, retry_failed=True, **OPTIONS)
    assert (len(races), set(sweep.export("c")["status"].to_pylist())) == (2, {"ok"})


@pytest.fixture
def failed_study(project):
    """The config of a finished study with failed runs, whose cause has gone since."""
    failing = "    if x > 8 and not Path(__file__).with_name('hurry').exists():\n        raise RuntimeError\n"
    project.write("toy.py", SOLVER.replace("    value =", failing + "    value ="))
    sweep.tune(config := project.config(STUDY), **OPTIONS)
    assert "error" in sweep.export("c")["status"].to_pylist()
    project.write("hurry", "")
    return config


def test_it_is_raced_again_once_a_merge_has_cured_its_failures(failed_study, races):
    healthy = sweep.tune(failed_study, store="other", **OPTIONS)
    sweep.merge("other", mlflow=False)
    for _ in range(2):  # the second time, it is read
        assert sweep.tune(failed_study, **OPTIONS).equals(healthy)
        assert len(races) == 2


def test_failures_are_retried_under_another_name_and_then_the_first_study_is_raced_again(failed_study, races):
    healthy = sweep.tune(failed_study, overrides={"name": "other"}, retry_failed=True, **OPTIONS)
    assert set(sweep.export("other")["status"].to_pylist()) == {"ok"}
    assert sweep.tune(failed_study, **OPTIONS).equals(healthy)
    assert len(races) == 2


def test_a_record_with_a_wrong_field_is_named_and_written_again(project):
    sweep.tune(config := project.config(STUDY), **OPTIONS)
    file = project.store / "campaigns/c/study.json"
    whole = file.read_text()
    file.write_text(json.dumps(json.loads(whole) | {"verdict": 3}))
    with pytest.raises(sweep.InputError, match=r"study.json cannot be read. `sweep tune`"):
        sweep.report("c")
    sweep.tune(config, **OPTIONS)
    assert file.read_text() == whole
