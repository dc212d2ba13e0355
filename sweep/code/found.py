"""A solver that has been found and loaded, and what another process needs to find the same one."""

import pickle
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sweep.api import Solver
from sweep.code.git import Commit
from sweep.code.imports import Imports
from sweep.code.memory.copying import pickled
from sweep.code.memory.solvers import COPY
from sweep.code.scanning.contents import is_code
from sweep.code.scanning.owners import is_in_site, is_railsweeps, is_users
from sweep.code.scanning.scan import DESCRIPTION, PACKAGE, Code
from sweep.files.values import Bare

CHECKOUTS = "checked-out-commits"  # the folder of the cache that holds them


@dataclass(frozen=True)
class SolverAddress:
    """Enough for another process to find the same solver, and to know that it is the same."""

    spec: str
    folder: str
    fingerprint: str
    parts: Mapping[str, str] = field(compare=False)  # that the fingerprint is the hash of
    search: tuple[str, ...] = ()  # further folders in which the user's modules were found
    root: str = ""  # comes before every path, on a node that was sent the solver's files

    @property
    def is_program(self) -> bool:
        """A program's spec is its description, as JSON."""
        return self.spec.startswith('{"')

    @property
    def working_folder(self) -> str | None:
        """For a commit's solver in Python: the place among its files that answers to the user's working folder."""
        is_in_checkout = CHECKOUTS in Path(self.folder).parts[:-1]
        return self.root + self.folder if is_in_checkout and not self.is_program else None


@dataclass(frozen=True)
class Version:
    """What stands for a solver's code in the keys of its runs. The store decides it; see `store.reuse.versions`."""

    name: str
    used: Mapping[str, str] = field(default_factory=dict)  # what its stored runs used beyond the scanned code
    added: Mapping[str, Any] = field(default_factory=dict)  # later parameters, with the values that change nothing
    equals: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # other versions, each with its `added`
    written: frozenset[str] = frozenset()  # the files that its runs were given, and wrote
    redirects: Mapping[str, str] = field(default_factory=dict)  # see `store.reuse.redirects`

    @property
    def names(self) -> list[str]:
        """Of the versions whose runs it may use."""
        return [self.name, *self.equals]


@dataclass(frozen=True)
class Revision:
    """A solver that was checked out from a commit."""

    commit: Commit
    spec: str  # with the folder, what finds it in the working tree
    folder: str
    tree: Path  # where the commit's files are


@dataclass(frozen=True)
class FoundSolver:
    name: str
    address: SolverAddress
    solver: Solver[Any, Any] = field(compare=False)
    code: Code = field(compare=False)
    folders: Sequence[Path] = field(compare=False)  # where it is, and for a program then where it works
    imports: Imports = field(compare=False)  # enter it around all that may run or unpickle the solver's code
    version: Version = field(compare=False)
    outdated: Sequence[str] = field(default=(), compare=False)  # what this process holds in an older version
    revision: Revision | None = field(default=None, compare=False)
    commit: Commit | None = field(default=None, compare=False)  # of its working tree, if it is no revision
    neighbours: Mapping[str, str] = field(default_factory=dict, compare=False)  # see `code.neighbours`

    @property
    def draws_plots(self) -> bool:
        return type(self.solver).plot is not Solver.plot

    @property
    def is_built_in(self) -> bool:
        return not self.address.is_program and all(map(is_railsweeps, self.code.files))

    @property
    def is_copy(self) -> bool:
        """Of a solver in the caller's memory. In this process, it would share Numba's kernels with the original."""
        return self.address.spec.endswith(f":{COPY}")

    def complaint_about(self, file: Path) -> str | None:
        """If this is a revision, and the file is code of the working tree. It would then pass for the commit's."""
        path = file.resolve()
        if not self.revision or path.is_relative_to(self.revision.tree) or is_in_site(path) or not is_code(path):
            return None
        commit = self.revision.commit
        if not path.is_relative_to(commit.repository) or not is_users(path):
            return None
        return (
            f"{self.name} at commit {commit.short} uses {path}, which is the working tree's. "
            "Have the solver find it relative to its own files, and commit or build it."
        )

    def adopt(self, value: Any) -> Any:
        """A caller's object whose class is in the solver's own modules, as one of the solver's copy of that class."""
        if value is None or type(value) in (bool, int, float, str, Bare):
            return value
        with suppress(pickle.PickleError, AttributeError, TypeError, ImportError):
            content = pickled(value)
            with self.imports:
                return pickle.loads(content)
        return value

    def differences_from(self, address: SolverAddress) -> list[str]:
        """The parts in which this differs from the solver at an address.

        A node may lack a package that the code names, as for plotting, unless the code has a way around it.
        Data is left out, since runs may have written it. Each run reports on that.
        """
        own = self.code.parts
        data = {DESCRIPTION, *(self.code.names[file] for file in self.code.data)}
        return [
            name
            for name in sorted({*own, *address.parts} - data)
            if own.get(name) != address.parts.get(name)
            and (name in own or not name.startswith(PACKAGE) or name in self.code.guarded)
        ]
