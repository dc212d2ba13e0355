"""With RAILSWEEP_STRICT_SKIPS set, as .ci/run sets it, a skip for any reason but these fails the run."""

import os

import pytest

NO_DATA = "the public data is absent; RAILSWEEP_DATA names its folder"
NO_HISTORY = "needs the repository's history"
ALLOWED = {NO_DATA, NO_HISTORY}


def _forbidden(config):
    """The terminal's reporter has the reports of every phase and every worker. An expected failure is a skip too."""
    if not os.environ.get("RAILSWEEP_STRICT_SKIPS") or hasattr(config, "workerinput"):
        return []
    reports = config.pluginmanager.get_plugin("terminalreporter").stats
    skips = [(report.nodeid, report.longrepr[2].removeprefix("Skipped: ")) for report in reports.get("skipped", [])]
    skips += [(report.nodeid, f"xfail: {report.wasxfail}") for report in reports.get("xfailed", [])]
    return [(test, reason) for test, reason in skips if reason not in ALLOWED]


def pytest_sessionfinish(session):
    if _forbidden(session.config) and session.exitstatus == pytest.ExitCode.OK:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter, config):
    for test, reason in _forbidden(config):
        terminalreporter.line(f"FAILED {test} - tests/skips.py does not allow this skip: {reason}", red=True)
