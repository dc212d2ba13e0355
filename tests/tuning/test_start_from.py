"""Studies that start from an earlier study, an ablation or a winner's file."""

import shutil

import pytest
import yaml

import sweep
from sweep import InputError
from tests.tuning.planted import OPTIONS, SOLVER, Study, config


@pytest.fixture
def old(project):
    return Study(project, config("old", runs=300))


def test_old_runs_guide_a_short_study_and_never_count_as_its_own(project, old):
    project.write("s.py", SOLVER.replace("BEST_Y = 0.8", "BEST_Y = 0.81"))
    new = Study(project, config("new", runs=60, start_from="old"))
    assert (new.trials[0]["x"], new.trials[0]["y"]) == pytest.approx((0.25, 0.81), abs=0.08)
    challengers = [row for row in new.trials if row["trial"] != "defaults"]
    assert sum(abs(row["y"] - 0.8) < 0.2 for row in challengers) > 0.6 * len(challengers)
    first = next(row for row in new.trials if row["trial"] == "trial 1")
    assert (first["x"], first["y"]) == (old.trials[0]["x"], old.trials[0]["y"])
    assert not set(sweep.export("new")["key"].to_pylist()) & set(sweep.export("old")["key"].to_pylist())
    assert new.record["start"]["runs"] > 200


def test_a_far_move_is_followed_and_judged_against_the_old_winner(project, old):
    project.write("s.py", SOLVER.replace("BEST_Y = 0.8", "BEST_Y = 0.1"))
    new = Study(project, config("new", runs=300, start_from="old"))
    assert new.trials[0]["y"] == pytest.approx(0.1, abs=0.13)
    assert new.record["start"]["word"] == "better"
    assert "On held-out instances, the new winner is better than the earlier winner" in new.text
    assert yaml.safe_load(new.text)["variants"]["earlier"]["params"]["y"] == old.trials[0]["y"]
    assert "against the earlier winner" in new.page()
    assert Study(project, config("new", runs=300, start_from="old")).text == new.text


def test_a_winner_that_is_worse_than_the_old_one_says_so(project, old):
    new = Study(project, config("new", runs=200, start_from="old", space={"x": None, "y": {"from": 0.3, "to": 0.5}}))
    assert new.trials[0]["y"] <= 0.5
    assert new.trials[0]["improved"]
    assert "the new winner is worse than the earlier winner" in new.text
    assert "Keep the earlier one." in new.text


def test_parameters_may_have_come_and_gone(project, old, caplog):
    changed = SOLVER.replace("    x: float", "    z: float").replace("(x - best_x)", "(z - 0.9)").replace("{x}", "{z}")
    project.write("s.py", changed)
    new = Study(project, config("new", runs=200, start_from="old"))
    assert (new.trials[0]["z"], new.trials[0]["y"]) == pytest.approx((0.9, 0.8), abs=0.13)
    assert "sets x, which the solver no longer has" in caplog.text


def test_a_value_that_the_solver_now_refuses_becomes_the_nearest(project, old, caplog):
    project.write("s.py", SOLVER.replace("0.2, tune=(0, 1), ge=0, le=1", "0.2, tune=(0, 0.5), ge=0, le=0.5"))
    new = Study(project, config("new", runs=100, start_from="old"))
    assert new.record["start"]["changes"]["y"]["tuned"] == 0.5
    assert "the earlier winner could not keep its y" in new.text
    assert "no longer takes the value" in caplog.text


def test_a_choice_is_not_swapped_for_one_that_looks_like_it(project):
    choice = 'h: __import__("typing").Literal["on", "7"] = parameter("on", tune=("on", "7")),\n    idle:'
    project.write("s.py", SOLVER.replace("idle:", choice))
    project.write("mine.yaml", "params: {h: '007', y: 0.8}")
    start = Study(project, config(runs=40, start_from="mine.yaml")).record["start"]
    assert (list(start["changes"]), start["altered"]) == (["y"], ["h"])


def test_instances_that_chose_an_earlier_winner_are_never_held_out(project, old, caplog):
    trained = set(old.record["training"])
    second = Study(project, config("second", instances="i{21..60}", runs=60, start_from="old", test_share=0.7))
    assert second.record["test"]
    assert not trained & set(second.record["test"])
    third = Study(project, config("third", instances="i{1..70}", runs=60, start_from="second", test_share=0.9))
    assert not (trained | set(second.record["training"])) & set(third.record["test"])

    listed = config("listed", instances="i{71..80}", runs=60, start_from="old", test_instances=[min(trained), "i99"])
    assert Study(project, listed).record["test"] == ["i99"]
    assert f"old has trained on {min(trained)}" in caplog.text
    with pytest.raises(InputError, match="has trained on every instance that could be held out"):
        sweep.tune(config("none", instances=sorted(trained), runs=60, start_from="old"), **OPTIONS)


