"""A winner for each budget or class, and whether one setting is enough."""

import shutil

import optuna
import pytest
import yaml
from optuna.storages.journal import JournalFileBackend, JournalStorage

import sweep
from sweep import InputError
from sweep.campaign.config.reading import read_config
from sweep.tuning.accounting.journal import Journal
from sweep.tuning.design.reading import make_design
from tests.tuning.planted import OPTIONS, SOLVER, Study, config

BUDGETS = {"iterations": ["10k", 100, "1k"]}


@pytest.fixture(autouse=True)
def solver(project):
    project.write("s.py", SOLVER)


def test_each_budget_gets_its_own_optimum_and_its_file(project):
    study = Study(project, config(follows="budget", runs=900, for_each=BUDGETS))
    winners = study.trials[:3]
    assert [row["iterations"] for row in winners] == [10_000, 100, 1000]
    assert [row["x"] for row in winners] == pytest.approx([0.9, 0.1, 0.5], abs=0.13)
    assert [row["y"] for row in winners] == pytest.approx([0.8] * 3, abs=0.13)
    assert [row["winner"] and row["improved"] for row in study.trials] == [True] * 3 + [False] * (len(study.trials) - 3)
    assert study.record["runs"] <= 900
    assert study.text.startswith("# One setting is not enough: the best one depends on iterations.")
    assert "looked at once" in study.text

    runs = sweep.export("s").to_pandas()
    counts = runs[runs["instance"].isin(study.record["training"])].groupby("iterations").size()
    assert counts[100] > 2 * counts[1000] > 2 * counts[10_000]

    own = sweep.solve("s.py:bowl", "i3", params=study.folder / "winner-iterations-10000.yaml").to_pylist()[0]
    assert (own["iterations"], own["x"]) == (10_000, winners[0]["x"])
    for_all = sweep.run(study.folder / "winner.yaml", overrides={"seeds": 1}, **OPTIONS)
    assert set(for_all["iterations"].to_pylist()) == {100, 1000, 10_000}

    cases = {case["value"]: case["ranges"]["x"]["values"] for case in study.record["for_each"]["cases"]}
    assert max(cases[100]) < 0.35 < 0.65 < min(cases[10_000])
    page = study.page()
    assert all(title in page for title in ("Each winner under each case", "Best ranges", "winner for iterations=100"))

    storage = JournalStorage(JournalFileBackend(str(study.folder / "optuna.log")))
    told = [optuna.load_study(study_name=name, storage=storage) for name in optuna.get_all_study_names(storage)]
    assert [one.user_attrs["winner"] for one in told] == [row["trial"].partition(" (")[0] for row in winners]


def test_no_difference_is_claimed_where_the_optimum_is_the_same(project):
    study = Study(project, config(runs=600, for_each=BUDGETS))
    assert study.record["for_each"]["answer"] != "the best setting differs"
    assert "not enough" not in study.text
    assert all(row["improved"] for row in study.trials[:3])


def test_one_file_picks_each_class_s_winner_in_run_compare_and_solve(project):
    study = Study(project, config(follows="size", runs=600, for_each={"attribute": "size"}))
    small, large = study.trials[:2]
    assert (small["case"], large["case"]) == ("size 1 to 20", "size 21 to 40")
    assert (small["x"], large["x"]) == pytest.approx((0.1, 0.9), abs=0.13)
    assert [len(case["test"]) for case in study.record["for_each"]["cases"]] == [8, 8]
    assert study.record["for_each"]["answer"] == "the best setting differs"

    file = study.folder / "winner.yaml"
    unseen = {"name": "r", "solver": "s.py:bowl", "instances": ["i20", "i21", "i900"], "params": file}
    assert sweep.run(unseen, **OPTIONS)["x"].to_pylist() == [small["x"], large["x"], large["x"]]
    assert sweep.run(unseen, overrides={"x": 0.3}, **OPTIONS)["x"].to_pylist() == [0.3] * 3
    assert sweep.solve("s.py:bowl", "i77", params=file)["x"].to_pylist() == [large["x"]]
    assert "“tuned” is better than “defaults”" in project.invoke("compare", file, "--workers", 0, "--no-mlflow")
    compared = sweep.export("s-winner").to_pandas()
    assert set(compared.loc[compared["variant"] == "defaults", "x"]) == {0.5}

    with pytest.raises(InputError, match=r"has a setting for each class.*tune\.start_from"):
        sweep.tune(config("t", runs=50, space=["idle"]) | {"params": file}, **OPTIONS)
    again = Study(project, config("again", "size", runs=200, for_each={"attribute": "size"}, start_from="s"))
    assert [row["x"] for row in again.trials[:2]] == pytest.approx([0.1, 0.9], abs=0.13)
    assert "earlier winner" in again.text


