"""What `compare`, `tune` and `report` say of solvers whose true order is known."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import InputError
from sweep.reporting.figures.drawing import new_axes, plain_log_ticks
from sweep.verdict.labels import setting_labels, shortened
from sweep.verdict.timing import timing_of

OPTIONS = {"workers": 0, "mlflow": False}
SOLVER = """
import itertools, math, random, time
from sweep import Outcome, parameter, solver
calls = itertools.count()

@solver(generate=lambda name: int(name[1:]))
def f(i, seed, new: bool = parameter(False, tune=(False, True)), x: float = 0, time_limit: float = 0):
    luck = random.Random(f"{i} {new} {x}")
    return BODY
"""


@pytest.fixture
def config(project):
    def write(body, **keys):
        project.write("s.py", SOLVER.replace("BODY", body))
        variants = {} if "grid" in keys else {"variants": {"old": {}, "new": {"params": {"new": True}}}}
        return {"name": "c", "solver": "s.py:f", "instances": "i{1..12}", **variants, **keys}

    return write


def findings():
    sweep.report("c", out="r.html")
    return re.search(r'class="findings">(.*?)</ul>', Path("r.html").read_text(), re.DOTALL)[1]


def table(name):
    return list(csv.DictReader(Path(f"r-files/{name}.csv").read_text().splitlines()))


def test_a_machine_that_slows_down_favours_no_setting(config):
    (row,) = sweep.compare(config("100 + next(calls) / 100", seeds=5), **OPTIONS).to_pylist()
    assert row["verdict"] == "no clear difference"
    text = findings()
    assert "could have been missed" in text
    assert "more instances would settle" in text


@pytest.mark.parametrize(
    ("body", "params", "is_limited"),
    [
        ("Outcome(100 + i, repeatable=False)", {}, True),
        ("time.sleep(time_limit) or 100", {"time_limit": 0.01}, True),
        ("100 + i", {"time_limit": 60}, False),
    ],
)
def test_time_limited_runs_from_different_times_get_a_warning(config, body, params, is_limited):
    both = config(body, params=params)
    sweep.compare(both, **OPTIONS)
    assert "Warning" not in findings()
    both["variants"]["later"] = {"params": {"x": 1}}
    sweep.compare(both, **OPTIONS)
    assert findings().count("time-limited and were made at different times") == is_limited


def test_time_limited_runs_from_different_hosts_are_noticed():
    def runs(host):
        columns = {"key": host, "host": host, "batch": "one", "time_limited": True, "seconds": 1.0, "loss": 1.0}
        return pd.DataFrame(columns, range(8))

    timing = timing_of(runs("fast"), runs("slow"))
    assert (timing.other_hosts, timing.other_times, timing.ratio) == (True, False, 1)


def test_a_slow_winner_is_shown_to_be_slow(config):
    (row,) = sweep.compare(config("time.sleep(0.002 + 0.02 * new) or 100 - new"), **OPTIONS).to_pylist()
    seconds = sweep.export("c").to_pandas().groupby("variant")["seconds"].sum()
    assert (row["verdict"], row["time ratio"]) == ("better", pytest.approx(seconds["new"] / seconds["old"]))
    assert f"A run takes {row['time ratio']:#.3g} times as long with “new”" in findings()


def test_no_solution_is_a_failure_where_another_setting_found_one(config):
    body = "Outcome(status='infeasible') if new and i > 2 else 100 - new"
    (row,) = sweep.compare(config(body), **OPTIONS).to_pylist()
    assert (row["verdict"], row["failed"], row["worse"]) == ("worse", 10, 10)
    text = findings()
    assert "because it fails more often" in text
    assert "rests on only 2 instances of 12" in text
    assert "interval" not in text


def test_an_unsolved_instance_neither_blanks_nor_flatters_a_mean(config):
    sweep.compare(config("1 / 0 if new and i == 12 else 10 * i + new"), **OPTIONS)
    findings()
    assert [float(row["objective"]) for row in table("summary")] == pytest.approx([65, 65 + 11 / 12])


def test_the_plain_mean_can_be_asked_for_and_redoes_no_run(config):
    both = config("(100 + i) * (1.3 if new else 1) if i > 24 else 0.1 / (1 + new)", instances="i{1..32}")
    assert sweep.compare(both, **OPTIONS)["verdict"].to_pylist() == ["mixed"]
    assert "The two averages disagree" in findings()
    assert sweep.compare(both | {"average": "plain"}, dry_run=True)["to_run"].to_pylist() == [0]
    (row,) = sweep.compare(both | {"average": "plain"}, **OPTIONS).to_pylist()
    assert row["change"] == pytest.approx((0.3 * sum(range(125, 133)) - 0.05 * 24) / 32)
    with pytest.raises(InputError, match="'relative' or 'plain'"):
        sweep.compare(both | {"average": "median"}, **OPTIONS)


def test_a_ranking_names_all_that_cannot_be_told_from_the_best(config):
    sweep.compare(config("100 + 50 * (x == 4) + luck.random()", grid={"x": [1, 2, 3, 4]}), **OPTIONS)
    (sentence,) = [line for line in findings().splitlines() if "mean rank" in line]
    assert set(re.findall(r"“x=(\d)”", sentence)) == {"1", "2", "3"}
    assert [row["near best"].lower() for row in table("summary")] == ["true", "true", "true", "false"]


def test_settings_that_differ_late_keep_their_own_labels(config, project):
    both = config("100 * x", grid={"x": [0.9999997, 0.9999999]}, instances="i1")
    output = project.invoke("run", project.write("c.yaml", json.dumps(both)), "--workers", 0, "--no-mlflow")
    assert all(value in output for value in ("0.9999997", "0.9999999"))
    findings()
    assert {"x=0.9999997: objective", "x=0.9999999: objective"} <= set(table("by-instance")[0])


def test_labels_differ():
    settings = [("", {"x": 1}), ("", {"x": "1"}), ("a, x=1", {}), ("a", {"x": 1})]
    assert setting_labels(settings, "") == ["x=1", 'x="1"', "a, x=1 (no. 3)", "a, x=1 (no. 4)"]
    long = [f"acceptance=annealing, rate={rate}, temperature=100000" for rate in range(5)]
    assert len(set(shortened(long))) == 5
    assert max(map(len, shortened(long))) <= 34


@pytest.mark.parametrize("average", ["relative", "plain"])
@pytest.mark.parametrize("case", range(6))
def test_compare_and_tune_agree_on_the_same_numbers(config, case, average):
    """The solver ignores its seed, and the new setting is better on every training instance."""
    rng = np.random.default_rng(case)
    values = 100 * np.exp(rng.normal([0, rng.choice([-0.3, 0, 0.2])], 0.1, (10, 2)))
    values[rng.random((10, 2)) < rng.choice([0, 0.2])] = 0
    body = f"100 - new if i > 100 else {values.round(3).tolist()}[i][new] or 1 / 0"
    both = config(body, instances="i{0..9}", average=average)
    (row,) = sweep.compare(both, **OPTIONS).to_pylist()
    tune = {"runs": 150, "test_instances": "i{0..9}"}
    trials = sweep.tune(both | {"instances": "i{101..106}", "tune": tune}, **OPTIONS)
    found = json.loads(Path("sweep-store/campaigns/c/study.json").read_text())["verdict"]
    paired = found["paired"]
    assert (found["word"], trials["improved"][0].as_py()) == (row["verdict"], row["verdict"] == "better")
    assert (paired["p"], paired["better"], paired["worse"]) == (
        pytest.approx(row["Holm p"]),
        row["better"],
        row["worse"],
    )
    size, column = ("per_cent", "change %") if average == "relative" else ("difference", "change")
    assert list(paired[size].values()) == pytest.approx([row[column], row["low"], row["high"]])


def test_a_second_objective_that_one_side_lacks_decides_nothing(config):
    both = config("Outcome(100, objective2=None if new else 50 + i)")
    assert sweep.compare(both, **OPTIONS).select(["verdict", "same"]).to_pylist() == [
        {"verdict": "no clear difference", "same": 12}
    ]
    assert "second objective" not in findings()


def test_a_ranking_crowns_no_setting_whose_average_is_worse(config):
    body = "190 + i if x == 2 else 1 / 0 if seed == 0 else 100 + i"
    sweep.compare(config(body, grid={"x": [1, 2, 3]}, seeds=10), **OPTIONS)
    text = findings()
    assert "an average of the objective is better with “x=1” and “x=3”" in text
    assert "averages disagree" not in text
    assert {row["near best"].lower() for row in table("summary")} == {"true"}


def test_copies_among_the_instances_get_a_warning(project):
    project.write("t.py", "def f(path, seed, x=0):\n    return len(path.read_text()) + x")
    Path("a.txt").write_bytes(b"1\n2\n")
    Path("b.txt").write_bytes(b"1\r\n2\r\n")
    sweep.compare({"name": "c", "solver": "t.py:f", "instances": "*.txt", "grid": {"x": [0, 1]}}, **OPTIONS)
    assert "copies of others, such as b of a" in findings()


def test_a_setting_that_loses_on_every_instance_is_not_near_the_best(config):
    sweep.compare(config("100 + x + i / 7", grid={"x": [1, 0, *range(2, 11)]}), **OPTIONS)
    assert "not clearly ahead" not in findings()
    assert [row["setting"] for row in table("summary") if row["near best"].lower() == "true"] == ["x=0"]


def test_a_ratio_of_times_from_different_commands_gets_a_warning(config):
    both = config("100 + i")
    sweep.compare(both, **OPTIONS)
    assert "different commands" not in findings()
    both["variants"]["later"] = {"params": {"x": 1}}
    sweep.compare(both, **OPTIONS)
    assert findings().count("by different commands, so the speed of the machine may have decided that ratio") == 1


@pytest.mark.parametrize("objective", ["1.7976931348623157e308", "1e299", "-1e299"])
@pytest.mark.parametrize("average", ["relative", "plain"])
def test_a_huge_objective_gives_a_verdict_and_a_report(config, objective, average):
    (row,) = sweep.compare(config(f"{objective} if new else 100 + i", seeds=2, average=average), **OPTIONS).to_pylist()
    assert row["verdict"] == ("better" if objective.startswith("-") else "worse")
    assert "nan" not in findings()


def test_two_seeds_that_a_generator_takes_for_one_are_pointed_out(config, caplog):
    sweep.run(config("100 + i + seed", seeds=3), **OPTIONS)
    sweep.run(config("100 + i", seeds=3), **OPTIONS)
    assert "give the same objective" not in caplog.text
    sweep.run(config("100 + i + max(1, seed)", seeds=3), **OPTIONS)
    assert "seeds 0 and 1 give the same objective everywhere" in caplog.text


def test_a_short_logarithmic_axis_has_numbers():
    axes = new_axes()
    axes.set(xscale="log", xlim=(0.022, 0.042))
    plain_log_ticks(axes.xaxis)
    axes.figure.canvas.draw()
    assert {"0.03", "0.04"} <= {label.get_text() for label in axes.get_xticklabels(minor=True)}
