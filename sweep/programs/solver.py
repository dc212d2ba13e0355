"""A program, as a solver like any other."""

import json
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from sweep.api import InputError, Outcome, Parameters, Solver, Violation
from sweep.api.errors import Unfit
from sweep.api.hashing import hash_content
from sweep.api.reporting import is_enveloped
from sweep.code.scanning.contents import ELF, head_of, is_file, is_python
from sweep.code.scanning.scan import DESCRIPTION, Code, Scan, portable_name
from sweep.code.scanning.scripts import linked_libraries
from sweep.code.watching.inputs import Handed, handed_in, pieces_of
from sweep.programs.calling import MAX_OUTPUT_BYTES, TIMED_OUT, ProgramFailed, TimeIsUp, call, describe_exit, ending_of
from sweep.programs.declarations import as_text, model_of, unusual_spellings
from sweep.programs.description import NO_OBJECTIVE, PLACEHOLDER, Description
from sweep.programs.output.numbers import NOT_FINITE, number
from sweep.programs.output.outcome import TraceFollower, read_outcome

_LARGEST_COPY = 2**20  # bytes
_BREAK = "\0"  # between two arguments, since none can hold it


class ProgramSolver(Solver[Any, Parameters]):
    """An external program."""

    def __init__(self, description: Description, folder: Path, root: str = "") -> None:
        """`root` comes before every path, on a node that was sent the files."""
        self.description = description
        self._folder = folder
        self._root = root
        self._own: list[Path] = []  # named by a path, and so sent to nodes
        self._installed: list[Path] = []  # found on PATH
        self._command = self._resolved(description.command)
        self._check = self._resolved(description.check or [])
        self._warm_up = self._resolved(description.warm_up or [])
        self._scripts = [file for file in self.named_files() if is_python(file)]
        self._order = [portable_name(file, folder, root) for file in self.named_files()]
        for name in description.files:
            self.include(name)
        scripts = [word for word in description.command[1:2] if self._installed and self.path(word).is_file()]
        self.name = description.name or Path([*scripts, description.command[0]][0]).stem
        self.maximise = description.maximise
        declared = cast(dict[str, Any], description.parameters or {})
        self.parameters = model_of(self.name, declared)
        self._spellings = unusual_spellings(declared)

    def path(self, name: str) -> Path:
        """An absolute path may be of something installed, which a node is to use if it has it."""
        path = Path(os.path.normpath(self._folder / os.path.expanduser(name)))  # noqa: PTH111
        return path if Path(name).is_absolute() and os.path.exists(path) else Path(self._root + str(path))  # noqa: PTH110

    def include(self, name: str) -> Path:
        """Make a file, or all files in a folder, part of the program."""
        if not (path := self.path(name)).exists():
            raise InputError(f"{path} does not exist. Correct the path.")
        below = (file for file in sorted(path.rglob("*")) if file.is_file() and "__pycache__" not in file.parts)
        self._own += below if path.is_dir() else [path]
        return path

    def own_files(self) -> list[Path]:
        """Those that a node is sent."""
        declared = cast(dict[str, Any], self.description.parameters or {}).values()
        texts = [
            text for one in declared for text in (one["default"], *one.get("choices", ())) if isinstance(text, str)
        ]
        return [*self._own, *(self.path(text) for text in texts if is_file(self.path(text)))]

    def named_files(self) -> list[Path]:
        """Those that the description names, whether by a path or on PATH."""
        return [*self._own, *self._installed]

    def folders(self) -> list[Path]:
        """Where the program is, and then any other place from which it may start others."""
        return [self._folder]

    def code(self) -> Code:
        """Defaults and tuning ranges are left out: a run's key has its parameters' values."""
        scan = Scan([], use_hooks=False)
        for file in self._scripts:
            scan.add_script(file)
        for file in self.named_files():
            scan.add_file(file)
        return scan.code(self._folder, self._root, {DESCRIPTION: hash_content([self.calling(), self._order])})

    def as_written(self) -> dict[str, Any]:
        """All of the description that can change a result."""
        ignored = {"name", "build", "parameters", "folder", "files", "irace", "smac", "maximise"}
        unused = {key for key in ("grace", "warm_up") if not getattr(self.description, key)}  # newer than some stores
        return self.description.model_dump(exclude=ignored | unused)

    def compiled(self) -> Path | None:
        """The program, if it is one file that is the same wherever it lies."""
        program = self.named_files()[0] if not self._installed else None
        return program if program and head_of(program).startswith(ELF) and not linked_libraries(program) else None

    def calling(self) -> dict[str, Any]:
        """The same, without the words that are files."""
        calling = self.as_written()
        for key, resolved in (("command", self._command), ("check", self._check)):
            calling[key] = [
                word if word == own else None for word, own in zip(calling[key] or [], resolved, strict=True)
            ]
        return calling

    def handed(self, instance: Any, params: Parameters, seed: int) -> Iterator[Handed]:
        """The words of a run's command that may be paths, but for the instance's own file."""
        folder = self.path(".")
        yield from handed_in(params, folder)
        yield from (Handed(name, str(self.path(name)), folder) for name in self.description.files)
        values = dict(params) | self.spellings(params) | {"instance": instance, "seed": seed, "solution": ""}
        for form in self._command[1:]:
            for path in (piece for word in fill([form], values) if word != str(instance) for piece in pieces_of(word)):
                if path.startswith("/") and path != str(instance):
                    yield Handed(form, path, folder, is_fixed="{instance}" not in form)

    def spellings(self, params: Parameters) -> dict[str, str]:
        """The text that the program gets, for those values whose type alone does not tell it."""
        values = {name: getattr(params, name) for name in self._spellings}
        return {name: self._spellings[name][value] for name, value in values.items() if value in self._spellings[name]}

    def warm_up(self) -> None:
        if self._warm_up:
            with self._scratch() as scratch:
                code, output = call(fill(self._warm_up, {}), scratch)
            if code:
                raise ProgramFailed(f"The warm-up {describe_exit(code)}.{ending_of(output)}")
            self._warm_up = []

    def solve(self, instance: Any, params: Parameters, seed: int) -> Outcome:
        with self._scratch(params) as scratch:
            file = scratch / "solution"
            values = dict(params) | self.spellings(params) | {"instance": instance, "seed": seed, "solution": file}
            pattern = self.description.trace
            follower = TraceFollower(pattern) if pattern and is_enveloped() else None
            started = time.perf_counter()
            try:
                code, output = call(fill(self._command, values), scratch, follower)
            except TimeIsUp as late:
                return self._best_so_far(late, file, time.perf_counter() - started)
            seconds = time.perf_counter() - started
            if self.description.infeasible and (said := re.search(self.description.infeasible, output, re.MULTILINE)):
                return Outcome(status="infeasible", message=said[0])
            self.require_success(code, output)
            return read_outcome(self.description, output, _written(file), seconds)

    def _best_so_far(self, late: TimeIsUp, file: Path, seconds: float) -> Outcome:
        """Raises `late` again, unless the program had time to answer and has reported a solution."""
        with suppress(ProgramFailed):
            found = read_outcome(self.description, late.output, _written(file), seconds)
            if late.had_grace and found.status == "ok" and self.description.reading[0] != NO_OBJECTIVE:
                return replace(found, metrics={**found.metrics, TIMED_OUT: 1}, repeatable=False)
        raise late

    def check(self, instance: Any, params: Parameters, solution: Any) -> float | None:
        if not self._check:
            return None
        with self._scratch(params) as scratch:
            file = scratch / "solution"
            file.write_text(solution if isinstance(solution, str) else json.dumps(solution), "utf-8")
            values = dict(params) | self.spellings(params) | {"instance": instance, "solution": file}
            code, output = call(fill(self._check, values), scratch)
        if code < 0:
            raise ProgramFailed(f"The checker {describe_exit(code)}.", crashed=True)
        if code:
            raise Violation(f"it {describe_exit(code)}.{ending_of(output)}")
        last = output.split()[-1:]
        is_number = last and re.fullmatch(rf"[-+.]*\d.*|{NOT_FINITE}", last[0])
        return number(last[0], "The checker's objective") if is_number else None

    def require_success(self, code: int, output: str) -> None:
        if code not in self.description.exit_codes:
            raise ProgramFailed(f"The program {describe_exit(code)}.{ending_of(output)}", crashed=code < 0)

    def _resolved(self, command: list[str]) -> list[str]:
        """With the program, and each argument that names a file, as an absolute path."""
        words = [self._program(word) for word in command[:1]]
        for word in command[1:]:
            option, equals, name = word.rpartition("=")
            is_named = not PLACEHOLDER.search(word) and is_file(self.path(name))
            words.append(option + equals + _escaped(self.include(name)) if is_named else word)
        return words

    def _program(self, name: str) -> str:
        if "/" not in name and not self.path(name).is_file():
            if not (installed := shutil.which(name)):
                raise InputError(
                    f"{name} is neither beside the config nor on PATH. Build or install it, or give its path."
                )
            self._installed.append(Path(installed).absolute())
            return _escaped(self._installed[-1])
        path = self.include(name)
        if path.is_dir() or not os.access(path, os.X_OK):
            raise InputError(f"{path} is not executable. Run chmod +x on it, or put its interpreter before it.")
        with path.open("rb") as file:
            if (first := file.readline(200)).startswith(b"#!") and first.endswith(b"\r\n"):
                raise InputError(f"{path}:1: its lines end in CRLF, so it cannot start. Save it with Unix line ends.")
        return _escaped(path)

    @contextmanager
    def _scratch(self, params: Iterable[tuple[str, Any]] = ()) -> Iterator[Path]:
        """An empty folder for one call, with links to the program's `files`, and with what its parameters name.

        Small files among the latter are copies, in case they are what the program writes.
        """
        named = [value for _, value in params if isinstance(value, str) and os.path.exists(self.path(value))]  # noqa: PTH110
        try:
            with tempfile.TemporaryDirectory(prefix="railsweep-", ignore_cleanup_errors=True) as folder:
                for name in (*self.description.files, *named):
                    link = Path(os.path.normpath(Path(folder) / name))
                    if Path(folder) in link.parents and not link.exists():
                        link.parent.mkdir(parents=True, exist_ok=True)
                        path = self.path(name)
                        if name in named and path.is_file() and path.stat().st_size <= _LARGEST_COPY:
                            shutil.copy(path, link)
                        elif name in self.description.files or path.is_file() or "/" in name:
                            link.symlink_to(path)
                yield Path(folder)
        except OSError as error:
            raise Unfit(f"A run's temporary folder cannot be used ({error}). Free some space, or set TMPDIR.") from None


def _written(file: Path) -> str | None:
    if file.exists() and file.stat().st_size > MAX_OUTPUT_BYTES:
        raise ProgramFailed(f"The solution is above {MAX_OUTPUT_BYTES // 2**20} MB. Write a smaller one.")
    return file.read_text("utf-8", "replace") if file.exists() else None


def fill(command: list[str], values: Mapping[str, Any]) -> list[str]:
    """A value is never split or read again. An argument that comes out empty is left out; a list is several."""

    def text(match: re.Match[str]) -> str:
        value = values[match[1]] if match[1] else match[0][0]
        return _BREAK.join(map(str, value)) if isinstance(value, list) else as_text(value)

    words: list[str] = []
    for word in command:
        if (filled := PLACEHOLDER.sub(text, word)) or not word:
            words += filled.split(_BREAK)
    return words


def _escaped(path: Path) -> str:
    return str(path).replace("{", "{{").replace("}", "}}")
