import csv
import os
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sweep
from sweep import InputError
from sweep.store.campaigns import Campaign
from sweep.store.tables import Store
from tests.project import ROOT

STEPS = """
from sweep import Outcome, solver

def declared(maximise):
    @solver(generate=lambda name: int(name[1:]), maximise=maximise, name=f"steps{maximise}")
    def steps(size, seed, shift: float = 0, fails_on: int = 0, bound: float = 0, polish: bool = True):
        if size == 99:
            return Outcome(status="infeasible")
        if size == fails_on and seed == 1:
            raise RuntimeError("<b>broke</b>")
        value = 100 * size + seed + shift * size + (not polish)
        return Outcome(value, metrics={"bound": bound * size} if bound else {})
    return steps

steps, climb = declared(False), declared(True)
"""


@pytest.fixture
def compare(project):
    project.write("steps.py", STEPS)

    def run(variants, rest="", instances="i{1..8}", solver="steps"):
        text = f"solver: steps.py:{solver}\ninstances: ['{instances}', i99]\nseeds: 3\nvariants: {{{variants}}}\n{rest}"
        return sweep.compare(project.write("c.yaml", text), workers=0, mlflow=False).to_pylist()

    return run


def table(name):
    """From the last report."""
    return list(csv.DictReader(Path(f"r-files/{name}.csv").read_text().splitlines()))


def test_verdicts_with_holms_correction(compare, project):
    rows = compare("base: , low: {params: {shift: -10}}, high: {params: {shift: 5}}, same: {params: {fails_on: 50}}")
    assert [row["verdict"] for row in rows] == ["better", "worse", "no clear difference"]
    # The unit is the instance: 8 wins give 2 / 2^8 however many seeds there are, times 3 tests.
    assert (rows[0]["better"], rows[0]["Holm p"], rows[0]["effect"]) == (8, pytest.approx(3 * 2 / 256), 1)
    assert rows[0]["change %"] == pytest.approx(-10, abs=0.05)
    output = project.invoke("compare", "c.yaml", "--no-mlflow")
    assert all(text in output for text in ("0 to run", "“low” is better than “base”", "1 instances have no solution"))


def test_maximising_turns_the_verdict_but_not_the_change(compare):
    (row,) = compare("base: , high: {params: {shift: 5}}", solver="climb")
    assert row["verdict"] == "better"
    assert 4.9 < row["low"] <= row["change %"] <= row["high"] < 5


def test_too_few_instances(compare):
    (row,) = compare("base: , low: {params: {shift: -10}}", instances="i{1..5}")
    assert (row["verdict"], row["Holm p"], row["better"]) == ("not enough evidence", None, 5)


def test_one_failure_is_named_but_blocks_no_verdict(compare):
    (row,) = compare("base: , risky: {params: {shift: -10, fails_on: 20}}", instances="i{1..20}")
    assert (row["verdict"], row["better"], row["worse"]) == ("better", 19, 1)
    sweep.report("c", out="r.html")
    assert [(row["failed"], row["objective"]) for row in table("summary")] == [("0", "1051"), ("1", "946")]
    assert table("failures")[0]["error"] == "RuntimeError: <b>broke</b>"


def test_missing_runs_give_no_verdict(compare, project):
    compare("base: , low: {params: {shift: -10}}")
    plan = Campaign(Store(project.store), "c").folder / "plan.parquet"
    members = pq.read_table(plan)
    keys = members["key"].to_pylist()
    keys[30] = "not run yet"
    pq.write_table(members.set_column(0, "key", pa.array(keys)), plan)
    sweep.report("c", out="r.html")
    assert table("comparisons")[0]["verdict"] == "unfinished"
    assert [(row["missing"], row["objective"]) for row in table("summary")] == [("0", "451"), ("1", "")]
    assert "Unfinished: 1 of 54 runs are missing" in Path("r.html").read_text()


def test_a_report_before_any_run_has_finished(compare, project):
    compare("base: , low: {params: {shift: -10}}")
    for name in ("runs", "traces", "operators", "solutions"):
        shutil.rmtree(project.store / name)
    sweep.report("c", out="r.html")
    assert "54 of 54 runs are missing" in Path("r.html").read_text()


