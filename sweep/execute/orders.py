"""What a process is told, to run a run that it has never heard of."""

import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

from sweep.campaign.keys.limits import Limits
from sweep.campaign.keys.runs import Setting
from sweep.code.found import SolverAddress
from sweep.code.memory.copying import pickled

REAL_HOME = "RAILSWEEP_REAL_HOME"
THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "JULIA_NUM_THREADS",
)


class Workplace(NamedTuple):
    """Each pool has its own, so that no process serves it with code that was imported for an earlier one."""

    token: str
    folder: str

    @classmethod
    def here(cls) -> "Workplace":
        return cls(uuid.uuid4().hex, os.path.abspath("."))  # noqa: PTH100


class Task(NamedTuple):
    """The part of a run that many share."""

    solver: SolverAddress
    params: bytes  # pickled, because their values' classes may exist only once the solver is loaded
    limits: Limits
    outputs: frozenset[str]  # the files that the solver is known to write


class Placed(NamedTuple):
    """An instance, and where the files that it names are on this machine, if elsewhere."""

    pickled: bytes
    moved: Mapping[str, str]


@lru_cache(maxsize=4096)
def task_of(setting: Setting) -> Task:
    with setting.solver.imports:
        return Task(
            setting.solver.address, pickled(dict(setting.params)), setting.limits, setting.solver.version.written
        )


@contextmanager
def environment_with(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
