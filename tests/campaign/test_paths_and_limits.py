"""Paths as people have them, and sizes that are refused before anything is built."""

import unicodedata

import pytest

import sweep
from sweep import InputError


def planned(project, instances, rest=""):
    return sweep.run(project.config(rest, instances), dry_run=True)["runs"][0].as_py()


@pytest.mark.parametrize(
    ("file", "entry"),
    [
        ("~old.txt", "~old.txt"),
        ("[2024] runs/a.txt", "'[2024] runs/*.txt'"),
        ("{a,b}/a.txt", "'{a,b}/a.txt'"),
        ("data/a.txt", r"data\a.txt"),
        ("data/a.txt", r"data\*.txt"),
        (unicodedata.normalize("NFD", "münchen/süd.txt"), "münchen/süd.txt"),
        (unicodedata.normalize("NFD", "münchen.txt"), "mü*.txt"),
    ],
)
def test_a_path_finds_its_file_and_not_the_litter_beside_it(project, file, entry):
    folder = project.write(file, "1").parent
    project.write(folder / "~$a.txt", "2")
    assert planned(project, f"[{entry}]") == 1


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("x" * 300, "too long"),
        ("~data/a.txt", "starts with ~/"),
        (r"C:\Users\a.txt", "no drive letters"),
        (r'"data\new.txt"', "a backslash changes the next letter"),
        (r'"C:\Users\a.txt"', "a backslash changes the next letter"),
        ("A.TXT", "Did you mean a.txt"),
    ],
    ids=lambda text: text[:20],
)
def test_a_path_that_finds_nothing_is_told_why(project, entry, message):
    with pytest.raises(InputError, match=f"(?s)c.yaml:3: .*{message}"):
        planned(project, f"[{entry}]")


def test_a_copy_of_a_config_gets_a_name_that_a_folder_can_have(project):
    config = project.write("budgets (1).yaml", "solver: toy.py:toy\ninstances: a.txt")
    assert sweep.run(config, dry_run=True)["name"].to_pylist() == ["budgets-1"]


THOUSAND = "{from: 1, to: 1000, step: 1}"


@pytest.mark.parametrize(
    ("instances", "rest", "message"),
    [
        (
            "[absent]",
            "grid: {iterations: {from: 1, to: 1M}, x: {from: 1, to: 1M, step: 1}}",
            "1,000,000,000,000 points",
        ),
        ("['absent{1..100000}']", "seeds: 1000", "100,000,000 runs"),
        (
            "[absent]",
            f"seeds: 7\ngrid: {{iterations: {THOUSAND}, x: {THOUSAND}}}\nvariants: {{a: , b: , c: }}",
            "21,000,000",
        ),
        (f"[{{name: 'absent{{a}}-{{b}}', grid: {{a: {THOUSAND}, b: {THOUSAND}}}}}]", "", "1,000,000 instances"),
    ],
)
def test_a_campaign_that_is_too_large_is_refused_before_any_instance_is_loaded(project, instances, rest, message):
    with pytest.raises(InputError, match=message):
        planned(project, instances, rest)


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("memory: 500", r"c.yaml:4: memory .* 500MB or 4GB"),
        ("cpus: 0", "c.yaml:4: cpus is 0"),
        ("seeds: 20M", "above the limit of 20,000,000"),
        ("seeds: 20M\ngrid: {iterations: {from: 1, to: 900k}}", "above the limit of 20,000,000"),
        ("grid: {iterations: {from: 1, to: 1e12}}", "has 1,000,000,000,000 values"),
        ("grid: {iterations: {from: 1, to: 2000}, x: {from: 0, to: 1, count: 2000}}", "the limit is 1,000,000"),
        ("params: " + "[" * 5000 + "]" * 5000, "nested more than 32"),
        ("params: &a [*a]", "inside itself"),
        ("params:\n- &a0 [1, 1]\n" + "".join(f"- &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(25)), "aliases"),
        ("#" * 9 * 2**20, "above the limit of 8 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_beyond_a_limit_is_refused(project, rest, message):
    with pytest.raises(InputError, match=message):
        project.run(rest)
    assert not project.store.exists()