def test_gaps_say_what_they_are_gaps_to(compare, project):
    project.write("best.csv", "Known values\nInstance;Best\n1;50,5\nI2.txt;100,5\n")
    for other, rest, label, gap in [
        ("shift: -1", "", "the best run seen", 100 * (101 / 99 + 201 / 198 - 2) / 2),
        ("bound: 80", "", "the exact solver&#39;s bound", 100 * (101 / 80 + 201 / 160 - 2) / 2),
        ("bound: 80", "compare: {best_known: best.csv}", "the best known", 100),
    ]:
        compare(f"base: , other: {{params: {{{other}}}}}", rest, "i{1..2}")
        sweep.report("c", out="r.html")
        assert float(table("summary")[0]["gap %"]) == pytest.approx(gap)
        assert f"Gaps are to {label}" in Path("r.html").read_text()


@pytest.mark.parametrize(
    ("variants", "rest", "message"),
    [
        ("only: ", "", "at least two settings"),
        ("a: , b: {solver: 'steps.py:climb'}", "", "minimises with one that maximises"),
        (
            "a: , b: ",
            "compare: {best_known: no.csv}",
            "c.yaml:5: compare.best_known names no.csv, which does not exist",
        ),
        ("a: , b: ", "compare: {best_known: best.csv}", "best.csv:3: i1 has another value on line 2"),
        ("a: , b: ", "compare: {ablaton: true}", "Did you mean ablation"),
    ],
)
def test_bad_comparisons(compare, project, variants, rest, message):
    project.write("best.csv", "instance,best\ni1,3\ni1,4")
    with pytest.raises(InputError, match=message.replace("names ", "names .*")):
        compare(variants, rest)


def test_one_line_makes_an_ablation(compare):
    assert [(row["setting"], row["verdict"]) for row in compare("", "compare: {ablation: true}")] == [
        ("without polish", "worse")
    ]
    overrides = {"seeds": 1, "iterations": 50, "method": "published"}
    rows = sweep.compare(ROOT / "configs/line-ablation.yaml", workers=0, mlflow=False, overrides=overrides).to_pylist()
    assert [row["setting"] for row in rows][::6] == ["without remove_random", "without adaptation"]
    runs = {run["key"]: run["variant"] for run in sweep.export("line-ablation").to_pylist()}
    calls = sweep.export("line-ablation", table="operators").to_pylist()
    assert not any(row["calls"] for row in calls if runs[row["key"]] == f"without {row['operator']}")


@pytest.mark.slow
def test_the_papers_tables_come_from_one_config(project):
    overrides = {"instances": ["CY-{3,5}-s{1..3}"], "grid.iterations": [10, 50, 200]}
    sweep.compare(ROOT / "configs/yard-paper.yaml", workers=0, mlflow=False, overrides=overrides)
    sweep.report("yard-paper", out="r.html")
    assert [row["setting"] for row in table("summary")] == ["iterations=10", "iterations=50", "iterations=200"]
    assert all(int(row["better"]) + int(row["same"]) + int(row["worse"]) == 6 for row in table("pairwise"))
    assert [row["iterations"] for row in table("outcomes")] == ["60", "300", "1200"]
    assert sum(float(row["calls %"]) for row in table("operators")) == pytest.approx(200)
    assert {(row["attribute"], row["value"]) for row in table("by-attribute")} >= {("trains", "3"), ("trains", "5")}

    overrides = {"instances": ["TT-3-200-4-{5,10}"], "iterations": 1000}
    sweep.compare(ROOT / "configs/line-paper.yaml", workers=0, mlflow=False, overrides=overrides)
    sweep.report("line-paper", out="r.html")
    row = table("by-instance")[0]
    assert row["reference"] == row["exact: objective"] == "53700"
    assert (
        float(row["exact: average_wait"]) <= float(row["published: average_wait"]) < float(row["regular: average_wait"])
    )
    assert not Path("r-files/pairwise.tex").read_text().count("iterations=")
    assert not Path("r-files/by-iterations.svg").exists()


