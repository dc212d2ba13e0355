"""`equal_time` in comparisons and studies. The clock is a metric, so that nothing depends on the machine."""

import json
from pathlib import Path

import pytest

import sweep
from sweep import InputError

OPTIONS = {"workers": 0, "mlflow": False}
# An iteration costs `depth`. Depth gains less than the iterations that it costs would.
SOLVER = """
import math, random, time
from sweep import Outcome, parameter, solver

@solver(generate=lambda name: int(name[1:]))
def toy(size, seed, depth: float = parameter(2.0, tune=(1, 8)), iterations: int = 1000, pause=0.0):
    time.sleep(pause * depth)
    noise = random.Random(repr([size, seed, depth, iterations])).gauss(0, 0.003)
    value = size * math.exp(noise - 0.03 * math.log(depth) - 0.08 * math.log(iterations))
    work = 200 + iterations * depth
    return Outcome(value, metrics={"work": work}, trace=[(1, 0.001, 2 * value), (iterations, work / 1000, value)])
"""
EQUAL = "equal_time: iterations\ntiming: {clock: work}\n"
VARIANTS = "variants: {usual: {}, deep: {params: {depth: 8}}}\n"


@pytest.fixture
def config(project):
    project.write("toy.py", SOLVER)
    return lambda rest, last=10: project.write("c.yaml", f"solver: toy.py:toy\ninstances: ['i{{1..{last}}}']\n{rest}")


def page():
    sweep.report("c", out="r.html")
    return Path("r.html").read_text()


def test_a_variant_cannot_have_its_own_value_of_what_the_grid_varies_and_equal_time_scales(config):
    rest = "grid: {iterations: [500, 2000]}\nvariants: {usual: {}, own: {params: {depth: 8, iterations: 100}}}"
    with pytest.raises(InputError, match=r"variants\.own has its own iterations"):
        sweep.compare(config(EQUAL + rest), **OPTIONS)


def test_a_comparison_turns_round_at_equal_time(config):
    assert sweep.compare(config(VARIANTS), **OPTIONS)["verdict"].to_pylist() == ["better"]
    (row,) = sweep.compare(config(EQUAL + VARIANTS), **OPTIONS).to_pylist()
    assert (row["verdict"], row["time ratio"]) == ("worse", pytest.approx(1, abs=0.03))
    assert sorted(set(sweep.export("c")["iterations"].to_pylist())) == [pytest.approx(250, abs=8), 1000]
    text = page()
    assert "“deep” is worse than “usual” at equal time." in text
    assert "For equal time, iterations is 25" in text
    assert ">seconds<" in Path("r-files/convergence.svg").read_text()


def test_the_calibration_is_kept_when_instances_are_added_and_a_dry_run_makes_none(project, config, caplog):
    sweep.compare(config(EQUAL + VARIANTS), dry_run=True)
    assert "Runs to calibrate 1 setting" in caplog.text
    assert not project.store.exists()
    sweep.compare("c.yaml", **OPTIONS)
    stored = len(project.stored_keys())
    assert sweep.compare(config(EQUAL + VARIANTS, last=12), dry_run=True)["to_run"].to_pylist() == [4]
    sweep.compare("c.yaml", **OPTIONS)
    assert len(project.stored_keys()) == stored + 4


def test_a_grid_over_the_budget_is_made_equal_at_each_of_its_values(config):
    rows = sweep.compare(config(f"{EQUAL}{VARIANTS}grid: {{iterations: [1k, 8k]}}"), **OPTIONS).to_pylist()
    assert [(row["setting"], row["baseline"]) for row in rows] == [
        (f"deep, iterations={count}", f"usual, iterations={count}") for count in (1000, 8000)
    ]
    assert [row["time ratio"] for row in rows] == [pytest.approx(1, abs=0.03)] * 2


def test_without_it_a_slower_winner_is_called_so_in_the_first_sentence(config):
    sweep.compare(config(f"{VARIANTS}params: {{pause: 0.01}}"), **OPTIONS)
    assert "“deep” is better than “usual”, but it takes " in page()
    sweep.tune(config("params: {pause: 0.004}\ntune: {runs: 90, space: {depth: [2, 16]}}", last=20), **OPTIONS)
    headline = Path("sweep-store/campaigns/c/winner.yaml").read_text().splitlines()[0]
    assert "is better than the defaults on held-out instances, but it takes " in headline


@pytest.mark.parametrize(("rest", "depths"), [("", (6, 8)), (EQUAL, (1, 1.3))])
def test_a_study_buys_depth_at_equal_iterations_and_iterations_at_equal_time(config, rest, depths):
    trials = sweep.tune(config(rest + "tune: {runs: 300}", last=20), **OPTIONS)
    assert depths[0] <= (depth := trials["depth"][0].as_py()) <= depths[1]
    assert trials["improved"][0].as_py()
    if rest:
        study = json.loads(Path("sweep-store/campaigns/c/study.json").read_text())
        assert study["changes"]["iterations"]["tuned"] * depth == pytest.approx(2000, rel=0.04)
        assert study["runs"] <= 300
        assert "on held-out instances at equal time." in page()
        Path("sweep-store/campaigns/c/study.json").unlink()
        assert sweep.tune("c.yaml", **OPTIONS).equals(trials)


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("tune: {runs: 99, screen: 10}", "tune.screen cannot go with equal_time"),
        ("tune: {runs: 99, space: {iterations: [9, 99]}}", "which is also tuned"),
        ("tune: {runs: 99}\nmeasure: time\ntimeout: 9s", "cannot go with measure: time"),
        ("tune: {runs: 99}\nper_instance: {iterations: 9}", "which per_instance sets too"),
        ("tune: {runs: 99}\ntiming: {clock: effort}", "the clock effort, but a run reported no such number"),
    ],
)
def test_what_cannot_be_made_equal_is_refused(config, rest, message):
    with pytest.raises(InputError, match=message):
        sweep.tune(config(f"equal_time: iterations\n{rest}"), **OPTIONS)
