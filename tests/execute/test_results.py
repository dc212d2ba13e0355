import pytest

from tests.project import solve


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        ("raise", "error", "RuntimeError: no luck"),
        ("nan", "error", "The objective is nan"),
        ("lie", "invalid", "its solution is worth"),
    ],
)
def test_a_faulty_run_is_a_row_without_an_objective(project, fault, status, message):
    rows = project.run(f"seeds: [2, 3]\nparams: {{fault: {fault}}}").to_pylist()
    assert [row["status"] for row in rows] == ["ok", status] * 2
    assert rows[1]["objective"] is None
    assert message in rows[1]["error"]


def test_a_run_does_not_depend_on_the_one_before(project):
    project.write(
        "toy.py",
        "from sweep import solver\n@solver(load=lambda path: [1, 2, 3])\ndef toy(items, "
        "seed):\n    return items.pop()\n",
    )
    assert set(project.run("seeds: 3")["objective"].to_pylist()) == {3}


def test_the_global_generator_follows_the_seed(project):
    values = [solve("toy.py:toy", "a.txt", seed)["objective"] for seed in (1, 2, 1)]
    assert values[0] == values[2] != values[1]