@pytest.mark.slow
def test_the_report_in_a_browser_and_names_that_must_stay_text(project):
    names = ["<script>alert(1)</script>", "=1+1", "a_b% $x$ &"]
    for number, name in enumerate(["<script>", "=1+1", "a_b%"]):
        path = Path(sweep.generate("line", f"TT-3-200-4-5-s{number}")["path"][0].as_py())
        path.rename(f"{name}.yaml")
    variants = {name: {"params": {"eta": 0.1 * i}} for i, name in enumerate(names)}
    grid = {"iterations": [50, 500], "start": ["empty", "regular"]}
    config = {"name": "c", "solver": "line", "instances": ["*.yaml"], "params": {"method": "published"}}
    sweep.compare(config | {"grid": grid, "variants": variants}, workers=0)
    files = {Path(path).name for path in sweep.report("c", out="r.html")["path"].to_pylist()}
    figures = [
        "ranks",
        "profile",
        "by-iterations",
        "heat-map",
        "convergence",
        "time-to-target",
        "operator-calls",
        "operator-weights",
        "best-solution",
    ]
    assert {f"{name}.{suffix}" for name in figures for suffix in ("svg", "pdf")} <= files
    assert [row["instance"] for row in table("by-instance")] == ["<script>", "'=1+1", "a_b%"]
    assert r"a\_b\% \$x\$ \&" in Path("r-files/summary.tex").read_text()
    assert r"\textless{}script\textgreater{}" in Path("r-files/by-instance.tex").read_text()
    assert r"\<script\>" in Path("r-files/summary.md").read_text()
    client, parent, _ = project.mlflow()
    assert "report.html" in [artifact.path for artifact in client.list_artifacts(parent.info.run_id)]

    if not (chromium := os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed; CHROMIUM names its program")
    from playwright.sync_api import sync_playwright

    problems, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(
            executable_path=chromium, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        ).new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: problems.append(what))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url := Path("r.html").absolute().as_uri())
        for width in (1280, 375):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            boxes = [figure.bounding_box() for figure in page.locator("figure > svg").all()]
            assert len(boxes) >= 8
            assert all(box["width"] > 300 and box["height"] > 80 for box in boxes)
        assert page.locator("figure img").evaluate("image => image.naturalWidth") > 0
        assert page.locator("script").count() == 0
        assert all(name in page.inner_text("body") for name in names)
    assert not problems
    assert [address for address in requests if not address.startswith("data:")] == [url]


@pytest.mark.slow
def test_the_report_of_a_study(project):
    overrides = {"tune.runs": 150, "iterations": 200, "tune.pareto": True}
    sweep.tune(ROOT / "configs/line-tune.yaml", workers=0, mlflow=False, overrides=overrides)
    files = {Path(path).name for path in sweep.report("line-tune", out="r.html")["path"].to_pylist()}
    assert {"held-out.svg", "progress.svg", "importance.pdf", "pareto.svg", "the-winners-changes.tex"} <= files
    assert "Wins/ties/losses" in Path("r.html").read_text()


def test_too_many_settings_are_ranked_but_not_tested(compare, project):
    assert compare("", "grid: {shift: {from: 0, to: 101, step: 1}}", "i{1..2}") == []
    output = project.invoke("compare", "c.yaml", "--no-mlflow")
    assert "tested against the best, and not against the first" in output
    assert ", for “shift=0”" in output


def test_a_study_of_instances_alone_plots_its_metric(project):
    family = {
        "name": "TT-3-{minutes}-4-{trains}",
        "grid": {"minutes": [200, 400], "trains": {"from": 2, "to": 4, "step": 1}},
    }
    config = {"name": "c", "solver": "line-regular", "instances": [family]}
    runs = sweep.run(config | {"compare": {"metrics": ["average_wait"], "by": ["trains"]}}, workers=0, mlflow=False)
    assert runs["trains"].to_pylist() == [2, 3, 4] * 2
    sweep.report("c", out="r.html")
    assert "average_wait" in Path("r-files/by-instance-trains.svg").read_text()
    assert not Path("r-files/profile.svg").exists()
