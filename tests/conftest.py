import os
import signal
from pathlib import Path

import pytest

from sweep.execute.collecting import collect_seldom
from tests.project import Project

collect_seldom()
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start hundreds of processes
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it, as would they


LONGEST_FILES = {
    f"test_{name}.py"
    for name in [
        "slurm",
        "contract",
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


def pytest_collection_modifyitems(items):
    """The longest go first, so that no worker ends on one of them alone."""
    items.sort(key=lambda item: item.path.name not in LONGEST_FILES)


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("RAILSWEEP_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "yard").is_dir():
        pytest.skip("the public data is absent; RAILSWEEP_DATA names its folder")
    return folder


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    project = Project(tmp_path)
    yield project
    project.end_processes()
