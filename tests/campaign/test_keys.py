import pytest

import sweep
from tests.project import SOLVER, objectives


def test_only_what_is_new_is_run(project):
    first = project.run("seeds: 2\ngrid: {x: [1, 2]}")
    assert project.run("seeds: 2\ngrid: {x: [1, 2]}").equals(first)
    assert project.calls() == 8
    wider = "seeds: 3\ngrid: {x: [1, 2, 3]}"
    assert project.run(wider, dry_run=True).to_pylist() == [{"name": "c", "runs": 18, "stored": 8, "to_run": 10}]
    assert objectives(first).items() < objectives(project.run(wider)).items()
    assert project.calls() == 18


def test_a_dry_run_writes_nothing(project):
    assert project.run(dry_run=True)["to_run"].to_pylist() == [2]
    assert not project.store.exists()


@pytest.mark.parametrize("rest", ["params: {x: 1.0}", "params: {iterations: 1e1, x: 1}", "grid: {mode: [NO]}"])
def test_the_way_a_setting_is_written_does_not_matter(project, rest):
    assert objectives(project.run()) == objectives(project.run(rest))
    assert project.calls() == 2


def test_moving_an_instance_changes_only_its_name(project):
    before = objectives(project.run())
    (project.folder / "a.txt").rename("moved.txt")
    table = sweep.run(project.config(instances="[moved.txt, b.txt]"), workers=0, mlflow=False)
    assert (objectives(table), table["instance"].to_pylist(), project.calls()) == (before, ["moved", "b"], 2)
    assert sweep.replay(table["key"][0].as_py())["reproduced"].to_pylist() == [True]


def test_editing_an_instance_redoes_its_runs_and_says_so(project, caplog):
    key = project.run()["key"][0].as_py()
    project.write("a.txt", "11")
    project.run()
    assert project.calls() == 3
    assert "The content of a has changed" in caplog.text
    with pytest.raises(sweep.InputError, match="not what this run was given"):
        sweep.replay(key)


def test_editing_the_solver_redoes_its_runs_and_never_mixes_versions(project, caplog):
    old = project.run()
    project.write("toy.py", SOLVER.replace("instance + x", "instance - x"))
    new = project.run()
    assert "The code of toy has changed" in caplog.text
    assert sweep.export("c").equals(new)
    assert sorted(project.stored_keys()) == sorted(objectives(old) | objectives(new))
    assert len(project.stored_keys()) == 4
    assert sweep.replay(old["key"][0].as_py())["reproduced"].to_pylist() == [False]


def test_a_solver_can_add_files_to_its_fingerprint(project):
    project.write("toy.py", SOLVER.replace("@solver(", "@solver(files=['table.dat'], "))
    for content in ("one", "one", "two"):
        project.write("table.dat", content)
        project.run()
    assert project.calls() == 4
