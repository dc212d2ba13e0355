"""A solver as it was at a commit. That is checked out and built once, in the cache."""

import json
import logging
import os
import re
import shlex
import shutil
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from filelock import FileLock

from sweep.api import InputError
from sweep.api.caching import writable_cache
from sweep.api.hashing import hash_content
from sweep.campaign.finding import find_program, find_solver, is_description_file
from sweep.code import git
from sweep.code.found import CHECKOUTS, FoundSolver, Revision
from sweep.code.memory.solvers import COPY
from sweep.code.registry import file_and_name_of
from sweep.code.scanning.contents import files_below, is_code, is_file, is_python
from sweep.code.scanning.owners import is_in_site, is_railsweeps
from sweep.code.scanning.scan import syntax_of
from sweep.files.document import Document
from sweep.files.paths import resolve
from sweep.programs.building import as_line, build
from sweep.programs.description import PLACEHOLDER, Description, read_description

log = logging.getLogger("sweep")

_COMPILER_SETTINGS = ("CC", "CXX", "FC", "CFLAGS", "CXXFLAGS", "CPPFLAGS", "FFLAGS", "LDFLAGS", "RUSTFLAGS")
_RELATIVE_PATH = re.compile(r"[\w.][^\0\n]{0,200}")


def find_at_commit(spec: str, folder: Path, revision: str) -> FoundSolver:
    """`spec` and `folder` are as for `find_solver`."""
    folder = folder.resolve()
    if spec.startswith('{"'):
        description = read_description(Document("the program", {}), ("solver",), json.loads(spec))
        home = resolve(folder, description.folder).resolve()
        commit = _commit_of([*_code_in(description, home), home], revision)
        find = partial(_program_at, description, home)
    else:
        file, name = _file_of(spec, folder)
        commit = _commit_of([file], revision)
        find = partial(_function_at, file, name) if name else partial(_described_at, file)
    try:
        found = find(commit)
        found = replace(found, revision=Revision(commit, spec, str(folder), _tree_of(found, commit)))
        for own in found.code.files.keys() - found.code.data:
            if complaint := found.complaint_about(own):
                raise InputError(complaint)
    except InputError as error:
        raise InputError(f"At {revision}, which is commit {commit.short}: {error}") from None
    return found


def _file_of(spec: str, folder: Path) -> tuple[Path, str]:
    """That of a program's description, or that of a solver in Python with its name there."""
    file, name = (resolve(folder, spec), "") if is_description_file(spec) else file_and_name_of(spec, folder)
    if not file or name == COPY or is_railsweeps(file) or is_in_site(file):
        raise InputError(f"{spec} is installed or in memory, so it has no commits. Name its file in its repository.")
    return file.parent.resolve() / file.name, name


def _commit_of(places: list[Path], revision: str) -> git.Commit:
    if not (repository := next(filter(None, map(git.repository_of, places)), None)):
        raise InputError(f"{places[0]} is in no git repository that can be read, so it has no commit {revision}.")
    return git.commit_named(repository, revision)


def _code_in(description: Description, home: Path) -> list[Path]:
    """The program, which may not be built yet, and the scripts that it is given."""
    program, *words = description.command
    scripts = [path for word in words if is_code(path := _path(home, word))]
    return [_path(home, program), *scripts] if "/" in program or is_file(home / program) else scripts


def _path(home: Path, word: str) -> Path:
    path = Path(os.path.normpath(home / os.path.expanduser(word)))  # noqa: PTH111
    return Path(os.path.realpath(path.parent)) / path.name


def _tree_of(found: FoundSolver, commit: git.Commit) -> Path:
    cache = writable_cache(CHECKOUTS).resolve()
    for file in found.code.files:
        if file.is_relative_to(cache):
            return cache / file.relative_to(cache).parts[0]
    raise InputError(f"none of the solver's files is in {commit.repository}. Name a program or a script that is.")


def _tree(commit: git.Commit, command: str = "", place: Path = Path()) -> Path:
    """The commit's files, after this build has run at that place among them."""
    settings = {name: os.environ.get(name) for name in _COMPILER_SETTINGS if command}
    tree = (
        writable_cache(CHECKOUTS).resolve()
        / f"{commit.short}-{hash_content([commit.id, command, str(place), settings])[:12]}"
    )
    receipt = tree.with_suffix(".built")
    with FileLock(tree.with_suffix(".lock")):
        if not (receipt.exists() and tree.exists()):
            receipt.unlink(missing_ok=True)
            shutil.rmtree(tree, ignore_errors=True)
            git.check_out(commit.repository, commit.id, tree)
            (tree / place).mkdir(parents=True, exist_ok=True)
            if command:
                log.info("Building commit %s.", commit.short)
                build(command, tree / place)
            receipt.touch()
    return tree