def test_six_instances_a_class_show_a_large_difference_and_the_setting_for_all_is_a_compromise(project):
    given = config(follows="kind", instances="i{1..30}", runs=600, for_each={"attribute": "odd"})
    study = Study(
        project, given | {"params": {"follows": "kind", "x": 0.05}, "tune": given["tune"] | {"space": ["x", "y"]}}
    )
    assert [len(case["test"]) for case in study.record["for_each"]["cases"]] == [6, 6]
    assert [(row["case"], row["improved"]) for row in study.trials[:2]] == [("odd=false", True), ("odd=true", True)]
    assert study.record["for_each"]["answer"] == "the best setting differs"
    assert study.record["changes"]["x"]["tuned"] == pytest.approx(0.5, abs=0.1)
    assert sweep.solve("s.py:bowl", "i3", params=study.folder / "winner.yaml")["x"].to_pylist() == [
        study.trials[1]["x"]
    ]


def test_a_parameter_may_count_in_one_case_alone(project):
    space = {"x": None, "y": {"from": 0, "to": 1, "when": {"iterations": 200}}}
    study = Study(project, config(runs=300, space=space, for_each={"iterations": [100, 200]}))
    assert [row["y"] for row in study.trials[:2]] == [0.2, pytest.approx(0.8, abs=0.13)]
    assert study.record["changes"]["y"]["tuned"] > 0.45


def test_a_case_in_which_all_runs_fail_is_named_first(project):
    project.write("s.py", SOLVER.replace("    luck =", "    assert iterations < 150\n    luck ="))
    study = Study(project, config(runs=100, retries=0, for_each={"iterations": [100, 200]}))
    assert study.text.startswith("# At iterations=200, no setting found a solution")
    assert not study.record["for_each"]["cases"][1]["ranges"]


def test_a_text_that_the_study_has_not_seen_gets_the_setting_for_all(project):
    given = config(follows="kind", runs=300, for_each={"attribute": "family"})
    project.write(
        "families.csv", "instance,family\n" + "".join(f"i{n},{'<a/b>' if n % 2 else 'no'}\n" for n in range(41))
    )
    study = Study(project, given | {"attributes": {"table": "families.csv"}})
    assert [row["x"] > 0.5 for row in study.trials[:2]] == [True, False]
    file = study.folder / "winner.yaml"
    assert sweep.solve("s.py:bowl", "i2", params=file)["x"].to_pylist() == [study.trials[1]["x"]]
    other = {"name": "r", "solver": "s.py:bowl", "instances": "i2", "params": file}
    with pytest.raises(InputError, match="family, which is no attribute of i2"):
        sweep.run(other, **OPTIONS)
    for_all = yaml.safe_load((study.folder / "winner-for-all.yaml").read_text())["params"]
    (run,) = sweep.run(other | {"attributes": {"pattern": "(?P<family>i)"}}, **OPTIONS).to_pylist()
    assert run["y"] == for_all["y"]
    assert "<a/b>" not in study.page()


@pytest.mark.parametrize(
    ("instances", "names"),
    [
        ("i{1..60}", ["size 1 to 20", "size 21 to 40", "size 41 to 60"]),
        ("i{1..8}", ["size 1 to 4", "size 5 to 8"]),
        (["i{1..5}", "i1000"], ["size 1 to 3", "size 4 to 1000"]),
    ],
)
def test_a_number_is_cut_into_a_few_classes(instances, names):
    design = make_design(read_config(config(instances=instances, runs=100, for_each={"attribute": "size"})))
    assert [case.name for case in design.each.cases] == names
    assert all(case.test and not set(case.test) & set(case.training) for case in design.each.cases)


