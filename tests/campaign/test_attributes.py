"""Attributes of instances from a table, from their names, and from a program; and a program's operators."""

import json

import pytest

import sweep
from sweep import InputError

OPTIONS = {"workers": 0, "mlflow": False}


def column(table, name):
    return dict(zip(table["instance"].to_pylist(), table[name].to_pylist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "instance,trains,load,kind\na,5,0.5,flat\nb.txt,20,,hump",
        "\ufeffOur yards\r\n\r\nName;trains;load;kind\r\nA;5;0,5;flat\r\nB;20;n/a;hump\r\n",
    ],
)
def test_a_tables_columns_are_attributes_and_an_edit_redoes_no_run(project, text):
    project.write("t.csv", text)
    runs = project.run("attributes: {table: t.csv}\nper_instance: {iterations: 2 * trains}")
    assert [column(runs, name) for name in ("trains", "load", "kind", "iterations")] == [
        {"a": 5, "b": 20},
        {"a": 0.5, "b": None},
        {"a": "flat", "b": "hump"},
        {"a": 10, "b": 40},
    ]
    project.write("t.csv", text.replace("hump", "steep"))
    assert column(sweep.run("c.yaml", **OPTIONS), "kind")["b"] == "steep"
    assert project.calls() == 2
    assert "kind" not in project.run("params: {iterations: 10}").column_names


def test_a_pattern_on_the_name_gives_numbers_and_words(project):
    project.write("east-10.txt", "1")
    project.write("west-2.5.txt", "2")
    config = project.config(r"attributes: {pattern: '(?P<side>\w+)-(?P<size>[\d.]+)'}", "[east-10.txt, west-2.5.txt]")
    assert sweep.run(config, **OPTIONS).select(["side", "size"]).to_pydict() == {
        "side": ["east", "west"],
        "size": [10, 2.5],
    }


@pytest.mark.parametrize(
    ("section", "table", "message"),
    [
        ("pattern: 'a(?P<n>.?)'", "", "does not match the instance b"),
        ("pattern: '(a|b)'", "", "names no attribute"),
        ("pattern: '(?P<'", "", "is no regular expression"),
        ("table: t.csv", "instance,n\na,1", "has no row for b"),
        ("table: t.csv", "instance,n\na,1\nb,2\nb,3", "t.csv:4: b also has line 3"),
        ("table: t.csv", "a,1\nb,2", "no row has the heading instance"),
        ("table: t.csv", "instance,n,n\na,1,1\nb,2,2", "two columns could hold n"),
        ("table: t.csv", "instance,n\na,1\nb,about 2", "t.csv:3: n is 'about 2', which is not a number"),
        ("table: other.csv", "", "does not exist"),
    ],
)
def test_bad_attributes_are_refused(project, section, table, message):
    project.write("t.csv", table)
    with pytest.raises(InputError, match=message):
        project.run(f"attributes: {{{section}}}")


def run_program(project, **answer):
    project.script("p.sh", f"#!/bin/sh\necho '{json.dumps({'objective': 5} | answer)}'")
    config = project.write(
        "p.yaml", "solver: {command: './p.sh {instance}'}\ninstances: [a.txt]\nseeds: 2\ncompare: {by: n}"
    )
    return sweep.run(config, **OPTIONS)


@pytest.mark.parametrize(
    "operators",
    [
        [
            {"operator": "shaw", "role": "destroy", "calls": 10, "best": 1, "seconds": 0.25},
            {"name": "greedy", "calls": 9},
        ],
        {"shaw": {"role": "destroy", "calls": 10, "best": 1, "seconds": 0.25}, "greedy": {"calls": 9}},
    ],
)
def test_a_programs_json_carries_operators_and_attributes(project, operators):
    runs = run_program(project, operators=operators, attributes={"n": 20, "kind": "hump"})
    assert runs.select(["n", "kind"]).to_pylist() == [{"n": 20, "kind": "hump"}] * 2
    stored = sweep.export("p", table="operators").select(["operator", "role", "calls", "best", "seconds"])
    assert [tuple(row.values()) for row in stored.to_pylist()] == [
        ("shaw", "destroy", 10, 1, 0.25),
        ("greedy", "", 9, 0, None),
    ] * 2


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"operators": [{"calls": 1}]}, "has no name"),
        ({"operators": [{"operator": "a", "second": 1}]}, "Did you mean seconds"),
        ({"operators": [{"operator": "a", "calls": -1}]}, "calls of a is -1"),
        ({"operators": ["a"]}, "Print a list such as"),
        ({"attributes": {"n": [1]}}, "Print numbers or words"),
    ],
)
def test_what_cannot_be_read_fails_the_run(project, answer, message):
    assert message in run_program(project, **answer)["error"][0].as_py()
