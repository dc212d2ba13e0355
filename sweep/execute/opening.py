"""Choosing the way in which runs are made: in this process, or on Ray."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager

from sweep.api import InputError
from sweep.campaign.keys.limits import Limits
from sweep.execute.cores import usable_cores
from sweep.execute.pool import Pool, SerialPool


def check_workers(workers: int | None, address: str | None) -> None:
    if workers is not None and workers < 0:
        raise InputError(f"--workers is {workers}, but must be at least 0. Leave it out to use every core.")
    if workers == 0 and address:
        raise InputError("--workers 0 runs without Ray, so it cannot go with --address. Leave one out.")
    meant = os.environ.get("RAY_ADDRESS", address) if address == "auto" else address
    if meant and "://" in meant:
        source = "--address" if meant == address else "RAY_ADDRESS"
        raise InputError(
            f"{source} is {meant}, but railsweep works through neither Ray Client nor Ray's dashboard. Run it on a "
            "node of the cluster, such as the head, with --address HEAD:PORT, where the port is usually 6379."
        )


def workers_for(workers: int | None, cpus: int) -> int:
    """On this machine, where each run takes `cpus`."""
    return max(1, usable_cores() // cpus) if workers is None else workers


@contextmanager
def open_pool(workers: int | None, address: str | None, limits: Limits, counts_cpu: bool = False) -> Iterator[Pool]:
    """No workers means no Ray; None means every core. Each run takes the CPUs and the memory of `limits`.

    The CPU time of a process that a run abandons is seen only outside this process, so `counts_cpu` keeps runs there.
    """
    if workers == 0:
        with closing(SerialPool(counts_cpu)) as serial:
            yield serial
        return
    from sweep.execute.ray_session import ray_session

    cpus = limits.cpus
    with ray_session(cpus * workers_for(workers, cpus), address) as local:
        from sweep.execute.ray_pool import RayPool

        pool = RayPool(local, None if local else workers, cpus, limits.memory)
        try:
            yield pool
        finally:
            if not local:
                pool.cancel()
