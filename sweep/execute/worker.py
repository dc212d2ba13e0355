"""What a Ray worker does with a batch of runs."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from sweep.api.errors import Unfit
from sweep.execute.cores import usable_cores
from sweep.execute.orders import Placed, Task, Workplace
from sweep.execute.result import Result
from sweep.execute.shipping import Parcel, unpack
from sweep.execute.supervisor import Supervisor


class Batch(NamedTuple):
    workplace: Workplace
    tasks: Sequence[tuple[Task, int]]  # each with the position of its solver's files in the cargo
    runs: Sequence[tuple[int, int, int]]  # task, position of the instance in the cargo, seed
    patience: float  # seconds after which the remaining runs are handed back
    deadline: float  # by the wall clock; no run starts after it


class Cargo(NamedTuple):
    """A solver or an instance, put into Ray's object store once."""

    parcel: Parcel
    pickled: bytes = b""


_supervisors: dict[Workplace, Supervisor] = {}
cores_of_worker = cache(usable_cores)


def work(batch: Batch, cargo: Sequence[Cargo]) -> tuple[list[Result], str | None]:
    """Results for the first runs, and why this node is unfit, if it is.

    A batch that proves slow is cut short, and the driver deals out the rest.
    """
    if batch.workplace not in _supervisors:
        while _supervisors:
            _supervisors.popitem()[1].close()
        _supervisors[batch.workplace] = Supervisor(batch.workplace)
    supervisor = _supervisors[batch.workplace]
    patient_until = time.monotonic() + batch.patience
    results: list[Result] = []
    try:
        roots = [unpack(item.parcel) for item in cargo]
        tasks = [_rooted(task, roots[position]) for task, position in batch.tasks]
        placed = [
            Placed(item.pickled, {name: root + name for name in item.parcel.files})
            for item, root in zip(cargo, roots, strict=True)
        ]
        for task, instance, seed in batch.runs:
            if time.time() > batch.deadline:
                break
            results.append(supervisor.run(tasks[task], placed[instance], seed))
            if time.monotonic() > patient_until:
                break
    except Unfit as error:
        return results, str(error)
    return results, None


def _rooted(task: Task, root: str) -> Task:
    if root:
        Path(root + task.solver.folder).mkdir(parents=True, exist_ok=True)
    return task._replace(solver=replace(task.solver, root=root))
