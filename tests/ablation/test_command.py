"""`sweep ablate` on functions and programs, with the store, the report and MLflow."""

import json
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
import yaml

import sweep
from sweep import InputError
from tests.project import ROOT, finish, wait_for

OPTIONS = {"workers": 0, "mlflow": False}
SOLVER = """
import math, random, time
from pathlib import Path
from typing import Literal
from sweep import OperatorStatistics, Outcome, parameter, solver

@solver(generate=lambda name: int(name[1:]), attributes=lambda size: {"size": size}, maximise=MAXIMISE)
def toy(
    size, seed, weight_good=1.0, weight_bad=1.0, weight_idle=1.0, weight_off=0.0, repair_a=True, repair_b=True,
    adaptation: Literal["on", "frozen"] = "on", iterations: int = 100, pause=0.0,
    x: float = parameter(0.5, tune=(0, 1)),
):
    time.sleep(0 if Path(__file__).with_name("hurry").exists() else pause)
    if not (repair_a or repair_b):
        raise ValueError("no repair")
    noise = random.Random(repr([size, seed, weight_good, weight_bad, weight_idle, repair_a, repair_b])).gauss(0, 0.005)
    loss = 0.03 * bool(weight_bad) - 0.05 * bool(weight_good) + noise + x / 10 - 0.03 * math.log(iterations)
    timed = [OperatorStatistics(name, "destroy", 9, 1, 1, 1, 6, seconds=weight) for name, weight in
             [("good", 3 * weight_good), ("bad", weight_bad)]]
    work = iterations * (2 if weight_idle else 1)
    return Outcome(size * math.exp(-loss if MAXIMISE else loss), metrics={"work": work}, operators=timed)
"""


@pytest.fixture
def config(project):
    def write(ablate="runs: 200", rest="", maximise=False):
        project.write("toy.py", SOLVER.replace("MAXIMISE", str(maximise)))
        return project.write("c.yaml", f"solver: toy.py:toy\ninstances: ['i{{1..20}}']\nablate: {{{ablate}}}\n{rest}")

    return write


def advice(table):
    return dict(zip(table["part"].to_pylist(), table["advice"].to_pylist(), strict=True))


def record(name="c"):
    return json.loads(Path(f"sweep-store/campaigns/{name}/ablation.json").read_text())


@pytest.mark.parametrize("maximise", [False, True])
def test_the_table_has_the_change_of_the_objective_without_each_part(config, maximise):
    table = sweep.ablate(config(maximise=maximise), **OPTIONS)
    assert table.column_names == ["part", "kept", "advice", "change %", "low", "high"]
    rows = {row["part"]: row for row in table.to_pylist()}
    assert rows.keys() == {"weight_good", "weight_bad", "weight_idle", "repair_a", "repair_b"}
    assert [rows[f"weight_{name}"]["advice"] for name in ("good", "bad", "idle")] == [
        "needed",
        "harmful",
        "dispensable",
    ]
    assert rows["weight_good"]["low"] < (-4.88 if maximise else 5.13) < rows["weight_good"]["high"]
    assert rows["repair_a"]["kept"] != rows["repair_b"]["kept"]


def test_the_command_ends_with_one_sentence_and_failing_sets_are_no_error(project, config):
    output = project.invoke("ablate", config(), "--workers", 0, "--no-mlflow")
    assert "One of these two is enough" in output
    assert re.search(r"\nWith 2 of its 5 parts, toy is [23]\.\d% better than with all of them \(on 8 held-out", output)
    assert "error" in sweep.export("c")["status"].to_pylist()
    assert sweep.status()["progress"].to_pylist() == ["finished, 200 of 200 runs"]


def test_at_equal_time_a_slow_idle_part_is_harmful(config):
    table = sweep.ablate(config("runs: 300", "equal_time: iterations\ntiming: {clock: work}"), **OPTIONS)
    assert advice(table)["weight_idle"] == "harmful"
    text = Path("sweep-store/campaigns/c/winner.yaml").read_text()
    assert "better than with all of them at equal time" in text.splitlines()[0]
    assert yaml.safe_load(text)["params"]["iterations"] == pytest.approx(200, abs=7)


def test_parts_are_named_by_patterns_names_and_values(config, caplog):
    outline = sweep.ablate(
        config("runs: 200, parts: ['weight_*', repair_a, {adaptation: frozen}, weight_off]"), dry_run=True
    )
    assert outline.select(["parts", "training", "test"]).to_pylist() == [{"parts": 5, "training": 12, "test": 8}]
    assert "weight_off is off already" in caplog.text
    assert not Path("sweep-store").exists()


