import json
import random
import shutil

import pytest

import sweep
from sweep import InputError
from sweep.campaign.config.reading import read_config
from sweep.programs.runners.expressions import evaluate, parse
from sweep.tuning.design.reading import make_design

PARAMETERS = """
# name   switch      type   values          condition
method   "--"        c      (slow, "fast")
ants     "--ants "   i,log  (5, 100)
elite    "--elite="  i      (1, "ants")   | method == "fast"
rho      "--rho "    r      (0.01, 1)     | method %in% c("fast") & ants > 10
seed     "-s "       o      (a, b, c)
fixed    "--fixed "  c      (1)

[forbidden]
method == "slow" & ants < 20
[global]
digits = 2
"""
RUNNER = '#!/bin/sh\necho "$@" >> calls\ncase "$*" in *--fast*) echo 1 0.5;; *) echo 2 0.5;; esac\n'


def scenario(project, options="", parameters=PARAMETERS):
    project.script("target-runner", RUNNER)
    project.write("parameters.txt", parameters)
    for number in range(4):
        project.write(f"Instances/{number}.tsp", str(number))
    return project.write("study.txt", f"maxExperiments = 100\n{options}\n")


def test_a_target_runner_is_called_as_irace_calls_it(project):
    project.write("first.txt", "method ants elite rho seed\nslow 30 NA NA a\nfast 77 7 0.25 c\n")
    project.write("test.txt", "a.txt --optimum 5\n# none\nb.txt\n")
    options = 'configurationsFile <- "first.txt"\nexecDir = "./arena"\ntestInstancesFile = "test.txt"'
    output = project.invoke("tune", scenario(project, options), "--workers", 0, "--no-mlflow")
    assert "The winner's command line: --fast --ants " in output
    calls = [line.split() for line in (project.folder / "arena" / "calls").read_text().splitlines()]
    assert 50 < len(calls) <= 100
    assert " ".join(calls[0][4:]) == "--slow --ants 30 -s a --fixed 1"
    assert any(" ".join(call[4:]) == "--fast --ants 77 --elite=7 --rho 0.25 -s c --fixed 1" for call in calls[:4])
    assert any(call[3:6] == ["a.txt", "--optimum", "5"] for call in calls)
    for call in calls:
        assert all(0 <= int(word) < 2**31 for word in call[:3])
        ants = int(call[call.index("--ants") + 1])
        elite = [int(word.partition("=")[2]) for word in call if word.startswith("--elite")]
        assert 1 <= elite[0] <= ants if "--fast" in call else ants >= 20 and not elite
        assert ("--rho" in call) == ("--fast" in call and ants > 10)
    assert json.loads((project.store / "campaigns/study/study.json").read_text())["improved"]
    winner = sweep.run(project.store / "campaigns/study/winner.yaml", workers=0, mlflow=False)
    assert winner["objective"].to_pylist() == [2] * 10 + [1] * 10


def test_the_example_runs(project):
    project.example("irace")
    assert len(sweep.tune("irace/scenario.txt", workers=0, mlflow=False, overrides={"maxExperiments": 30})) > 3
    assert set(sweep.export("irace")["status"].to_pylist()) == {"ok"}


@pytest.mark.parametrize(
    ("folder", "overrides", "tuned"),
    [
        ("acotsp", {"configurationsFile": "default.txt"}, 11),
        ("spear", {"parameterFile": "parameters-mixed.txt"}, 26),
        ("syntax", {"configurationsFile": "configurations.txt"}, 5),
        ("syntax", {"configurationsFile": "configurations.txt", "parameterFile": "logparameters.txt"}, 5),
    ],
)
def test_iraces_own_files_load(project, data, folder, overrides, tuned):
    """They come without their programs and instances."""
    scenario(project).rename("scenario.txt")
    shutil.copytree(data / "irace" / folder, project.folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    for name in ("instances", "SWV-scrambled-first302", "SWV-scrambled-last302"):
        for number in range(2):
            project.write(f"{name}/{number}", name)
    space = make_design(read_config("scenario.txt", overrides)).space
    assert len(space.dimensions) == tuned
    rng = random.Random(0)
    assert sum(space.legal(space.at_random(rng)) is not None for _ in range(100)) > 5


# Each as R gives it.
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2 + 7 %/% 2 * 3", 5),
        ("!a == 3 | b %in% c('x', 'y') && FALSE", True),
        ("n %in% c(1, 2)", True),
        ("a %in% 1:3", True),
        ("gone > 1", None),
        ("gone > 1 | a > 1", True),
        ("gone %in% c(1, 2)", False),
        ("is.na(gone) & min(a, 5) == ceiling(1.5)", True),
    ],
)
def test_expressions(text, expected):
    assert evaluate(parse(text), {"a": 2, "b": "x", "n": "2", "gone": None}) == expected


