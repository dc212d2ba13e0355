"""Values reach a solver as they were typed, and spellings that could mean two things are refused."""

import json
import re

import pytest

import sweep
from sweep import InputError

OPTIONS = {"workers": 0, "mlflow": False}
ECHO = """
from sweep import Outcome
def toy(i, seed, free=None, either: int | str = 0, count: int = 1, rate: float = 1.0, label="", table: dict = {}):
    return Outcome(len(repr(free)) + len(repr(either)), [free, either, count, rate, label, table])
"""


def given(project, declaration, rest="", command="./mine {instance} {x}"):
    """What a program gets, run by run."""
    project.script("mine", '#!/bin/sh\nprintf "%s\\n" "$2" >> "$(dirname "$0")/given"\necho 1')
    solver = f"  command: {command}\n  objective: '(1)'\n  parameters:\n    x: {declaration}"
    sweep.run(project.write("c.yaml", f"instances: [a.txt]\nsolver:\n{solver}\n{rest}"), **OPTIONS)
    return (project.folder / "given").read_text().splitlines()


def received(name="c"):
    return [json.loads(text) for text in sweep.export(name, table="solutions")["solution"].to_pylist()]


@pytest.mark.parametrize(
    "choices",
    ["0011, 0101", "512M, 1G", "1k, 10k", "3.10, 3.1", "0.10, 0.5, 1", "1e3, 1e6", "True, False", "0, false, 1, true"],
)
@pytest.mark.parametrize("quote", ["", "'"])
def test_a_program_gets_each_choice_as_it_was_typed(project, choices, quote):
    listed = f"[{', '.join(quote + choice + quote for choice in choices.split(', '))}]"
    assert sorted(given(project, listed, f"grid: {{x: {listed}}}")) == sorted(choices.split(", "))


@pytest.mark.parametrize(
    ("declaration", "rest", "expected"),
    [
        ("['1,2', 'a b']", "", "1,2"),
        ("['a\\b']", "", "a\\b"),
        ("['a\xa0b']", "", "a\xa0b"),
        ("'007'", "", "007"),
        ("007", "", "007"),
        ("[0.5, 1, 2]", "params: {x: 1.0}", "1"),
        ("[1k, 10k]", "params: {x: 1e4}", "10k"),
        ("{choices: [0.10, 0.20], default: 0.2}", "", "0.20"),
        ("{choices: [1k, 10k], type: whole}", "", "1000"),
        ("10k", "", "10000"),
    ],
)
def test_a_single_value_for_a_program(project, declaration, rest, expected):
    assert given(project, declaration, rest) == [expected]


def test_another_spelling_of_a_choice_is_another_run(project):
    given(project, "[1, 0.5]")
    assert given(project, "[1.00, 0.5]") == ["1", "1.00"]


@pytest.mark.parametrize(("word", "expected"), [(r"data\new.txt", r"data\new.txt"), (r"a\ b", "a b"), (r"\\x", r"\\x")])
def test_a_backslash_that_escapes_nothing_stays_in_a_command(project, word, expected):
    assert given(project, "1", command=f"./mine {{instance}} {word} {{x}}") == [expected]


def test_quoted_text_stays_text_in_runs_replays_and_reports(project):
    project.write("toy.py", ECHO)
    rest = "params: {free: '1e3', either: '007', count: '5', table: {a: 1k, b: '2'}}\ngrid: {label: ['1,2']}"
    key = project.run(rest)["key"][0].as_py()
    assert received()[0] == ["1e3", "007", 5, 1.0, "1,2", {"a": 1000, "b": "2"}]
    assert sweep.replay(key)["key"].to_pylist() == [key]
    solved = sweep.solve("toy.py:toy", "a.txt", params={"free": "1e3", "label": "a: b # c"})
    assert json.loads(solved["solution"][0].as_py())[::4] == ["1e3", "a: b # c"]
    shown = json.loads((project.store / "campaigns/c/campaign.json").read_text())["config_text"]
    assert sweep.run(project.write("again.yaml", shown), dry_run=True)["to_run"].to_pylist() == [0]


def test_false_is_not_zero_in_a_study_and_its_winner_is_written_as_it_was_typed(project):
    project.write("toy.py", ECHO.replace("len(repr(either))", "(either != '1k')"))
    space = "{free: [0, false, 1, true], either: [x, '1k']}"
    sweep.tune(project.config(f"tune: {{runs: 100, space: {space}}}"), **OPTIONS)
    assert {repr(values[0]) for values in received()} == {"None", "0", "False", "1", "True"}
    winner = sweep.solve("toy.py:toy", "a.txt", params=project.store / "campaigns/c/winner.yaml")
    assert json.loads(winner["solution"][0].as_py())[1] == "1k"


def test_an_exclusion_tells_false_from_zero(project):
    project.write("toy.py", ECHO)
    assert project.run("grid: {free: [0, false], exclude: {free: 0}}")["free"].to_pylist() == [False] * 2


@pytest.mark.parametrize(
    ("rest", "cure"),
    [
        ("grid: {count: [1,000, 2,500]}", "write 1000 or 1.0"),
        ("grid: {count: [1,500, 2,500]}", "write 1500 or 1.5"),
        ("grid: {count: [1,000,2,000]}", "write 1000 or 1.0"),
        ("grid: {rate: [0,5, 1,5]}", "write 5 or 0.5"),
        ("seeds: [1,000]", "write 1000"),
        ("params: {count: 1,000}", "write 1000"),
        ("grid:\n  count: 100,200,500", "write [100, 200, 500]"),
        ("grid:\n  rate: 10,20", "write [10, 20]"),
        ("grid:\n  label: a,b", "write [a, b]"),
        ("grid:\n  count: 10 100", "write [10, 100]"),
        ("grid: {count: [10 100 500]}", "Write 10100500 or [10, 100, 500]"),
        ("params:\n  count: 100,200,500", "Write 100200500, or in a grid [100, 200, 500]"),
        ("params: {count: 10.000}", "could mean 10000 or 10"),
        ("params: {either: 10.000}", "could mean 10000 or 10"),
        ("grid: {count: {from: 1, to: 2.000}}", "could mean 2000 or 2"),
        ("seeds: 1.000", "could mean 1000 or 1"),
    ],
)
def test_what_could_mean_two_things_is_refused_with_the_cure(project, rest, cure):
    project.write("toy.py", ECHO)
    with pytest.raises(InputError, match=r"c\.yaml:[45]: .*" + re.escape(cure)):
        project.run(rest)


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("grid: {count: [100,200,500]}", [100, 200, 500]),
        ("grid: {count: [1,2,3, 4,5,6]}", [1, 2, 3, 4, 5, 6]),
        ("grid: {count: [10 000, 20 000]}", [10_000, 20_000]),
        ("params:\n  count: 1,000,000\n  rate: 0,9", [1_000_000]),
        ("params: {count: 10.0, rate: 10.000}", [10]),
    ],
)
def test_what_can_mean_only_one_thing_is_read(project, rest, expected):
    project.write("toy.py", ECHO)
    assert project.run(rest)["count"].to_pylist()[::2] == expected
