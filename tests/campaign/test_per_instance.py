"""A timeout and parameters that depend on the instance."""

import pytest

import sweep

HERE = {"workers": 0, "mlflow": False}
SIZED = """
import time
from sweep import parameter, solver

@solver(generate=lambda name: int(name[1:]), attributes=lambda size: {"size": size})
def toy(size, seed, iterations: int, mode: str = "a", pause: float = 0, x: float = parameter(5, tune=(0, 10))):
    time.sleep(pause)
    return iterations + x
"""


@pytest.fixture
def config(project):
    project.write("toy.py", SIZED)
    return lambda rest, instances="[n10, n25]": project.config(rest, instances)


def test_from_an_attribute_and_from_a_table_as_a_spreadsheet_saves_it(project, config):
    project.write("rules.csv", "\ufeffInstance;Mode;factor\r\nn10;fast;1,5\r\nn25;slow;2\r\nn99;slow;3\r\n")
    rules = "per_instance:\n  table: rules.csv\n  mode: mode\n  iterations: max(20, factor * size)\n"
    sweep.compare(config(rules + "grid: {x: [0, 1]}"), **HERE)
    runs = sweep.export("c")
    assert runs["objective"].to_pylist() == [20, 50, 21, 51]
    assert runs["mode"].to_pylist() == ["fast", "slow"] * 2
    assert sweep.replay(runs["key"][1].as_py())["reproduced"].to_pylist() == [True]
    same = config("params: {iterations: 50, mode: slow, x: 0}", "[n25]")
    assert sweep.run(same, dry_run=True)["to_run"].to_pylist() == [0]


def test_each_instance_has_its_own_timeout(config):
    file = config("params: {iterations: 1, pause: 0.5}\nper_instance: {timeout: size / 100}", "[n10, n6000]")
    assert sweep.run(file, **HERE)["status"].to_pylist() == ["timeout", "ok"]


def test_a_study_and_its_winners_config_keep_to_it(project, config):
    sweep.tune(config("per_instance: {iterations: 2 * size}\ntune: {runs: 80}", "['n{1..10}']"), **HERE)
    sweep.run(project.store / "campaigns/c/winner.yaml", **HERE)
    for name in ("c", "c-winner"):
        assert {run["iterations"] / run["size"] for run in sweep.export(name).to_pylist()} == {2}


@pytest.mark.parametrize(
    ("rest", "complaint"),
    [
        ("per_instance: {iterations: 2 * sise}", "c.yaml:4.*Did you mean size"),
        ("per_instance: {iterations: size}\nparams: {iterations: 3}", "also set for all"),
        ("per_instance: {iterations: size.real}", "is no formula"),
        ("per_instance: {iterations: 1 / (size - 25)}", "for n25"),
        ("per_instance: {iterations: size, timeout: 20 - size}", "for n25"),
        ("per_instance: {iterations: steps, table: short.csv}", "no row for n25"),
        ("per_instance: {iterations: steps, table: half.csv}", "n25"),
        ("params: {iterations: 1}\nper_instance: {timeout: limit, table: blank.csv}", "blank.csv:3: limit is n/a"),
    ],
)
def test_what_is_wrong_is_named(project, config, rest, complaint):
    project.write("short.csv", "instance,steps\nn10,5\n")
    project.write("blank.csv", "instance,limit\nn10,5\nn25,n/a\n")
    project.write("half.csv", "instance,steps\nn10,5\nn25,2.5\n")
    with pytest.raises(sweep.InputError, match=complaint):
        sweep.run(config(rest), dry_run=True)