def test_a_killed_study_resumes_to_the_same_winners_and_a_finished_one_is_read(project, monkeypatch):
    given = config(follows="budget", runs=300, for_each=BUDGETS)
    expected = sweep.tune(given, store="undisturbed", **OPTIONS).to_pylist()
    note = Journal.note
    entries = iter(range(1000))

    def dying(journal, entry):
        if next(entries) == 150:
            raise KeyboardInterrupt
        note(journal, entry)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Journal, "note", dying)
        sweep.tune(given, **OPTIONS)
    first = Study(project, given)
    assert first.trials == expected
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "note", None)
        assert Study(project, given).text == first.text
    shutil.copy(first.folder / "winner-iterations-100.yaml", first.folder / "winner-mine.yaml")
    Study(project, config(follows="budget", runs=60))
    assert {file.name for file in first.folder.glob("winner*")} == {"winner.yaml", "winner-mine.yaml"}


def test_a_budget_of_solver_time_is_kept_and_each_winner_has_equal_time(project):
    given = config(follows="budget", solver_time=600_000, for_each={"iterations": [100, 1000]})
    study = Study(project, given | {"equal_time": "iterations", "timing": {"clock": "work"}})
    assert 480_000 < sweep.export("s").to_pandas()["work"].sum() < 630_000
    for case in study.record["for_each"]["cases"]:
        params = yaml.safe_load((study.folder / case["file"]).read_text())["params"]
        assert params["iterations"] * (0.5 + params.get("idle", 0.5)) == pytest.approx(case["value"], rel=0.06)
    assert "better than the defaults at equal time" in study.text


@pytest.mark.parametrize("sampler", ["tpe", "random"])
def test_optuna_s_samplers_serve_each_case(project, sampler):
    study = Study(project, config(follows="budget", runs=300, sampler=sampler, for_each={"iterations": [100, 10_000]}))
    assert study.trials[0]["x"] < 0.5 < study.trials[1]["x"]


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"for_each": "iterations"}, "must name one parameter or one attribute"),
        ({"for_each": {"iterations": [1, 2], "x": [0, 1]}}, "must name one parameter or one attribute"),
        ({"for_each": {"iterations": 5}}, "needs a list of at least two values"),
        ({"for_each": {"iterations": [1000, "1k"]}}, "Give it from 2 to 8"),
        ({"for_each": {"iterations": list(range(1, 10))}}, "has 9 different values"),
        ({"for_each": {"iterations": [5, 0]}}, r"tune\.for_each\.iterations has a value that"),
        ({"for_each": {"iteration": [1, 2]}}, "Did you mean iterations"),
        ({"for_each": {"attribute": "sise"}}, "Did you mean size"),
        ({"for_each": {"x": [0, 1]}, "space": ["x", "y"]}, "is also tuned"),
        ({"for_each": BUDGETS, "pareto": True}, "cannot go with for_each"),
        ({"for_each": BUDGETS, "runs": 30}, "Give it at least 60"),
        ({"for_each": BUDGETS, "screen": 50}, "would hide how they differ"),
        ({"for_each": {"attribute": "size"}, "test_instances": ["i99"]}, "size 1 to 20, which has no instance to hold"),
    ],
)
def test_mistakes_are_named(section, message):
    with pytest.raises(InputError, match=message):
        sweep.tune(config(**{"runs": 200} | section), **OPTIONS)


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        ([{"params": {}}, {"up_to": 3}], r"classes\[1\] is never reached"),
        ([{"up_to": 5}, {"up_to": 3}], r"classes\[1\] is never reached"),
        ([{"params": {"z": 1}}], "is not a parameter of bowl"),
        ([{"params": {"x": 7}}], r"classes\[0\]\.params\.x is 7, but must"),
        ([{"up_to": 3, "params": {"x": 1}}], "i9 has size 9, which fits no class"),
    ],
)
def test_mistakes_in_a_file_of_classes_are_named(classes, message):
    params = {"for_each": {"attribute": "size", "classes": classes}}
    with pytest.raises(InputError, match=message):
        sweep.run({"name": "r", "solver": "s.py:bowl", "instances": "i9", "params": params}, **OPTIONS)
