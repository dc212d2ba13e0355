"""A target-runner, called as irace calls it."""

import os
import re
import shlex
import sys
import tempfile
import zlib
from pathlib import Path
from typing import Any

from sweep.api import Outcome, Parameters
from sweep.api.transcript import TAIL_BYTES
from sweep.programs.calling import ProgramFailed, call, ending_of
from sweep.programs.description import AS_ONE_WORD, Description
from sweep.programs.irace.parameters import read_parameters
from sweep.programs.runners.parameters import ParameterFile
from sweep.programs.runners.solver import Line, RunnerSolver
from sweep.programs.solver import fill

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|Inf")
_EVALUATOR_ARGUMENTS = ("{configurationID}", "{instanceID}", "{seed}", "{instance}", "1", "{configurationID}")


class IraceSolver(RunnerSolver):
    """An irace target-runner."""

    def __init__(self, description: Description, folder: Path, root: str = "") -> None:
        super().__init__(description, folder, root)
        evaluator = self._convention.evaluator
        self._evaluator = evaluator and self._program(evaluator)

    def read_space(self, files: list[Path]) -> ParameterFile:
        return read_parameters(files[0], files[1] if files[1:] else None, self._convention.digits)

    def conventions(self) -> list[Any]:
        """It matters that a shell's rules split the switches only if they have quotes."""
        texts = [text for own in self.space.file.parameters.values() for text in (own.switch, *own.choices)]
        return ["split as by a shell"] if any(set(text) & set("'\"\\") for text in texts) else []

    def switches(self, params: Parameters) -> list[str]:
        """As irace forms them: each switch joined to its value, and the whole split as a shell would split it."""
        line = " ".join(own.switch + value for own, value in self.space.values(params))
        try:
            return shlex.split(line)
        except ValueError:
            raise ProgramFailed(f"These switches have a quote that is never closed: {line}") from None

    def solve(self, instance: Line, params: Parameters, seed: int) -> Outcome:
        switches = self.switches(params)
        values: dict[str, Any] = {
            "configurationID": _number(switches),
            "instanceID": _number([instance.place, *instance.words[1:], seed]),  # irace numbers these pairs too
            "seed": seed % 2**31,
            "instance": self.words_for(instance),
            "targetRunnerArgs": switches,
        }
        values |= {whole: " ".join(values[name]) for name, whole in AS_ONE_WORD.items()}
        output = self._ask(self._command, values)
        if self._evaluator:  # it is told of this configuration alone
            evaluated = self._ask([self._evaluator, *_EVALUATOR_ARGUMENTS], values)
            output = evaluated if len(evaluated.split()) > 1 else f"{evaluated} {output}"
        try:
            cost, *time = map(float, output.split())
        except ValueError:
            time = [0, 0]
        if len(time) > 1:
            raise ProgramFailed(f"A target-runner must print the cost, perhaps a time, and no more.{ending_of(output)}")
        if cost == float("inf"):
            raise ProgramFailed("The target-runner printed Inf, which rejects the configuration.")
        return Outcome(cost, metrics={"time": time[0]} if time else {})

    def _ask(self, command: list[str], values: dict[str, Any]) -> str:
        """irace reads both streams as one. Here standard error counts only if it holds nothing but numbers."""
        with tempfile.TemporaryFile() as errors:
            try:
                code, output = call(fill(command, values), self.directory(), errors=errors)
            finally:
                errors.seek(max(0, errors.seek(0, os.SEEK_END) - TAIL_BYTES))
                said = errors.read().decode(errors="replace")
                sys.stderr.write(said)
        self.require_success(code, output)
        words = [*output.split(), *said.split()]
        return " ".join(words) if len(words) <= 2 and all(map(_NUMBER.fullmatch, words)) else output


def _number(words: list[Any]) -> int:
    """A run must not depend on its place in a study, so an ID is a hash, not a count."""
    return 1 + zlib.crc32(repr(words).encode()) % (2**31 - 1)
