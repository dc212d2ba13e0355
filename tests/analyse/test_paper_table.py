"""The LaTeX table by instance."""

import shutil
import subprocess
from pathlib import Path

import pytest

import sweep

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
        "a": ["textbf{10.00}", "11.0000", "1.0000", "11.00", "textbf{10.9999}", "0.0000"],
        "b": ["textbf{20.00}", "21.0000", "1.0000", "21.00", r"20.9999$^\dagger$", "0.0000"],
        "Mean": ["textbf{15.0000}", "16.0000", "1.0000", "15.9999", r"15.9999$^\dagger$", "0.0000"],
    }


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX with booktabs")
def test_latex_compiles_it(project, table):
    project.write(
        "p.tex", r"\documentclass{article}\usepackage{booktabs}\begin{document}" + f"\n{table}\\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "p.tex"], stdin=subprocess.DEVNULL, capture_output=True)
    assert done.returncode == 0, done.stdout
