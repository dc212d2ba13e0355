"""A private folder for a Ray that railsweep starts. Whatever runs in it is ended with it."""

import os
import re
import shutil
import site
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sweep.execute.orders import REAL_HOME, THREAD_COUNTS

# Despite its name, this makes Ray listen on loopback alone, on every system.
ON_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
# Under `uv run`, Ray would send the present folder to its workers and start each through uv.
UV_HOOK = "RAY_ENABLE_UV_RUN_RUNTIME_ENV"
QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0", UV_HOOK: "0"}
START_ATTEMPTS = 2  # on a busy machine, Ray's parts may not find each other in time
_LONGEST_TEMP_PATH = 25  # Ray's socket paths go below it, and must fit in 103 bytes
_START_WAIT = "RAY_raylet_start_wait_time_s"
_PATIENCE = "60"  # seconds for each attempt, which is twice Ray's own; it waits as long for a part that has crashed
_ERROR = re.compile(r"^\[[^]]* [CE] \d|error|fail|exception|what\(\)|cannot|unable", re.IGNORECASE)
_STAMP = re.compile(r"^\[[^]]*\]")  # the time and level of a line of Ray's
_LONGEST_CAUSE = 300


@contextmanager
def ray_home(*others: Path) -> Iterator[Path]:
    """A new folder. It goes afterwards, even if this process is killed, and so do the `others`."""
    temp = tempfile.gettempdir()
    home = Path(tempfile.mkdtemp(prefix="sweep", dir=temp if len(temp) <= _LONGEST_TEMP_PATH else "/tmp"))
    command = [sys.executable, "-P", "-m", "sweep.execute.janitor", *map(str, (home, *others))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as janitor:
        try:
            # Without this file in its home, Ray's head asks cloud metadata addresses where it is running.
            (home / "ray_bootstrap_config.yaml").write_text("{}\n")
            yield home
        finally:
            janitor.communicate(b"done")


def environment_for(home: Path) -> dict[str, str]:
    """What to add to this process's environment, for a Ray that is started in this home."""
    entries = filter(None, os.environ.get("PYTHONPATH", "").split(":"))
    return {
        "HOME": str(home),
        REAL_HOME: str(Path.home()),
        "PYTHONPATH": ":".join(str(Path(entry).absolute()) for entry in entries),
        "PYTHONUSERBASE": site.getuserbase(),  # packages installed with --user must stay in reach
        "SPT_NOENV": "1",  # or Ray's process titles overwrite the environment, by which the janitor knows them
        "RAY_AUTH_MODE": "token",
        _START_WAIT: os.environ.get(_START_WAIT, _PATIENCE),
        **QUIET,
        **dict.fromkeys(THREAD_COUNTS, "1"),
    }


def cause_of_failure(home: Path, said: str) -> str:
    """One line: the first complaint of one of Ray's parts, or else the last of what Ray `said` itself."""
    logs = sorted(home.glob("session_2*/logs/*.err"), key=lambda log: not log.name.startswith(("gcs", "raylet")))
    for log in logs:
        with suppress(OSError):
            line = next(filter(_ERROR.search, log.read_text(errors="replace").splitlines()), "")
            if complaint := " ".join(_STAMP.sub("", line).split()):
                return f"{log.stem}: {complaint[:_LONGEST_CAUSE]}"
    return " ".join((said.strip().splitlines() or ["it gave no reason"])[-1].split())[:_LONGEST_CAUSE]


def keep_logs(home: Path) -> Path:
    """Copies them to a folder that stays."""
    kept = Path(tempfile.mkdtemp(prefix="railsweep-ray-logs-"))
    for logs in home.glob("session_2*/logs"):
        with suppress(OSError):
            shutil.copytree(logs, kept, dirs_exist_ok=True)
    return kept
