"""A target-runner, called as irace calls it."""

import shlex
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from sweep.api import InputError, Outcome, Parameters
from sweep.api.errors import Unfit
from sweep.api.hashing import digest, hash_content
from sweep.programs.calling import ProgramFailed, call, ending_of
from sweep.programs.description import Description
from sweep.programs.irace.parameters import read_parameters
from sweep.programs.irace.space import IraceSpace
from sweep.programs.solver import ProgramSolver, fill
from sweep.sources.scan import Code

Words = list[Path | str]  # an instance: a file or a name, then any arguments of its own


class IraceSolver(ProgramSolver):
    """An irace target-runner."""

    def __init__(self, description: Description, folder: Path, root: str = "") -> None:
        irace = description.irace
        assert irace
        self._irace, self._folder, self._root = irace, folder, root
        self._declaring = [self.path(name) for name in (irace.parameters, irace.forbidden) if name]
        forbidden = self._declaring[1] if irace.forbidden else None
        self.space = IraceSpace(read_parameters(self._declaring[0], forbidden, irace.digits))
        super().__init__(description, folder, root)
        self.parameters = self.space.model(self.name)

    def own_files(self) -> list[Path]:
        return [*super().own_files(), *self._declaring]

    def folders(self) -> list[Path]:
        return [self._folder, Path(str(self.path(self._irace.directory)).removeprefix(self._root))]

    def code(self) -> Code:
        """Wider ranges and new rules keep the runs; other switches do not."""
        code = super().code()
        return replace(code, parts={**code.parts, "its switches": hash_content(self._switches())})

    def early_version(self) -> str:
        return hash_content([super().early_version(), self._switches()])[:16]

    def _switches(self) -> list[tuple[str, str]]:
        return [(name, own.switch) for name, own in self.space.file.parameters.items()]

    def load(self, path: Path) -> Words:
        return [path]

    def generate(self, name: str) -> Words:
        try:
            first, *rest = shlex.split(name)
        except ValueError:
            raise InputError(f"The instance {name} has a quote that is never closed. Close it.") from None
        return [self.path(first) if self.path(first).exists() else first, *rest]

    def identify(self, instance: Words, source: Path | str) -> str:
        """A file's name counts too: target-runners often read it."""
        return hash_content([_identity(word) for word in instance])

    def solve(self, instance: Words, params: Parameters, seed: int) -> Outcome:
        switches = self.space.switches(params)
        values = {
            "configurationID": _number(switches),
            "instanceID": _number([Path(instance[0]).name, *instance[1:]]),
            "seed": seed % 2**31,
            "instance": instance,
            "targetRunnerArgs": switches,
        }
        try:
            (folder := self.path(self._irace.directory)).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Unfit(f"execDir cannot be made ({error}). Name another.") from None
        code, output = call(fill(self._command, values), folder)
        self.require_success(code, output)
        try:
            cost, *time = map(float, output.split())
        except ValueError:
            time = [0, 0]
        if len(time) > 1:
            raise ProgramFailed(f"A target-runner must print the cost, perhaps a time, and no more.{ending_of(output)}")
        if cost == float("inf"):
            raise ProgramFailed("The target-runner printed Inf, which rejects the configuration.")
        return Outcome(cost, metrics={"time": time[0]} if time else {})


def _identity(word: Path | str) -> Any:
    return [word.name, word.is_file() and digest(word.read_bytes())] if isinstance(word, Path) else word


def _number(words: list[Any]) -> int:
    """A run must not depend on its place in a study, so an ID is a hash, not a count."""
    return 1 + zlib.crc32(repr(words).encode()) % (2**31 - 1)
