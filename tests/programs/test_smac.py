"""SMAC's scenarios, spaces and wrappers."""

import json
import random
import warnings

import pytest
from ConfigSpace import Configuration
from ConfigSpace.read_and_write import pcs_new

import sweep
from sweep import InputError
from sweep.programs.runners.space import RunnerSpace
from sweep.programs.smac.parameters import read_configuration_space

OLD = """
# the first dialect
method {slow, fast} [slow]
sp-restarts [10, 1000] [100]il
decay [1e-7, 0.5] [0.00123456]l
Conditionals:
decay | method in {fast}
"""
NEW = """
method categorical {slow, fast, 1} [slow]
level ordinal {low, mid, high} [mid]
restarts integer [1, 20] [10] log
decay real [0, 1] [0.5]
extra categorical {on, off} [off]
decay | method == fast || level > low && restarts < 5
extra | decay > 0.3
{method=1, level=high}
"""
WRAPPER = """#!/bin/sh
printf "[%s]" "$@" >> calls; echo >> calls
case "$*" in
  *hard*slow*) echo "Result for SMAC: TIMEOUT, $3, 0, 99, $5";;
  *slow*) echo "Result of algorithm run: SAT, 2.5, 0, 7, $5, note";;
  *) echo 'Result of this algorithm run: {"status": "SUCCESS", "runtime": 0.5, "cost": 9}';;
esac
"""


def scenario(project, options, space=OLD):
    """Its paths start above its own folder, as in AClib."""
    project.script("bin/wrapper", WRAPPER)
    project.write("s/space.pcs", space)
    names = [project.write(f"in/{kind}{n}.cnf", f"{kind}{n}") for kind in ("easy", "hard") for n in range(6)]
    project.write("s/train.txt", "\n".join(f"in/{path.name} UNSAT" for path in names[::2]))
    project.write("s/test.txt", "\n".join(f"in/{path.name}" for path in names[1::2]))
    files = "paramfile = s/space.pcs\ninstance_file = s/train.txt\ntest-instance-file s/test.txt"
    return project.write("s/scenario.txt", f"algo = bin/wrapper\n{files}\nruncount-limit = 90\n{options}\n")


def test_a_runtime_scenario_calls_its_wrapper_as_smac_does(project):
    path = scenario(project, "run_obj = RUNTIME\noverall_obj = mean10\ncutoff_time = 5\noutdir = x")
    output = project.invoke("tune", path, "--workers", 0, "--no-mlflow")
    first = (project.folder / "calls").read_text().splitlines()[0][1:-1].split("][")
    assert first[0].startswith(str(project.folder / "in"))
    assert first[1:4] == ["UNSAT", "5.0", "0"]
    assert first[5:] == ["-method", "slow", "-sp-restarts", "100"]
    assert "Of 6 runs each, 6 finished in time with the tuned setting and 3 with the defaults" in output
    study = json.loads((project.store / "campaigns/s/study.json").read_text())
    assert study["verdict"]["paired"]["difference"]["mean"] == 0.5 - (2.5 + 10 * 5) / 2
    assert sweep.compare(project.store / "campaigns/s/winner.yaml", workers=0, mlflow=False)["better"][0].as_py() == 6


def test_a_quality_scenario_minimises_the_quality(project):
    path = scenario(project, "run_obj = quality")
    runs = sweep.run(path, workers=0, mlflow=False, overrides={"grid.method": ["slow", "fast"]}).to_pylist()
    assert {(run["objective"], run["decay"]) for run in runs} == {(7, None), (99, None), (9, 0.00123456)}


@pytest.mark.parametrize("suffix", ["pcs", "json", "yaml"])
def test_settings_are_those_that_configspace_allows(project, suffix):
    with warnings.catch_warnings(action="ignore"):
        theirs = pcs_new.read(NEW.splitlines())
    path = project.write(f"space.{suffix}", NEW)
    if suffix != "pcs":
        getattr(theirs, f"to_{suffix}")(path)
    space, rng, shapes = RunnerSpace(read_configuration_space(path)), random.Random(0), set()
    assert {name: value for name, value in space.centre().items() if value} == dict(theirs.get_default_configuration())
    for _ in range(300):
        drawn = {name: rng.choice(own.choices) for name, own in space.file.parameters.items() if own.choices}
        values = space.settled(drawn | {"restarts": rng.randint(1, 20), "decay": rng.random()})
        is_forbidden = (values["method"], values["level"]) == ("1", "high")
        assert bool(space.broken_rule(values)) == is_forbidden
        if not is_forbidden:  # ConfigSpace raises unless exactly the active parameters have values
            active = {name: value for name, value in values.items() if value is not None}
            assert dict(Configuration(theirs, active)).keys() == active.keys()
            shapes.add(len(active))
    assert shapes == {3, 4, 5}


