"""The manual builds, is up to date with the code, and its first commands work."""

import inspect
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from tests.project import ROOT

REFERENCE = runpy.run_path(ROOT / "docs/tools/reference.py")


def follow(page, project):
    """Saves each block that starts with a file's name, and runs each block of commands. Returns what they printed."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    printed = ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        if language == "sh":
            done = subprocess.run(["bash", "-ec", block], env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed += done.stdout
        else:
            project.write(block.partition("\n")[0].removeprefix("# "), block)
    return printed


@pytest.mark.slow
def test_the_readmes_example_finds_a_better_temperature_on_eight_held_out_instances(project):
    printed = follow("README.md", project)
    assert "12 training and 8 test instances" in printed
    assert "“temperature=0.1” is better than “temperature=1”" in Path("tour.html").read_text()
    assert "The tuned setting is better than the defaults on held-out instances" in printed


@pytest.mark.slow
def test_the_tutorial_reuses_its_runs_and_tunes(project):
    printed = follow("docs/tutorial.md", project)
    assert "300 runs, 200 stored already" in printed
    assert "12 training and 8 test instances" in printed
    assert len(Path("runs.csv").read_text().splitlines()) == 301


@pytest.mark.slow
def test_the_example_of_cases_has_a_winner_for_each_budget(project):
    printed = follow("docs/cases.md", project)
    assert "At iterations=500, the winner is better than the defaults" in printed
    assert "Best ranges" in Path("budgets.html").read_text()


def test_the_site_builds_without_a_warning(tmp_path):
    done = subprocess.run([sys.executable, "-m", "mkdocs", "build", "-d", tmp_path], cwd=ROOT, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert "sweep.tune" in (tmp_path / "python.html").read_text()


def test_the_pages_that_come_from_the_code_are_up_to_date():
    for file, text in REFERENCE["pages"]().items():
        assert (ROOT / "docs" / file).read_text() == text, "Run `make docs`."


@pytest.mark.parametrize("name", REFERENCE["public_objects"]())
def test_each_public_name_explains_its_arguments(name):
    member = REFERENCE["public_objects"]()[name]
    functions = REFERENCE["public_methods"](member).values() if inspect.isclass(member) else [member]
    for function in functions:
        for argument in inspect.signature(function).parameters.keys() - {"self"}:
            assert re.search(rf"`{argument}`|^ +{argument}: ", function.__doc__, re.MULTILINE), (function, argument)
    for attribute in getattr(member, "__annotations__", ()) if inspect.isclass(member) else ():
        assert f" {attribute}: " in member.__doc__