@pytest.mark.parametrize(
    ("ablate", "rest", "message"),
    [
        ("margin: 1%", "", "ablate needs a budget"),
        ("runs: 30", "", "ablate.runs is too few for 5 parts. Give at least 60"),
        ("runs: 99, margin: 0.01", "", "as in 1% or 0.5%"),
        ("runs: 99, parts: [weight_god]", "", "Did you mean weight_good"),
        ("runs: 99, parts: [adaptation]", "", "neither a number nor a switch"),
        ("runs: 99, parts: [{adaptation: never}]", "", "adaptation"),
        ("runs: 99, parts: [x, {x: 1}]", "", "two parts that set x"),
        ("runs: 99, parts: [iterations]", "equal_time: iterations", "which equal_time or per_instance sets too"),
        ("runs: 99", "equal_time: iteration", "Did you mean iterations"),
        ("runs: 99", "equal_time: pause", "must then be a number above 0"),
        ("runs: 199", "equal_time: x\ntiming: {clock: work}", "doubling that makes a run only 1.00 times as long"),
    ],
)
def test_bad_input_is_refused_with_its_place(config, ablate, rest, message):
    with pytest.raises(InputError, match=rf"c\.yaml:\d+: .*{message}"):
        sweep.ablate(config(ablate, rest), **OPTIONS)


def test_a_solver_that_fails_with_all_its_parts_stops_it(project, config):
    config(rest="params: {iterations: 0}")
    assert "math domain error" in project.invoke("ablate", "c.yaml", "--workers", 0, "--no-mlflow", code=1)


def test_a_finished_one_is_read_and_a_study_and_it_start_from_each_other(project, config, monkeypatch):
    table = sweep.ablate(config(), **OPTIONS)
    with monkeypatch.context() as patched:
        patched.setattr("sweep.driver.ablations.conduct", lambda *_: pytest.fail("it was conducted again"))
        assert sweep.ablate("c.yaml", **OPTIONS).equals(table)
    with pytest.raises(InputError, match="c is the name of an ablation"):
        sweep.tune("c.yaml", overrides={"tune.runs": 60}, **OPTIONS)
    sweep.tune(config(rest="name: tuned\nparams: sweep-store/campaigns/c/winner.yaml\ntune: {runs: 100}"), **OPTIONS)
    assert set(sweep.export("tuned")["weight_bad"].to_pylist()) == {0}
    assert "looked at 2 times" in Path("sweep-store/campaigns/tuned/winner.yaml").read_text()
    again = sweep.ablate(config(rest="name: again\nparams: sweep-store/campaigns/tuned/winner.yaml"), **OPTIONS)
    assert set(advice(again).values()) == {"needed"}
    assert max(sweep.export("again")["x"].to_pylist()) < 0.2
    (row,) = sweep.compare("sweep-store/campaigns/c/winner.yaml", **OPTIONS).to_pylist()
    assert (row["setting"], row["verdict"]) == ("reduced", "better")


@pytest.mark.parametrize("budget", ["solver_time: 2s", "time: 2s"])
def test_a_budget_of_time_is_kept_and_taken_again_alike(config, budget):
    table = sweep.ablate(config(budget, "params: {pause: 0.01}"), **OPTIONS)
    runs = sweep.export("c")
    assert 40 < len(runs) <= 210
    Path("sweep-store/campaigns/c/ablation.json").unlink()
    assert sweep.ablate("c.yaml", **OPTIONS).equals(table)
    assert sweep.export("c")["key"] == runs["key"]


def test_the_report_has_its_figures_and_tables(config):
    sweep.ablate(config(), **OPTIONS)
    files = {Path(path).name for path in sweep.report("c", out="r.html")["path"].to_pylist()}
    assert {
        "effects.pdf",
        "quality-by-parts.pdf",
        "time-shares.pdf",
        "parts.tex",
        "ladder.tex",
        "time-shares.tex",
    } <= files
    assert "With 2 of its 5 parts" in Path("r.html").read_text()
    assert [(share["operator"], share["whole"], share["reduced"]) for share in record()["time_shares"]] == [
        ("good", 75, 100),
        ("bad", 25, 0),
    ]
    sweep.forget("c", where="seed>0", mlflow=False)
    assert not Path("sweep-store/campaigns/c/ablation.json").exists()


@pytest.mark.slow
def test_it_resumes_after_a_kill_on_ray_and_reaches_mlflow(project, config):
    config(rest="params: {pause: 0.1}")
    process = project.start("ablate", "c.yaml", "--workers", 2)
    wait_for(lambda: len(project.stored_keys()) > 30)
    assert sweep.status()["progress"][0].as_py().startswith("unfinished")
    process.send_signal(signal.SIGKILL)
    finish(process, -signal.SIGKILL)
    project.write("hurry", "")
    assert "With 2 of its 5 parts" in project.sweep("ablate", "c.yaml", "--workers", 2)
    undisturbed = sweep.ablate("c.yaml", store="undisturbed", **OPTIONS)
    assert sweep.ablate("c.yaml", **OPTIONS).equals(undisturbed)
    client, parent, runs = project.mlflow()
    assert sorted(run.data.tags["railsweep.key"] for run in runs) == sorted(project.stored_keys())
    assert {"ablation.json", "winner.yaml"} <= {file.path for file in client.list_artifacts(parent.info.run_id)}
    assert "summary/effects.svg" in [file.path for file in client.list_artifacts(parent.info.run_id, "summary")]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("c++"), reason="there is no C++ compiler")