def _function_at(file: Path, name: str, commit: git.Commit) -> FoundSolver:
    """It runs among the commit's files if the user works among the repository's: see `SolverAddress`."""
    tree = _tree(commit)
    here = Path.cwd()
    folder = tree / here.relative_to(commit.repository) if here.is_relative_to(commit.repository) else tree.parent
    folder.mkdir(parents=True, exist_ok=True)
    own = os.path.relpath(tree / file.relative_to(commit.repository), folder)
    found = find_solver(f"{own}:{name}", folder, search=[str(tree)])
    texts = (
        text for one in found.code.files if one.is_relative_to(tree) and is_python(one) for text in syntax_of(one).texts
    )
    _lend_named(texts, folder, tree, commit.repository)
    return found


def lend_data(found: FoundSolver, texts: Iterable[str]) -> None:
    """Gives a commit's solver the data that these values of its parameters name."""
    if found.revision:
        folder = found.folders[0] if found.address.is_program else Path(found.address.folder)
        _lend_named(texts, folder, found.revision.tree, found.revision.commit.repository)


def _lend_named(texts: Iterable[str], folder: Path, tree: Path, repository: Path) -> None:
    """`folder` is where the commit's solver would look for them."""
    for text in filter(_RELATIVE_PATH.fullmatch, texts):
        own = Path(os.path.normpath(folder / text))
        if own.is_relative_to(tree) and not os.path.lexists(own):
            path = repository / own.relative_to(tree)
            is_data_folder = "/" in text and os.path.isdir(path) and not any(map(is_code, files_below(path)))  # noqa: PTH112
            _lend_data(path, own, is_data_folder)


def _described_at(file: Path, commit: git.Commit) -> FoundSolver:
    """By the commit's own description, if it has one, since its program may take other parameters."""
    own = _tree(commit) / file.relative_to(commit.repository)
    document = Document.read(own if own.is_file() else file)
    description = read_description(document, ("solver",), document.data.get("solver"))
    return _program_at(description, resolve(file.parent, description.folder).resolve(), commit)


def _program_at(description: Description, home: Path, commit: git.Commit) -> FoundSolver:
    repository = commit.repository
    command = as_line(description.build or "")
    is_inside = home.is_relative_to(repository)
    place = home.relative_to(repository) if is_inside else Path()
    if command:
        command = _build_within(command, home, repository, place)
    tree = _tree(commit, command, place)
    new_home = tree / place if is_inside else home

    def moved(word: str) -> str:
        option, equals, name = word.rpartition("=")
        path = _path(home, name)
        if PLACEHOLDER.search(word) or not name:
            return word
        if not path.is_relative_to(repository):
            return f"{option}{equals}{path}" if is_inside and os.path.exists(path) else word  # noqa: PTH110
        own = tree / path.relative_to(repository)
        _lend_data(path, own, is_listed=name in description.files)
        is_path = os.path.exists(path) or os.path.exists(own) or "/" in name  # noqa: PTH110
        return f"{option}{equals}{own}" if is_path and _path(new_home, name) != own else word

    declared = description.parameters if isinstance(description.parameters, dict) else {}
    for text in (text for one in declared.values() for text in (one["default"], *one.get("choices", ()))):
        moved(str(text))  # they are passed as they are, and may name data
    changed = {
        key: list(map(moved, getattr(description, key) or ())) for key in ("command", "check", "warm_up", "files")
    }
    section = description.model_dump(exclude_defaults=True, exclude={"folder"}) | {
        key: words for key, words in changed.items() if words
    }
    try:
        return find_program(Document("the program", {}), ("solver",), section, new_home, builds=False)
    except InputError as error:
        cure = "" if command else " If it has to be compiled, say how under `build`."
        raise InputError(f"{str(error).removeprefix('the program: ')}{cure}") from None


def _build_within(command: str, home: Path, repository: Path, place: Path) -> str:
    """The build, as it reaches the commit's files and not the working tree's, from this place among them."""
    is_inside = home.is_relative_to(repository)

    def moved(word: re.Match[str]) -> str:
        path = Path(os.path.realpath(home / os.path.expanduser(word[0])))  # noqa: PTH111
        is_from_outside = not is_inside or word[0].startswith(("/", "~"))
        if is_from_outside and path.is_relative_to(repository):
            return shlex.quote(os.path.join(".", os.path.relpath(path, repository / place)))  # noqa: PTH118
        return word[0]

    within = re.sub(r"[^\s=;&|'\"()<>]+", moved, command)
    if not is_inside and within == command:
        raise InputError(f"the build runs outside {repository}. Give the solver that folder, as in folder: ../solver")
    return within


def _lend_data(path: Path, own: Path, is_listed: bool) -> None:
    """Data that the commit lacks, as when git ignores it, is the working tree's."""
    is_data = (is_file(path) and not is_code(path)) or (is_listed and os.path.isdir(path))  # noqa: PTH112
    if not is_data or (os.path.exists(own) and (not own.is_symlink() or not own.readlink().is_absolute())):  # noqa: PTH110
        return
    if not own.is_symlink() or own.readlink() != path:
        own.parent.mkdir(parents=True, exist_ok=True)
        own.unlink(missing_ok=True)
        own.symlink_to(path)
