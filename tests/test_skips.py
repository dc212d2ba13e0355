"""A run of .ci/run cannot pass by skipping tests."""

import pytest

from tests import skips
from tests.project import ROOT, finish

ALLOWED = f"""
import pytest
def test_passes(): pass
def test_data(): pytest.skip({skips.NO_DATA!r})
def test_history(): pytest.skip({skips.NO_HISTORY!r})
"""
FORBIDDEN = """
import pytest
@pytest.fixture(scope="module")
def tool(): pytest.skip("in a fixture")
def test_fixture(tool): pass
def test_body(): pytest.skip("in the body")
@pytest.mark.skipif(True, reason="by a mark")
def test_mark(): pass
def test_expected(): pytest.xfail("expected")
"""


def run_pytest(project, *arguments, strict="1", code=0):
    env = {"PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "RAILSWEEP_STRICT_SKIPS": strict}
    plugins = "-p", "xdist.plugin", "-p", skips.__name__
    return finish(project.start("-m", "pytest", *plugins, *arguments, program="python", env=env), code)


@pytest.mark.parametrize("workers", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_only_the_named_skips_pass(project, workers):
    project.write("test_allowed.py", ALLOWED)
    assert "1 passed, 2 skipped" in run_pytest(project, "-n", workers)
    project.write("test_forbidden.py", FORBIDDEN)
    project.write("test_module.py", "import pytest\npytest.skip('at collection', allow_module_level=True)")
    lines = run_pytest(project, "-n", workers, code=1).splitlines()
    reasons = {line.partition("does not allow this skip: ")[2] for line in lines if line.startswith("FAILED test_")}
    assert reasons == {"in a fixture", "in the body", "by a mark", "xfail: expected", "at collection"}


def test_any_skip_passes_in_daily_work(project):
    project.write("test_forbidden.py", FORBIDDEN)
    assert "3 skipped" in run_pytest(project, strict="")


def test_this_suite_is_under_the_rule(pytestconfig):
    assert pytestconfig.pluginmanager.is_registered(skips)
