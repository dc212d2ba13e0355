"""The engine's loop, compiled around a user's functions. Numba caches only what has a file, so one is written."""

import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from filelock import FileLock
from numba.core.errors import NumbaError

from solvers.alns.compiling import cache_folder, caching_in
from solvers.alns.own.kernels import Copies
from sweep.api.errors import Unfit
from sweep.api.hashing import digest

Kernel = Callable[..., Any]
# `context` holds the user's problem and generator, and an array in which the operators that are running are noted.
_SOURCE = """
import random
import numba
import numpy as np
from solvers.alns.engine import Score, iterate

@numba.njit
def copy_array(source, target):
    for index in range(source.size):
        target.flat[index] = source.flat[index]

@numba.njit
def copy(source, target):
{copies}

@numba.njit
def destroy(operator, context, state, _):
    problem, rng, running = context
    running[0], running[1] = operator, -1
{destroyers}

@numba.njit
def repair(operator, context, state, _, limit):
    problem, rng, running = context
    running[1] = operator
{repairers}
    value = {sign} * float(cost(problem, state))
    return Score(value, value, 1.0)

@numba.njit(cache=True)
def advance(context, states, search, until):
    iterate(destroy, repair, copy, context, states, search, until)

@numba.njit(cache=True)
def begin(problem, state, seed):
    np.random.seed(seed)
    random.seed(seed)
    return {sign} * float(cost(problem, state))
"""
_PLACE = re.compile(r'File "([^"]+)", line (\d+):\n.*\n(?:\s*<source elided>\n)?')
_NOISE = ("Failed in nopython", "During:", "There are", "- Of which", "Overload", "With argument", "No match")


class Loop:
    def __init__(
        self, destroy: Sequence[Kernel], repair: Sequence[Kernel], cost: Kernel, sign: int, arrays: int
    ) -> None:
        """`arrays` is the length of the state's tuple, or 0 for a state that is one array."""
        self._copies = Copies(compiled=True)
        kernels = {f"operator_{number}": self._copies.of(one) for number, one in enumerate([*destroy, *repair])}
        kernels["cost"] = self._copies.of(cost)
        steps = [f"[{index}]" for index in range(arrays)] or [""]
        source = _SOURCE.format(
            copies="\n".join(f"    copy_array(source{step}, target{step})" for step in steps),
            destroyers=_calls(range(len(destroy))),
            repairers=_calls(range(len(destroy), len(destroy) + len(repair))),
            sign=sign,
        )
        name = f"loop_{digest(f'{source} {self._copies.digest}'.encode())}"
        self._folder = cache_folder(Path(__file__).parent) / name
        self._folder.mkdir(exist_ok=True)
        with self._alone():
            module = _module(self._folder / "loop.txt", name, source, kernels)
        self.advance = module.advance
        self.begin = module.begin

    def compile_for(self, context: Any, states: Any, search: Any) -> None:
        """Raises Unfit, naming the user's line, if one of their functions does not compile."""
        try:
            with self._alone():
                self.begin.compile(tuple(map(numba.typeof, (context[0], states[0], 0))))
                self.advance.compile(tuple(map(numba.typeof, (context, states, search, 0))))
        except NumbaError as error:
            raise Unfit(self._explain(str(error))) from None

    def _alone(self) -> FileLock:
        """So that one worker compiles, and the others load what it made."""
        return FileLock(self._folder / ".lock")

    def _explain(self, message: str) -> str:
        """Numba names the innermost place first."""
        message = re.sub(r"\x1b\[[0-9;]*m", "", message)
        files = {os.path.abspath(file): file for file in self._copies.files}  # noqa: PTH100
        places = [(os.path.abspath(found[1]), found[2]) for found in _PLACE.finditer(message)]  # noqa: PTH100
        where = next((f"{files[file]}:{line}" for file, line in places if file in files), min(self._copies.files))
        lines = [line.strip() for line in message.partition('File "')[0].splitlines()]
        reason = " ".join([line for line in lines if line and not line.startswith(_NOISE)][:2])
        return f"{where}: Numba cannot compile this ({reason[:400]}). Correct it, or keep to what Numba supports."


def _calls(numbers: range) -> str:
    return "\n".join(
        f"    if operator == {number}:\n        operator_{number}(problem, state, rng)" for number in numbers
    )


def _module(file: Path, name: str, source: str, kernels: dict[str, Any]) -> ModuleType:
    """It is not imported, since it would then count as a part of the user's code."""
    if not file.exists() or file.read_text() != source:
        file.write_text(source)
    module = sys.modules[name] = ModuleType(name)
    vars(module).update(kernels)
    with caching_in(file.parent):
        exec(compile(source, file, "exec"), vars(module))
    return module
