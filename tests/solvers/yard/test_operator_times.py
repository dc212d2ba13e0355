"""The engine measures the time in each operator."""

import sweep


def test_each_operator_that_was_called_has_a_time_and_they_fit_into_the_run(project):
    config = {
        "name": "y",
        "solver": "yard",
        "instances": ["CY-10-s1"],
        "params": {"iterations": 2000, "weight_load_random": 0},
    }
    (run,) = sweep.run(config, workers=0, mlflow=False).to_pylist()
    operators = sweep.export("y", table="operators").to_pylist()
    assert [row["seconds"] for row in operators if row["operator"] == "load_random"] == [0]
    assert all(row["seconds"] > 0 for row in operators if row["calls"] > 40)
    assert 0 < sum(row["seconds"] for row in operators) < 5 * run["seconds"]
