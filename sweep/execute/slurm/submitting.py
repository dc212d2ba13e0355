"""Handing batch scripts to Slurm."""

import logging
import os
import shutil
import subprocess

from sweep.api import InputError

log = logging.getLogger("sweep")

_OF_SLURM = ("SLURM_", "SLURMD_", "SRUN_")
# These are a site's or a user's settings. The rest describe the allocation from which a job is submitted.
_SETTINGS = {
    *("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT", "SLURM_ACCOUNT", "SLURM_MPI_TYPE"),
    *("SLURM_TASK_PROLOG", "SLURM_TASK_EPILOG", "SLURM_TIME_FORMAT", "SLURM_DEBUG_FLAGS"),
}


def submit(script: str) -> int:
    """Returns the exit code of sbatch, which with its --wait is the job's."""
    return _sbatch(script).returncode


def submit_in_turn(array: str, closing: str) -> int:
    """The closing job starts when every job of the array has ended, in whatever way."""
    answer = _sbatch(array, "--parsable", output=subprocess.PIPE)
    if answer.returncode or not answer.stdout.strip():  # with --test-only, nothing is queued
        return answer.returncode
    job = answer.stdout.split()[-1].partition(";")[0]
    log.info("The shards are job %s. To stop the campaign, cancel the closing job too, or it makes their runs.", job)
    return _sbatch(closing, f"--dependency=afterany:{job}").returncode


def _sbatch(script: str, *options: str, output: int | None = None) -> "subprocess.CompletedProcess[str]":
    if not shutil.which("sbatch"):
        raise InputError(
            "sbatch is not on PATH. Run this on the cluster's login node, or add --dry-run for the script."
        )
    kept = {name: value for name, value in os.environ.items() if name in _SETTINGS or not name.startswith(_OF_SLURM)}
    return subprocess.run(["sbatch", *options], input=script, stdout=output, text=True, env=kept)