@pytest.mark.parametrize(
    ("options", "space", "message"),
    [
        ("", OLD, "run_obj is missing"),
        ("run_obj = runtime", OLD, "needs a cutoff"),
        ("run_obj = runtime\ncutoff = 5\noverall_obj = q90", OLD, "scenario.txt:8: overall_obj is q90"),
        ("run_obj = quality", "a [0, 1] [0.5]\nb (0, 1) 0.5", "space.pcs:2: this is no parameter"),
        ("run_obj = quality", "a integer [1, 9] [5] l", "space.pcs:1: this is no parameter"),
        ("run_obj = quality", "a [0, 1] [7]", "space.pcs:1: ConfigSpace cannot read"),
        ("run_obj = quality", "a real [0, 1] [0]\nb real [0, 1] [1]\n{ a > b }", "space.pcs:3: .*tune.constraints"),
    ],
)
def test_a_bad_scenario_is_refused(project, options, space, message):
    with pytest.raises(InputError, match=message):
        sweep.tune(scenario(project, options, space), dry_run=True)


def test_all_condition_lines_of_a_parameter_must_hold(project):
    declared = "".join(f"{name} categorical {{x, y, z}} [x]\n" for name in "abc")
    path = project.write("p.pcs", declared + "c | a == x || a == y\nc | b == z\n")
    space = RunnerSpace(read_configuration_space(path))
    model = space.model("m")
    active = {(a, b) for a in "xyz" for b in "xyz" if len(list(space.values(model(a=a, b=b)))) == 3}
    assert active == {("x", "z"), ("y", "z")}


def test_seeds_before_instances_that_are_no_files_are_left_out(project):
    path = scenario(project, "run_obj = quality")
    project.write("s/train.txt", "".join(f"{seed} name{seed % 3}\n" for seed in range(6)))
    sweep.tune(path, workers=0, mlflow=False, overrides={"runcount_limit": 20})
    assert {call[:5] for call in (project.folder / "calls").read_text().splitlines()} - {f"[{project.folder}"[:5]} == {
        "[name"
    }


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("a in {x} || b in {u}", {"xu", "xv", "yu", "zu"}),
        ("a in {x,y} && b == u || a == z", {"xu", "yu", "zu", "zv"}),
        ("a != x&&b in { v }", {"yv", "zv"}),
    ],
)
@pytest.mark.parametrize("kind", ["", "categorical"])
def test_a_condition_is_read_whole(project, rule, expected, kind):
    path = project.write("p.pcs", f"a {kind} {{x,y,z}} [x]\nb {kind} {{u,v}} [u]\nc {kind} {{1,2}} [1]\nc | {rule}")
    space = RunnerSpace(read_configuration_space(path))
    model = space.model("m")
    assert {a + b for a in "xyz" for b in "uv" if len(list(space.values(model(a=a, b=b)))) == 3} == expected


@pytest.mark.parametrize(
    "line",
    [
        *(f"c | a in {{x}} {joint} b in {{u}}" for joint in ("&", "|", "and", ",", "")),
        "{a=y, b=v} {a=z, b=v}",
        "d {1,2} [1] e {1,2} [1]",
        "c | e == 1",
        "c | a == w",
    ],
)
def test_a_line_that_is_not_understood_to_its_end_is_refused(project, line):
    path = project.write("p.pcs", f"a {{x,y,z}} [x]\nb {{u,v}} [u]\nc [0,1] [0.5]\n{line}")
    with pytest.raises(InputError, match=r"p\.pcs:4: "):
        read_configuration_space(path)


@pytest.mark.parametrize(("length", "passed"), [("max", "2147483647"), ("3000000000", "3000000000")])
def test_the_run_length_is_passed_as_paramils_passes_it(project, length, passed):
    sweep.run(scenario(project, f"run_obj = quality\ncutoff_length = {length}"), workers=0, mlflow=False)
    assert (project.folder / "calls").read_text().split("][")[3] == passed


@pytest.mark.parametrize("placeholder", [0, -1, 3, -1e6])
def test_a_timeout_never_wins_by_its_placeholder(project, placeholder):
    path = scenario(project, "run_obj = quality")
    answer = f'case "$*" in *fast*) a="TIMEOUT, 5, 0, {placeholder}";; *) a="SAT, 1, 0, 7";; esac'
    project.script("bin/wrapper", f'#!/bin/sh\n{answer}\necho "Result for SMAC: $a, 1"')
    found = sweep.compare(path, workers=0, mlflow=False, overrides={"grid.method": ["slow", "fast"]})
    assert (found["verdict"][0].as_py(), found["failed"][0].as_py()) == ("worse", 6)
