import os
import signal
import time
from pathlib import Path

import pytest

from sweep.execute.collecting import collect_seldom
from tests.project import Project

collect_seldom()
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start hundreds of processes
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it, as would they


KERNELS = "kernels"
LONGEST_FILES = {
    f"test_{name}.py"
    for name in [
        "slurm",
        "contract",
        "mlflow_server",
        "nothing_is_lost",
        "study",
        "mlflow",
        "ray",
        "manual",
        "housekeeping",
        "faults",
        "quality_capping",
        "hard_spaces",
        "width",
    ]
}


def _is_slow(item):
    return item.get_closest_marker("slow") is not None


def _group(item):
    """The tests that one worker runs. Those of the built-in problems share one, so that each kernel compiles once."""
    if _is_slow(item):
        return f"slow.{item.path.stem}"
    if marker := item.get_closest_marker("xdist_group"):
        return marker.args[0]
    folders = item.path.relative_to(Path(__file__).parent).parts[:-1]
    return KERNELS if folders[:1] == ("solvers",) and "alns" not in folders else ".".join([*folders, item.path.stem])


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The longest files go first, so that no worker ends on one of them alone. Tests that can be spared go last."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group(_group(item)))
    items.sort(key=lambda item: (_is_slow(item), _group(item) != KERNELS, item.path.name not in LONGEST_FILES))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if _is_slow(item) and time.time() > float(os.environ.get("RAILSWEEP_TEST_DEADLINE", "inf")):
        pytest.skip("it is slow, and RAILSWEEP_TEST_DEADLINE has passed")


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("RAILSWEEP_DATA", Path(__file__).parents[2] / "shared" / "data")).resolve()
    if not (folder / "yard").is_dir():
        pytest.skip("the public data is absent; RAILSWEEP_DATA names its folder")
    return folder


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    project = Project(tmp_path)
    yield project
    project.end_processes()