def test_a_file_brings_its_study_if_that_can_be_found(project, old):
    shutil.copy(old.folder / "winner.yaml", "copy.yaml")
    assert Study(project, config("copy", runs=40, start_from="copy.yaml")).record["start"]["runs"] > 200
    sweep.tune(config("apart", runs=40, start_from=old.folder / "winner.yaml"), store="other", **OPTIONS)
    assert "earlier runs guided" in (project.folder / "other/campaigns/apart/winner.yaml").read_text()
    project.write("mine.yaml", "params: {x: 0.25, y: 0.8}")
    alone = Study(project, config("alone", runs=60, start_from="mine.yaml"))
    assert "training instances are not known" in alone.text
    assert (alone.trials[0]["x"], alone.trials[0]["y"]) == pytest.approx((0.25, 0.8), abs=0.1)


def test_the_verdict_says_that_a_held_value_has_replaced_the_old_winner_s(project, old):
    new = Study(project, config("new", runs=60, start_from="old") | {"params": {"y": 0.1}})
    assert "the earlier winner could not keep its y" in new.text


def test_the_old_winner_gets_today_s_budget(project):
    Study(project, config("old", runs=100) | {"params": {"iterations": 5000}})
    Study(project, config("new", runs=100, start_from="old") | {"params": {"iterations": 7}})
    assert set(sweep.export("new")["iterations"].to_pylist()) == {7}


def test_the_winner_for_this_budget_is_taken_from_a_study_of_several(project):
    each = Study(project, config("each", "budget", runs=400, for_each={"iterations": [100, 10_000]}))
    given = config("new", runs=60, start_from="each") | {"params": {"follows": "budget", "iterations": 10_000}}
    first = next(row for row in Study(project, given).trials if row["trial"] == "trial 1")
    assert first["x"] == each.trials[1]["x"]


ABLATED = """
import random
from sweep import parameter, solver

@solver(generate=lambda name: int(name[1:]))
def parts(size, seed, weight_good: float = 1.0, weight_bad: float = 1.0, x: float = parameter(0.1, tune=(0, 1))):
    luck = random.Random(f"{size} {seed} {x} {weight_good} {weight_bad}").gauss(0, 0.01)
    return size * (2 - 0.3 * bool(weight_good) + 0.3 * bool(weight_bad) + (x - 0.7) ** 2 + luck)
"""


def test_an_ablation_is_a_start(project):
    project.write("a.py", ABLATED)
    base = {"solver": "a.py:parts", "instances": "i{1..30}"}
    sweep.ablate(base | {"name": "parts", "ablate": {"runs": 200}}, **OPTIONS)
    section = {"runs": 150, "start_from": "parts", "space": {"x": None, "weight_*": "on-off"}}
    new = Study(project, base | {"name": "new", "tune": section})
    assert (new.trials[0]["weight_good"], new.trials[0]["weight_bad"]) == (1, 0)
    assert new.record["start"]["changes"]["weight_bad"]["tuned"] == 0
    assert new.record["start"]["word"] == "better"


@pytest.mark.parametrize("is_listed", [False, True])
def test_initial_takes_a_winner_s_file(project, old, is_listed):
    file = str(old.folder / "winner.yaml")
    new = Study(project, config("new", runs=40, seed=3, initial=[file, {"x": 0.123}] if is_listed else file))
    first = next(row for row in new.trials if row["trial"] == "trial 1")
    assert (first["x"], first["y"]) == (old.trials[0]["x"], old.trials[0]["y"])
    assert "start" not in new.record


def test_a_winner_as_params_is_said_to_be_held(project, caplog):
    project.write("s.py", SOLVER)
    project.write("some.yaml", "params: {x: 0.3, y: 0.7}")
    sweep.tune(config(runs=40) | {"params": "some.yaml"}, dry_run=True)
    assert "are held, and not tuned: x and y" in caplog.text
    assert "tune.start_from" in caplog.text
    project.write("all.yaml", "params: {x: 0.3, y: 0.7, idle: 0}")
    with pytest.raises(InputError, match=r"are held, and not tuned.*tune\.start_from"):
        sweep.tune(config(runs=40) | {"params": "all.yaml"}, dry_run=True)


def test_mistakes_are_named(project, old):
    sweep.run({"name": "plain", "solver": "s.py:bowl", "instances": "i1"}, **OPTIONS)
    project.write("empty.yaml", "name: nothing")
    for name, entry, message in [
        ("new", "olt", "neither a file nor a study.*Did you mean old"),
        ("new", "plain", "no finished study or ablation"),
        ("new", "empty.yaml", "params is missing"),
        ("old", "old", "this study itself"),
        ("old", str(old.folder / "winner.yaml"), "this study itself"),
    ]:
        with pytest.raises(InputError, match=message):
            sweep.tune(config(name, runs=40, start_from=entry), **OPTIONS)
