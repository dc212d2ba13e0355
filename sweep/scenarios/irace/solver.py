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
from sweep.programs.solver import ProgramSolver, fill
from sweep.scenarios.irace.parameters import ParameterFile, read_parameters
from sweep.scenarios.irace.space import IraceSpace
from sweep.sources.scan import Code

_EVALUATOR_ARGUMENTS = ("{configurationID}", "{instanceID}", "{seed}", "{instance}", "1", "{configurationID}")
Words = list[Path | str]  # an instance: a file or a name, then any arguments of its own


class IraceSolver(ProgramSolver):
    """An irace target-runner."""

    def __init__(self, description: Description, folder: Path, root: str = "") -> None:
        convention = description.irace or description.smac
        assert convention
        self._convention = convention
        self._folder = folder
        self._root = root
        self._declaring = [self.path(name) for name in (convention.parameters, convention.forbidden) if name]
        self.space = IraceSpace(self.read_space(self._declaring))
        super().__init__(description, folder, root)
        self._evaluator = convention.evaluator and self._program(convention.evaluator)
        self.parameters = self.space.model(self.name)

    def read_space(self, files: list[Path]) -> ParameterFile:
        return read_parameters(files[0], files[1] if files[1:] else None, self._convention.digits)

    def own_files(self) -> list[Path]:
        return [*super().own_files(), *self._declaring]

    def folders(self) -> list[Path]:
        return [self._folder, Path(str(self.path(self._convention.directory)).removeprefix(self._root))]

    def code(self) -> Code:
        """Wider ranges and new rules keep the runs; other switches do not."""
        code = super().code()
        return replace(code, parts={**code.parts, "its switches": hash_content(self._switches())})

    def early_version(self) -> str:
        return hash_content([super().early_version(), self._switches()])[:16]

    def _switches(self) -> list[Any]:
        return [*((name, own.switch) for name, own in self.space.file.parameters.items()), *self.conventions()]

    def conventions(self) -> list[Any]:
        """What else decides how the program is called. Release 0.1.0 passed quotes on, so its runs are then others."""
        texts = [text for own in self.space.file.parameters.values() for text in (own.switch, *own.choices)]
        return ["split as by a shell"] if any(set(text) & set("'\"\\") for text in texts) else []

    def switches(self, params: Parameters) -> list[str]:
        """As irace forms them: each switch joined to its value, and the whole split as a shell would split it."""
        line = " ".join(own.switch + value for own, value in self.space.values(params))
        try:
            return shlex.split(line)
        except ValueError:
            raise ProgramFailed(f"These switches have a quote that is never closed: {line}") from None

    def directory(self) -> Path:
        try:
            (folder := self.path(self._convention.directory)).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Unfit(f"execDir cannot be made ({error}). Name another.") from None
        return folder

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
        switches = self.switches(params)
        values = {
            "configurationID": _number(switches),
            "instanceID": _number([Path(instance[0]).name, *instance[1:]]),
            "seed": seed % 2**31,
            "instance": instance,
            "targetRunnerArgs": switches,
        }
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
        code, output = call(fill(command, values), self.directory())
        self.require_success(code, output)
        return output


def _identity(word: Path | str) -> Any:
    return [word.name, word.is_file() and digest(word.read_bytes())] if isinstance(word, Path) else word


def _number(words: list[Any]) -> int:
    """A run must not depend on its place in a study, so an ID is a hash, not a count."""
    return 1 + zlib.crc32(repr(words).encode()) % (2**31 - 1)
