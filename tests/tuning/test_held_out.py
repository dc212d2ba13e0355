"""Which instances are held out, how often they have been looked at, and which average a study follows."""

import json
import shutil
from pathlib import Path

import pytest

import sweep
from sweep import InputError
from tests.project import ROOT

OPTIONS = {"workers": 0, "mlflow": False}
SOLVERS = """
import random
from sweep import parameter, solver

@solver(generate=lambda name: int(name[1:]), load=lambda path: len(path.read_text().split()))
def bowl(size, seed, x: float = parameter(0.1, tune=(0, 1))):
    return size * (1 + (x - 0.7) ** 2)

@solver(load=lambda path: path)
def unread(path, seed, x: float = parameter(0.1, tune=(0, 1))):
    return 1 + x

@solver(generate=lambda name: int(name[1:]))
def eager(i, seed, x: float = parameter(0.5, tune=(0, 1))):
    luck = random.Random(f"{i} {seed} {x}").uniform(0.98, 1.02)
    return luck * (100 * (1 + 0.5 * x) if i % 4 == 0 else 0.1 * (1 - 0.7 * x))
"""


@pytest.fixture
def tune(project):
    project.write("s.py", SOLVERS)

    def run(solver="bowl", instances="i{1..20}", name="s", average="relative", **section):
        config = {"name": name, "solver": f"s.py:{solver}", "instances": instances, "average": average}
        sweep.tune(config | {"tune": {"runs": 100, **section}}, **OPTIONS)
        folder = project.store / "campaigns" / name
        return json.loads((folder / "study.json").read_text()) | {"text": (folder / "winner.yaml").read_text()}

    return run


def test_the_split_does_not_depend_on_the_seed_and_looks_are_counted(tune):
    first = tune()
    assert "looked at once" in first["text"]
    assert "looked at once" in tune()["text"]
    second = tune(seed=1)
    assert second["test"] == first["test"]
    assert "looked at 2 times" in second["text"]
    assert "looked at 3 times" in tune(name="other", runs=120)["text"]
    assert "looked at once" in tune(name="apart", instances="i{21..40}")["text"]


def test_other_uses_of_the_test_instances_are_named(tune):
    first = tune()
    sweep.run({"name": "trial", "solver": "s.py:bowl", "instances": first["training"][:1]}, **OPTIONS)
    text = tune(name="turned", instances=first["test"], test_instances=first["training"])["text"]
    assert "were training instances of “s”" in text
    assert "among the instances of “trial”" in text


@pytest.mark.parametrize(
    ("solver", "copy"),
    [("bowl", b"1   2 3"), ("unread", b"1 2\r\n3\r\n"), ("unread", b"\xef\xbb\xbf1 2 \n3\n\n")],
)
def test_a_copy_of_a_training_instance_is_not_held_out(tune, caplog, solver, copy):
    Path("a.txt").write_bytes(b"1 2\n3\n")
    Path("b.txt").write_bytes(copy)
    Path("c.txt").write_bytes(b"1 2\n3 4\n")
    with pytest.raises(InputError, match=r"has b, which is a copy of .*a\.txt"):
        tune(solver, "a.txt", test_instances="b.txt")
    study = tune(solver, "*.txt")
    assert sorted(study["training"] + study["test"]) in (["a", "c"], ["b", "c"])
    assert "is a copy of" in caplog.text
    assert "This speaks of the 1 tested instance alone" in study["text"].splitlines()[0]


@pytest.mark.slow
def test_the_race_follows_the_average_that_is_judged(tune):
    options = {"instances": "i{1..12}", "test_instances": "i{21..60}", "runs": 600}
    relative = tune("eager", **options)
    assert relative["changes"]["x"]["tuned"] > 0.85
    assert (relative["improved"], relative["verdict"]["word"]) == (False, "mixed")
    plain = tune("eager", average="plain", **options)
    assert plain["changes"]["x"]["tuned"] < 0.15
    assert plain["verdict"]["paired"]["difference"]["high"] < 0
    assert "average: plain" in plain["text"]


def test_a_released_study_keeps_its_winner_until_it_is_changed(project):
    shutil.copytree(ROOT / "tests/store/format-1-project", project.folder, dirs_exist_ok=True)
    command = ("tune", "study.yaml", "--store", "study-store", "--workers", 0, "--no-mlflow")
    sweep.report("study", store="study-store", out="r.html")
    assert "Wins/ties/losses: 8/0/0" in Path("r.html").read_text()
    for _ in range(2):
        output = project.invoke(*command)
        assert all(text in output for text in ("143 runs came from the store, and 0 were", "0.674", "looked at once"))
    output = project.invoke(*command, "--set", "tune.runs=200")
    assert "0.674" not in output
    assert "looked at 2 times" in output
    assert "were training instances of “study”" in output


def test_test_instances_that_the_budget_does_not_reach_are_counted(tune):
    assert "reached only 7 of the 40 test instances" in tune(instances="i{1..100}")["text"]
