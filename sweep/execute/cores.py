"""How many cores this process may use."""

import os
from pathlib import Path

# What Slurm, Grid Engine, PBS, Torque and LSF have granted. They need not enforce it.
_GRANTS = ("SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC")


def usable_cores() -> int:
    """By affinity, by cgroup quota, and by a scheduler's grant."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    grants = [int(text) for name in _GRANTS if (text := os.environ.get(name, "")).isdecimal()]
    return max(1, min([cores, *grants, *_quotas()]))


def _quotas() -> list[int]:
    cgroup = Path("/sys/fs/cgroup")
    quotas = []
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((cgroup / file).read_text() for file in files).split())
        except (OSError, ValueError):
            continue
        if quota > 0:
            quotas.append(quota // period)
    return quotas
