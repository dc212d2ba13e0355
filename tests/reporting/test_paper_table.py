"""The LaTeX table by instance."""

import shutil
import subprocess
from pathlib import Path

import pytest

import sweep
from sweep.reporting.tables.latex import latex_table

NEEDS_LATEX = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX with booktabs")
SOLVER = """
def toy(path, seed, x=0.0):
    if x and seed == 2 and path.stem == "b":
        raise RuntimeError("no luck")
    return float(path.read_text()) + (x if x else seed)
"""


@pytest.fixture
def table(project):
    project.write("toy.py", SOLVER)
    project.run("seeds: 3\nvariants: {'50%_[a]': {}, steady: {params: {x: 0.9999}}}")
    sweep.report("c", out="r.html")
    return Path("r-files/by-instance.tex").read_text()


def test_best_mean_and_deviation_with_the_best_in_bold_and_no_credit_for_failing(table):
    rows = [[cell.strip(" \\") for cell in line.split(" & ")] for line in table.splitlines() if " & " in line]
    assert rows[0][1:] == [r"multicolumn{4}{c}{50\%\_{[}a{]}}", "multicolumn{4}{c}{steady}"]
    figures = {row[0]: row[1:4] + row[5:8] for row in rows[2:]}
    assert figures == {
        "a": ["textbf{10.0000}", "11.0000", "1.0000", "10.9999", "textbf{10.9999}", "0.0000"],
        "b": ["textbf{20.0000}", "21.0000", "1.0000", "20.9999", r"20.9999$^\dagger$", "0.0000"],
        "Mean": ["textbf{15.0000}", "16.0000", "1.0000", "15.9999", r"15.9999$^\dagger$", "0.0000"],
    }


@pytest.fixture
def large_table(project):
    project.write("toy.py", "def toy(path, seed, x=0):\n    return 1e7 + 1000 * abs(x - 3) + float(path.read_text())")
    for number in range(50):
        project.write(f"many/number_{number}.txt", str(number))
    project.run("grid: {x: [0, 1, 2, 3, 4]}", overrides={"instances": ["many/*.txt"], "seeds": 1})
    sweep.report("c", out="r.html")
    return Path("r-files/by-instance.tex").read_text()


def test_a_large_one_is_cut_into_tables_that_agree_on_the_best(large_table):
    tables = large_table.split(r"\begin{tabular}")[1:]
    assert [(table.count("multicolumn"), table.count("number"), table.count("\nMean")) for table in tables] == [
        (3, 25, 0),
        (3, 25, 1),
        (2, 25, 0),
        (2, 25, 1),
    ]
    assert [table.count("textbf") for table in tables] == [0, 0, 50, 52]


def compiled(project, packages, body):
    project.write(
        "p.tex", rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "p.tex"], stdin=subprocess.DEVNULL, capture_output=True)
    assert done.returncode == 0, done.stdout
    return done.stdout.decode()


@NEEDS_LATEX
def test_latex_compiles_it_with_booktabs_alone_and_inside_a_box(project, table):
    compiled(project, "booktabs", r"\begin{table}\centering\input{r-files/by-instance}\end{table}")
    compiled(project, "booktabs,graphicx", r"\resizebox{5cm}{!}{\input{r-files/by-instance}}")


@NEEDS_LATEX
def test_no_table_of_a_report_runs_off_the_page(project, large_table):
    inputs = "\n\n".join(rf"\input{{{file}}}" for file in Path("r-files").glob("*.tex"))
    assert "Overfull" not in compiled(project, "booktabs,graphicx", inputs)


def test_a_small_instance_keeps_its_digits_beside_large_ones(project):
    project.write("toy.py", "def toy(path, seed, x=0):\n    return (1 + x) * float(path.read_text())")
    for name, value in {"small": 0.00123, "usual": 123.456, "other": 234.567, "large": 1e9 + 0.25}.items():
        project.write(f"sizes/{name}.txt", str(value))
    project.run("grid: {x: [0, 1]}", overrides={"instances": ["sizes/*.txt"], "seeds": 1})
    sweep.report("c", out="r.html")
    table = Path("r-files/by-instance.tex").read_text()
    for name, text in {"small": "0.00123", "usual": "123.5", "large": "1000000000"}.items():
        assert rf"{name} & \textbf{{{text}}} & \textbf{{{text}}} &" in table
    assert "| small | 0.0012 | 0.0012 |" in Path("r-files/by-instance.md").read_text()


@NEEDS_LATEX
def test_names_and_errors_as_people_write_them_compile_and_fit(project):
    rows = [["name", "error"], ['[λ]=1 Δ≥2 "q" a--b ?`x Zu\u0308rich', "\x1b[31mtoo\x00 long\x1b[0m " * 40]]
    text = latex_table(rows, [False, False])
    assert "a-{}-b" in text and "31m" not in text and "{lp{8cm}}" in text and "XeLaTeX" not in text
    assert "Overfull" not in compiled(project, "booktabs,graphicx", text)
    assert "XeLaTeX" in latex_table([["name"], ["北京"]], [False])
