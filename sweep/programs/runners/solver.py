"""A script that another tuner would call, with the parameters that a file declares."""

import os
import shlex
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from sweep.api import InputError, Parameters
from sweep.api.errors import Unfit
from sweep.api.hashing import digest, hash_content
from sweep.code.scanning.scan import Code
from sweep.code.watching.inputs import Handed, handed_in
from sweep.programs.calling import ProgramFailed
from sweep.programs.description import PLACEHOLDER, Description
from sweep.programs.runners.lines import lines_of
from sweep.programs.runners.parameters import ParameterFile
from sweep.programs.runners.space import RunnerSpace
from sweep.programs.solver import ProgramSolver


class Line(NamedTuple):
    """An instance."""

    words: list[Path | str]  # a file, a folder or a name, then any arguments of its own
    place: str  # the first of those, as the scenario's folder sees it
    spelling: str | None = None  # of the first, if it is to be passed as it was written


class RunnerSolver(ProgramSolver):
    """An irace target-runner or a SMAC wrapper."""

    _loads_folders = True

    def __init__(self, description: Description, folder: Path, root: str = "") -> None:
        convention = description.irace or description.smac
        assert convention
        self._convention = convention
        self._folder = folder
        self._root = root
        self._listed: dict[str, str] | None = None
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

    def load(self, path: Path) -> Line:
        return self._line(path, [])

    def generate(self, name: str) -> Line:
        try:
            first, *rest = shlex.split(name)
        except ValueError:
            raise InputError(f"The instance {name} has a quote that is never closed. Close it.") from None
        return self._line(self.path(first) if os.path.exists(self.path(first)) else first, rest)  # noqa: PTH110

    def identify(self, instance: Line, source: Path | str) -> str:
        """A file's name counts too: target-runners often read it. What a folder holds is an input of each run."""
        first, *rest = instance.words
        if not isinstance(first, Path):
            return hash_content(instance.words)
        name = instance.place if first.is_dir() and not rest else first.name
        return hash_content([[name, first.is_file() and digest(first.read_bytes())], *rest])

    def handed(self, instance: Line, params: Parameters, seed: int) -> Iterator[Handed]:
        first, *rest = instance.words
        folder = self.path(self._convention.directory)
        yield from (Handed(name, str(self.path(name)), folder) for name in self.description.files)
        if isinstance(first, Path) and first.is_dir():
            yield Handed("instance", str(first), folder)
        words = [*rest, *(word for word in self._command[1:] if not PLACEHOLDER.search(word))]
        with suppress(ProgramFailed):
            words += self.switches(params)
        yield from handed_in(((str(word), str(word)) for word in words), folder)

    def words_for(self, instance: Line) -> list[str]:
        """On a node that was sent the instance's file, it has another path than its line gives."""
        first, *rest = map(str, instance.words)
        is_at_home = instance.spelling is not None and self._spellings_of_instances().get(first) == instance.spelling
        return [str(instance.spelling) if is_at_home else first, *rest]

    def _line(self, first: Path | str, rest: list[str]) -> Line:
        if isinstance(first, str):
            return Line([first, *rest], first)
        place = os.path.relpath(first, self._folder)
        return Line([first, *rest], place, self._spellings_of_instances().get(str(first)))

    def _spellings_of_instances(self) -> dict[str, str]:
        """By each path that a line of the lists may stand for."""
        if self._listed is None:
            files = [file for name in self._convention.lists if (file := self.path(name)).is_file()]
            lines = [line for file in files for _, line in lines_of(file)]
            texts = [text for line in lines for text in (line, line.split()[0])]
            starts = self._folder, self._folder / self._convention.directory
            self._listed = {os.path.normpath(start / text): text for start in starts for text in texts}
        return self._listed
