"""A script that another tuner would call, with the parameters that a file declares."""

import shlex
from abc import abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import Any

from sweep.api import InputError, Parameters
from sweep.api.errors import Unfit
from sweep.api.hashing import digest, hash_content
from sweep.code.scanning.scan import Code
from sweep.programs.description import Description
from sweep.programs.runners.parameters import ParameterFile
from sweep.programs.runners.space import RunnerSpace
from sweep.programs.solver import ProgramSolver

Words = list[Path | str]  # an instance: a file or a name, then any arguments of its own


class RunnerSolver(ProgramSolver):
    """An irace target-runner or a SMAC wrapper."""

    def __init__(self, description: Description, folder: Path, root: str = "") -> None:
        convention = description.irace or description.smac
        assert convention
        self._convention = convention
        self._folder = folder
        self._root = root
        self._declaring = [self.path(name) for name in (convention.parameters, convention.forbidden) if name]
        self.space = RunnerSpace(self.read_space(self._declaring))
        super().__init__(description, folder, root)
        self.parameters = self.space.model(self.name)

    @abstractmethod
    def read_space(self, files: list[Path]) -> ParameterFile:
        """Reads the file of parameters, and that of forbidden combinations if there is one."""

    @abstractmethod
    def conventions(self) -> list[Any]:
        """What decides how the program is called, apart from its command and its switches."""

    @abstractmethod
    def switches(self, params: Parameters) -> list[str]:
        """The words that pass these parameters to the program."""

    def own_files(self) -> list[Path]:
        return [*super().own_files(), *self._declaring]

    def folders(self) -> list[Path]:
        return [self._folder, Path(str(self.path(self._convention.directory)).removeprefix(self._root))]

    def code(self) -> Code:
        """Wider ranges and new rules keep the runs; other switches do not."""
        code = super().code()
        return replace(code, parts={**code.parts, "its switches": hash_content(self.passing())})

    def passing(self) -> list[Any]:
        """All that decides how parameters are passed."""
        return [*((name, own.switch) for name, own in self.space.file.parameters.items()), *self.conventions()]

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


def _identity(word: Path | str) -> Any:
    return [word.name, word.is_file() and digest(word.read_bytes())] if isinstance(word, Path) else word