def test_the_tutorials_program(project):
    shutil.copytree(ROOT / "configs/cpp-alns", project.folder, dirs_exist_ok=True)
    subprocess.run("c++ -O2 -std=c++17 -o tour tour.cpp && python3 make_towns.py", shell=True, check=True)
    found = advice(sweep.ablate("tour.yaml", overrides={"ablate.runs": 400, "timing.clock": "cpu"}, **OPTIONS))
    assert found["weight_scatter"] in ("harmful", "dispensable")
    assert record("tour")["claim"]["outcome"] in ("better", "within margin")
    assert len(record("tour")["time_shares"]) == 8
    assert set(sweep.export("tour")["towns"].drop_null().to_pylist()) == {100, 200, 300, 400}


PLANTED = """
import math, random
from sweep import Outcome, solver

@solver(generate=lambda name: int(name[1:]))
def toy(size, seed, iterations: int = 1000, weight_a=1.0, weight_b=1.0, weight_c=1.0, weight_d=1.0):
    a, b, c, d = map(bool, [weight_a, weight_b, weight_c, weight_d])
    rng = random.Random(repr([size, seed, iterations, a, b, c, d]))
    def done(loss, first=None, cost=1):
        value = 100 * math.exp(loss + rng.gauss(0, 0.01))
        objectives = {"objective": first, "objective2": value} if first else {"objective": value}
        return Outcome(**objectives, metrics={"work": cost})
    return ANSWER
"""


def planted(project, answer, rest=""):
    project.write("toy.py", PLANTED.replace("ANSWER", answer))
    text = "solver: toy.py:toy\ninstances: ['i{1..30}']\ntiming: {clock: work}\nablate: {runs: 500}\n"
    rows = sweep.ablate(project.write("c.yaml", text + rest), **OPTIONS).to_pylist()
    (file,) = project.folder.glob("**/ablation.json")
    return {row["part"][-1]: row for row in rows}, json.loads(file.read_text())


def advice_of(rows):
    return [rows[part]["advice"] for part in "abcd"]


def test_the_second_objective_counts_where_the_first_often_ties_and_the_first_overrules_it(project):
    vehicles = "10 + (rng.random() < (0.02 if c else 0.6))"
    rows, record = planted(project, f"done(0.08 * (not a) + 0.05 * b + 0.03 * c, {vehicles})")
    assert advice_of(rows) == ["needed", "harmful", "needed", "dispensable"]
    assert rows["a"]["change %"] == pytest.approx(8.3, abs=0.6)
    claim = record["claim"]
    assert (claim["measured"], claim["outcome"]) == ("second objective", "better")
    assert claim["change"]["mean"] == pytest.approx(-4.9, abs=0.7)


def test_a_part_stays_without_which_a_few_instances_are_not_solved(project):
    rows, record = planted(project, "Outcome(status='timeout') if size > 24 and not a else done(0.03 * b)")
    assert advice_of(rows) == ["needed", "harmful", "dispensable", "dispensable"]
    assert record["claim"]["failed"] == [0, 0]


def test_parts_that_only_work_together_all_stay(project):
    rows, _ = planted(project, "done(0.05 * (not (a and b and c)) + 0.005 * (a + b + c) + 0.03 * d)")
    assert advice_of(rows) == ["needed", "needed", "needed", "harmful"]
    assert all(rows[part]["low"] < 4.6 < rows[part]["high"] for part in "abc")


def test_a_very_slow_part_is_judged_at_equal_time_and_not_by_extrapolation(project):
    answer = "done(0.07 * (not a) + 50 / iterations, cost=iterations * (30 if a else 1))"
    rows, _ = planted(project, answer, "equal_time: iterations")
    assert rows["a"]["advice"] == "needed"
    assert rows["a"]["change %"] == pytest.approx(2.2, abs=0.9)


def test_no_part_is_called_harmful_after_a_test_that_was_lost(project):
    used = "min(iterations, 1500)"  # it stops by itself, and so has no use for the time that it saves
    answer = f"done(0.04 * (not a) + 0.1 * ({used} / 1000) ** -0.5, cost={used} * (4 if a else 1))"
    rows, record = planted(project, answer, "equal_time: iterations")
    assert (record["claim"]["outcome"], rows["a"]["advice"]) == ("worse", "undecided")
    assert "Warning: the parts' changes add up to" in next(project.folder.glob("**/winner.yaml")).read_text()


def test_it_is_done_again_once_a_merge_has_cured_its_failures(project):
    outage = "__import__('os').path.exists('outage')"
    project.write("outage", "")
    rows, _ = planted(project, f"Outcome(status='timeout') if {outage} and not a else done(0.03 * a)")
    assert rows["a"]["advice"] == "needed"
    Path("outage").unlink()
    healthy = sweep.ablate("c.yaml", store="other", **OPTIONS)
    sweep.merge("other", mlflow=False)
    assert sweep.ablate("c.yaml", **OPTIONS).equals(healthy)
    assert "harmful" in healthy["advice"].to_pylist()
