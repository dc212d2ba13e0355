"""Asking git about a solver's repository. Nothing here writes to that repository, or reaches a network."""

import os
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

from sweep.api import InputError

_SUBMODULE = "160000"  # the mode of its entry in a tree


@dataclass(frozen=True)
class Commit:
    repository: Path
    id: str
    time: int  # of committing, in seconds since 1970
    subject: str
    depth: int  # the number of its ancestors
    is_dirty: bool = False  # whether the working tree differs from it, if that is what runs

    @property
    def short(self) -> str:
        return self.id[:8]


def repository_of(path: Path) -> Path | None:
    """The working tree that holds this path, which need not exist."""
    folder = next(one for one in (path, *path.parents) if os.path.isdir(one))  # noqa: PTH112
    try:
        return Path(_git(folder, "rev-parse", "--show-toplevel"))
    except InputError:
        return None


def commit_named(repository: Path, revision: str) -> Commit:
    try:
        name = _git(repository, "rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}")
    except InputError:
        raise InputError(
            f"{revision} is no commit of {repository}. Name a branch, a tag or a hash. "
            "A shallow clone may have to fetch it first, and may know a branch only as origin/NAME."
        ) from None
    time, _, subject = _git(repository, "show", "--no-patch", "--no-show-signature", "--format=%ct %s", name).partition(
        " "
    )
    return Commit(repository, name, int(time), subject, int(_git(repository, "rev-list", "--count", name)))


def present_commit(path: Path) -> Commit | None:
    """That on which the working tree around this path stands."""
    try:
        if not (repository := repository_of(path)):
            return None
        head = commit_named(repository, "HEAD")
        changes = _git(repository, "status", "--porcelain", "--untracked-files=no")
        return replace(head, is_dirty=bool(changes))
    except InputError:
        return None


def tracked_files(repository: Path) -> list[Path]:
    return [repository / name for name in _git(repository, "ls-files", "-z").split("\0") if name]


def check_out(repository: Path, commit: str, target: Path) -> None:
    """Into a clone that borrows the repository's objects. Submodules come from its working tree."""
    _git(target.parent, "clone", "--quiet", "--shared", "--no-checkout", "--", str(repository), str(target))
    if _git(repository, "rev-parse", "--is-shallow-repository") == "true":  # then nothing was borrowed
        _git(target, "fetch", "--quiet", "--update-shallow", "origin", commit)
    _git(target, "checkout", "--quiet", "--detach", commit)
    for entry in _git(target, "ls-files", "--stage", "-z").split("\0"):
        facts, _, name = entry.partition("\t")
        if facts.startswith(_SUBMODULE) and (repository / name / ".git").exists():
            check_out(repository / name, facts.split()[1], target / name)


def _git(folder: Path, *arguments: str) -> str:
    # Inside a hook, git's own variables would point every command at the user's repository.
    places = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_OBJECT_DIRECTORY")
    environment = {name: value for name, value in os.environ.items() if name not in places}
    command = ["git", "--no-optional-locks", "-c", f"core.hooksPath={os.devnull}", *arguments]
    try:
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, stdin=subprocess.DEVNULL)
    except OSError as error:
        raise InputError(f"git cannot be started ({error.strerror}). Install it.") from None
    if done.returncode:
        raise InputError(f"git {arguments[0]} failed in {folder}: {done.stderr.decode(errors='replace').strip()}")
    return os.fsdecode(done.stdout).removesuffix("\n")
