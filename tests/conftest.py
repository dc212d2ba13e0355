import os
import signal
from contextlib import ExitStack
from pathlib import Path

import pytest

from sweep.execute.collecting import collect_seldom
from sweep.execute.ray_session import ray_session
from sweep.execute.replaying import Replayer
from tests import skips
from tests.project import Project

collect_seldom()
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start hundreds of processes
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it, as would they


KERNELS, RAY = "kernels", "ray"
LONGEST_FILES = {
    f"test_{name}.py"
    for name in [
        "launcher",
        "slurm",
        "cluster",
        "contract",
        "mlflow_server",
        "team_server",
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
_running_ray = ExitStack()


def pytest_configure(config):
    config.pluginmanager.register(skips)


def _shares_ray(item):
    return item is not None and item.get_closest_marker("shared_ray") is not None


def _group(item):
    """The tests that one worker runs. Those of the built-in problems share one, so that each kernel compiles once."""
    if _shares_ray(item):
        return RAY
    if marker := item.get_closest_marker("xdist_group"):
        return marker.args[0]
    folders = item.path.relative_to(Path(__file__).parent).parts[:-1]
    return KERNELS if folders[:1] == ("solvers",) and "alns" not in folders else ".".join([*folders, item.path.stem])


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The longest groups go first, so that no worker ends on one of them alone."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group(_group(item)))
    items.sort(key=lambda item: (_group(item) != KERNELS, _shares_ray(item), item.path.name not in LONGEST_FILES))


def pytest_runtest_setup(item):
    if _shares_ray(item):
        _running_ray.enter_context(ray_session(2, None))  # which takes the one that is running, if there is one


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(nextitem):
    """The shared Ray ends with the last test that asks for it, so that no other test gets it unawares."""
    if not _shares_ray(nextitem):
        _running_ray.close()


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("RAILSWEEP_DATA", Path(__file__).parents[2] / "shared" / "data")).resolve()
    if not (folder / "yard").is_dir():
        pytest.skip(skips.NO_DATA)
    return folder


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    project = Project(tmp_path)
    replay = Replayer.run

    def counted_replay(*arguments, **options):
        project.checks += 1
        return replay(*arguments, **options)

    monkeypatch.setattr(Replayer, "run", counted_replay)
    yield project
    project.end_processes()
