"""Variants that are tables."""

from pathlib import Path

import pytest

import sweep
from sweep import InputError

OPTIONS = {"workers": 0, "mlflow": False}
# Our mean on i1 is 101, and our best of three 91.
SOLVER = "import sweep\n@sweep.solver(generate=str)\ndef f(name, seed): return 90 + int(name[1:]) + 10 * (seed % 3)"
NUMBERS = range(1, 9)


def rows(form):
    return "\n".join(form.format(i=i, low=95 + i, high=105 + i) for i in NUMBERS)


@pytest.fixture
def compare(project):
    project.write("s.py", SOLVER)

    def compare(table, variant="paper: {results: t.csv}", rest="seeds: 3"):
        project.write("t.csv", table)
        text = f"solver: s.py:f\ninstances: ['i{{1..8}}']\nvariants: {{ours: {{}}, {variant}}}\n{rest}"
        found = sweep.compare(project.write("c.yaml", text), **OPTIONS).to_pylist()
        return {row["setting"]: row for row in found}

    return compare


def page():
    sweep.report("c", out="r.html")
    return Path("r.html").read_text()


@pytest.mark.parametrize(
    "table",
    [
        "instance,objective\n" + rows("i{i},{low}"),
        "instance,seed,objective,seconds,x\n" + rows("i{i},7,{low}.5,1,3\ni{i},8,{low}.5,1,3").replace(".5,", ".0,"),
        "\ufeffTable 3\r\n\r\nName;Cost\r\n" + rows("I{i}.txt;{low},0*\r") + "\nAverage;99,5",
        "Instance,n,BKS,Best,Avg,Time (s),Gap (%)\n" + rows("i{i},50,1,1,{low},3,0.1"),
        "Instance,Other,Paper\n" + rows("i{i},{high},{low}"),
        "Instance,Other,,Paper,\n,Best,Avg,Best,Avg\n" + rows("i{i},1,{high},1,{low}"),
        ",Other,,Paper,\nInstance,Best,Avg,Best,Avg\n" + rows("i{i},1,{high},1,{low}"),
        "problem,algorithm,value\n" + rows("i{i},other,{high}\ni{i},paper,{low}"),
    ],
)
def test_a_table_in_any_of_its_forms_gives_the_same_verdict(compare, table):
    row = compare(table)["paper"]
    assert (row["verdict"], row["better"], row["time ratio"]) == ("better", 8, None)
    assert row["change %"] == pytest.approx(-4.79, abs=0.01)


def test_each_method_of_a_table_is_a_variant(compare):
    found = compare("Instance,n,ALNS (2019),HGS,HGS time\n" + rows("i{i},50,{high},{low},2"))
    assert {name: row["verdict"] for name, row in found.items()} == {"ALNS (2019)": "worse", "HGS": "better"}
    chosen = compare(
        "Instance,A,B\n" + rows("i{i},{high},{low}"), "paper: {results: {file: t.csv, columns: {objective: B}}}"
    )
    assert chosen["paper"]["verdict"] == "better"


def test_a_missing_cell_is_no_failure_and_times_are_foreign(compare):
    table = "instance,objective,seconds\n" + rows("i{i},{low},1000").replace("i1,96", "i1,-").replace(
        "i2,97,1000\n", ""
    )
    row = compare(table)["paper"]
    assert (row["verdict"], row["better"], row["worse"], row["failed"]) == ("better", 6, 0, 0)
    text = page()
    assert "It has none for 2 instances" in text and "foreign seconds" in text and "times as long" not in text
    assert "Unfinished" not in text


def test_a_best_of_several_meets_only_our_best_of_as_many(compare):
    table = "instance,best\n" + rows("i{i},{low}")
    with pytest.raises(InputError, match=r"c.yaml:3: .*best_of: 10"):
        compare(table)
    with pytest.raises(InputError, match="seeds must be 10"):
        compare(table, "paper: {results: t.csv, best_of: 10}")
    row = compare(table, "paper: {results: t.csv, best_of: 3}", "seeds: 6")["paper"]
    assert (row["verdict"], round(row["change %"], 1)) == ("worse", 5.3)
    assert "judged by its best of 3 runs" in page()


@pytest.mark.parametrize(("maximise", "verdict"), [("false", "better"), ("true", "worse")])
def test_tables_alone_get_verdicts_a_report_and_mlflow(project, maximise, verdict):
    project.write("t.csv", "Instance,A,B\n" + rows("i{i},{high},{low}") + "\ni9,5,")
    config = project.write("c.yaml", f"variants: {{all: {{results: t.csv}}}}\ncompare: {{maximise: {maximise}}}")
    output = project.invoke("compare", config, *["--no-mlflow"] * (maximise == "true"))
    assert f"“B” is {verdict} than “A”" in output and "not up to date" not in output
    assert f"“B” is {verdict} than “A”" in page()
    assert sweep.status()["name"].to_pylist() == ["c"]
    sweep.forget("c", mlflow=False)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("instance,objective\nx,1", "c.yaml:3: .*none of these instances"),
        ("instance,objective\ni1,5\ni2,6\ni3,1O", "t.csv:4: "),
        ("instance,seed,objective\ni1,1,5\ni1,1,6", "t.csv:3: i1 has the same seed on line 2"),
        ("instance,note\ni1,good", "t.csv:1: no column holds results"),
    ],
)
def test_a_bad_table_is_refused(compare, table, message):
    with pytest.raises(InputError, match=message):
        compare(table)


def test_the_papers_table_has_the_best_known_values_and_marks_new_ones(compare, project):
    project.write("bks.csv", "instance,best\ni1,92\ni2,92")
    compare("instance,objective,seconds\n" + rows("i{i},{low},7"), rest="seeds: 3\ncompare: {best_known: bks.csv}")
    page()
    lines = Path("r-files/by-instance.tex").read_text().splitlines()
    first, second = ([cell.strip() for cell in line.split("&")] for line in lines if line.startswith(("i1", "i2")))
    assert (first[1], first[2], first[4]) == ("92", r"\textbf{91}$^\ast$", "9.78")
    assert second[2] == r"\textbf{92}"


@pytest.mark.parametrize(
    ("table", "failed"),
    [
        ("instance,objective\n" + rows("i{i},TL").replace("TL", "200", 1), 21),
        ("instance,seed,objective,status\n" + rows("i{i},0,200,ok\ni{i},1,200,ok\ni{i},2,,crashed"), 8),
    ],
)
def test_what_a_table_calls_a_failure_is_one(compare, table, failed):
    found = compare(table)["paper"]
    assert (found["verdict"], found["failed"]) == ("worse", failed)


def test_with_best_of_all_gaps_are_those_of_the_best(compare, project):
    project.write("known.csv", "instance,best\n" + "\n".join(f"i{i},{90 + i}" for i in NUMBERS))
    compare(
        "instance,best\n" + rows("i{i},{low}"),
        "paper: {results: t.csv, best_of: 3}",
        "seeds: 3\ncompare: {best_known: known.csv}",
    )
    table = next(Path(path) for path in sweep.report("c")["path"].to_pylist() if path.endswith("by-instance.tex"))
    first = next(line for line in table.read_text().splitlines() if line.startswith("i1 "))
    assert "& 0.00 &" in first and "& 5.49 &" in first and first.count("textbf") == 1


def test_a_table_that_names_no_instance_is_refused(compare):
    with pytest.raises(InputError, match=r"t\.csv:1: no row below these headings names an instance"):
        compare("instance,objective\n" + rows(",{low}"))