@pytest.mark.parametrize(
    ("options", "parameters", "message"),
    [
        ("capping = 1", PARAMETERS, "study.txt:2: capping needs a limit"),
        ("mpi = 1", PARAMETERS, "study.txt:2: mpi is not supported. Remove it"),
        ("targetRunner = function(e, s) 1", PARAMETERS, "study.txt:2: targetRunner is an R function.* script"),
        ("maxExperiment = 5", PARAMETERS, r"study.txt:2: .*Did you mean maxExperiments\?"),
        ("trainInstancesDir = 'none'", PARAMETERS, "study.txt:2: trainInstancesDir .* does not exist"),
        ("", 'a "" r (0, 1) | system("touch owned")', r"parameters.txt:1: .*system\(\), which is not supported"),
        ("", 'a "" r (0, "__import__(1)")', "parameters.txt:1: .*not supported"),
        ("", 'a "" r (0, 1) | b > 0\nb "" r (0, 1) | a > 0', "Break that circle"),
        ("", 'a "" r,log (0, 1)', "parameters.txt:1: .*above 0"),
        ("", 'a "" x (0, 1)', "parameters.txt:1: the type x"),
        ("", 'a "" c (x, y)\nb "" i (1, 2) | a == x', "parameters.txt:2: x is not a parameter"),
        ("", 'a "" r (0, 1)\n[forbidden]\na >= 0', "parameters.txt:3: .*leave no setting"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(project, options, parameters, message):
    with pytest.raises(InputError, match=message):
        sweep.tune(scenario(project, options, parameters), dry_run=True)
    assert not (project.folder / "owned").exists()


def tuned(project, options, parameters, runner):
    path = scenario(project, options, parameters)
    project.script("target-runner", f'#!/bin/sh\nprintf "[%s]" "$@" >> calls; echo >> calls\n{runner}\n')
    sweep.tune(path, workers=0, mlflow=False)
    calls = [line[1:-1].split("][") for line in (project.folder / "calls").read_text().splitlines()]
    return calls, json.loads((project.store / "campaigns/study/study.json").read_text())


def test_switches_are_split_as_by_a_shell_and_fine_ranges_keep_their_digits(project):
    parameters = """mode "mode=" c ('"fast"')\nops "--ops " c ("'a b'")\ntol "--tol " r,log (1e-9, 1e-2)"""
    calls, _ = tuned(project, "maxExperiments = 40", parameters, 'echo "$9"')
    assert {tuple(call[4:8]) for call in calls} == {("mode=fast", "--ops", "a b", "--tol")}
    assert 1e-9 <= min(float(call[8]) for call in calls) < 1e-7


def test_a_deterministic_runner_meets_each_instance_once_with_a_setting(project):
    calls, study = tuned(project, "deterministic = 1", 'x "" r (0, 1)', 'echo "$5"')
    assert len({(call[3], call[4]) for call in calls}) == len(calls) > 30
    assert (study["verdict"]["runs"], study["improved"]) == (2, False)  # two test instances are no evidence


def test_max_time_counts_the_time_that_the_runner_prints(project):
    options = "maxExperiments = 0\nmaxTime = 600\nrecoveryFile = 'irace.Rdata'"
    calls, _ = tuned(project, options, 'x "" r (1, 2)', 'echo "$5 10"')
    assert 50 <= len(calls) <= 60


def test_capping_makes_the_cost_a_penalised_time(project):
    options = "capping = 1\nboundMax = 5\nboundPar = 10"
    calls, study = tuned(project, options, 'x "" i (1, 9)', 'echo "$6 $6"')
    assert {call[4] for call in calls} == {"5"}
    assert study["changes"]["x"] == {"default": 5, "tuned": 1}
    assert study["verdict"]["paired"]["difference"]["mean"] == 1 - 10 * 5


def test_an_evaluator_gives_the_cost(project):
    project.script("evaluate", '#!/bin/sh\n[ "$5 $6" = "1 $1" ] && cat "c$1-$2-$3"\n')
    _, study = tuned(
        project, "maxExperiments = 60\ntargetEvaluator = 'evaluate'", 'x "" i (1, 5)', 'echo "$5" > "c$1-$2-$3"'
    )
    assert study["changes"]["x"]["tuned"] == 1


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--mode 'a b' {instance}", ["--mode", "a b", "a.txt", "--best", "5"]),
        ("--input={instance}.gz", ["--input=a.txt", "--best", "5.gz"]),
        ("'{instance}' '-o {targetRunnerArgs}'", ["a.txt --best 5", "-o --x 3"]),
    ],
)
def test_the_command_line_is_substituted_as_text_and_split_as_by_a_shell(project, line, expected):
    project.write("list.txt", "a.txt --best 5")
    path = scenario(project, f'trainInstancesFile = "list.txt"\ntargetCmdline = "{line}"', 'x "--x " i (1, 5)')
    project.script("target-runner", '#!/bin/sh\nprintf "[%s]" "$@" > calls; echo 1')
    sweep.run(path, workers=0, mlflow=False)
    assert (project.folder / "calls").read_text()[1:-1].split("][") == expected


@pytest.mark.parametrize("line", ["./data/p", "data/p/size", "0.tsp"])
def test_a_line_of_the_list_is_passed_as_it_is_and_may_be_a_folder(project, line):
    project.write("data/p/size", "7")
    project.write("list.txt", line)
    path = scenario(project, 'trainInstancesFile = "list.txt"')
    project.script("target-runner", '#!/bin/sh\necho "$4" > calls; echo 1')
    sweep.run(path, workers=0, mlflow=False)
    as_in_irace_3 = str(project.folder / "Instances" / line)
    assert (project.folder / "calls").read_text().strip() == (as_in_irace_3 if line == "0.tsp" else line)


@pytest.mark.parametrize("line", ["a.txt --best=data/p/size", "data/p"])
def test_what_a_line_names_is_an_input_of_a_finished_study(project, line, caplog):
    project.write("list.txt", line)
    path = scenario(project, 'trainInstancesFile = "list.txt"\nmaxExperiments = 40', 'x "" i (1, 5)')
    project.script("target-runner", "#!/bin/sh\nfor x; do :; done; d=$((x - $(cat data/p/size))); echo $((d * d + 1))")
    for best in (1, 5):
        project.write("data/p/size", str(best))
        assert sweep.tune(path, workers=0, mlflow=False)["x"][0].as_py() == best
    assert "because data/p/size has changed" in caplog.text


def test_no_two_runs_share_their_ids(project):
    for folder in "xy":
        project.write(f"in/{folder}/same.txt", folder)
    path = scenario(project, 'trainInstancesDir = "in"')
    sweep.run(path, workers=0, mlflow=False, overrides={"seeds": 3})
    assert len({tuple(line.split()[:2]) for line in (project.folder / "calls").read_text().splitlines()}) == 6


@pytest.mark.parametrize(
    ("runner", "time"), [("echo 1.5 >&2", None), ("echo 1.5; echo 2 >&2", 2), ("echo 1.5; echo take 2 >&2", None)]
)
def test_numbers_on_standard_error_count(project, runner, time):
    path = scenario(project)
    project.script("target-runner", f"#!/bin/sh\n{runner}")
    row = sweep.run(path, workers=0, mlflow=False).to_pylist()[0]
    assert (row["objective"], row.get("time")) == (1.5, time)


@pytest.mark.parametrize(("option", "is_capped"), [("", True), ("capping = 0", False), ("elitist = 0", False)])
def test_capping_is_on_by_default_with_a_time_and_a_bound(project, option, is_capped):
    config = read_config(scenario(project, f"maxTime = 900\nboundMax = 10\nboundPar = 10\n{option}"))
    assert (config.measure.kind == "time", make_design(config).is_capped) == (is_capped, is_capped)


def test_defaults_that_are_made_up_are_called_so(project):
    output = project.invoke("tune", scenario(project), "--workers", 0, "--no-mlflow")
    assert output.count("“the defaults” are made up") == 2
