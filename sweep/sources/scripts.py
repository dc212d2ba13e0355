"""The user's code that a script names, and the libraries that a program is linked with."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from sweep.sources.contents import ELF, absolute, head_of, is_code, is_python
from sweep.sources.owners import is_in_site, is_railsweeps, is_standard, is_systems
from sweep.sources.scan import syntax_of

# A Python file can start or load other code only by way of these.
_STARTERS = {"subprocess", "system", "popen", "Popen", "check_output", "ctypes", "CDLL", "cdll", "dlopen"}
_LOADERS = {"import_module", "__import__", "spec_from_file_location", "run_path", "exec", "load_library"}
_WORD = re.compile(r"[^\s\"'`;&|<>()=,:{}]+")
_VARIABLE = re.compile(r"^.*\$\w*")
_INTERPRETER = re.compile(r"(python|pypy|perl|ruby|lua|node|julia|java)[\d.]*t?|R|Rscript|[a-z]{0,2}sh")
_LARGEST_SCRIPT = 2**20  # bytes
_LDD_SECONDS = 30


def is_users(file: Path) -> bool:
    """Neither the system's nor an installed package's, nor an interpreter."""
    if is_systems(file) or is_in_site(file) or is_standard(file) or is_railsweeps(file):
        return False
    if file.is_relative_to(Path(sys.base_prefix) / "lib") and file.name.startswith("libpython"):
        return False
    return not (_INTERPRETER.fullmatch(file.name) and head_of(file).startswith(ELF))


def named_code(files: Iterable[Path], folders: Sequence[Path]) -> set[Path]:
    """The code that these files name, and that which it names in turn, looked for beside each and in `folders`.

    This errs on the side of too much. It finds what is read but never started, such as a file that a shell sources.
    """
    given = set(files)
    found: set[Path] = set()
    waiting = [file for file in given if not is_railsweeps(file)]
    while waiting:
        file = waiting.pop()
        words, is_sourced = _words_of(file)
        for word in words:
            for path in {absolute(folder / word) for folder in (file.parent, *folders)} - found - given:
                if (is_code(path) or (word in is_sourced and head_of(path))) and is_users(path):
                    found.add(path)
                    waiting.append(path)
    return found


def linked_libraries(file: Path, library_path: str | None = None) -> set[Path]:
    """The user's shared libraries that a compiled program or module loads as it starts."""
    if not head_of(file).startswith(ELF) or not (ldd := shutil.which("ldd")):
        return set()
    environment = os.environ | ({"LD_LIBRARY_PATH": library_path} if library_path else {})
    try:
        listing = subprocess.run(
            [ldd, file], capture_output=True, stdin=subprocess.DEVNULL, env=environment, timeout=_LDD_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired):
        return set()
    paths = re.findall(r"(?:=> |^\s+)(/.*) \(0x", os.fsdecode(listing.stdout), re.MULTILINE)
    return set(filter(is_users, map(absolute, paths)))


def _words_of(file: Path) -> tuple[set[str], set[str]]:
    """What may be paths in a script, and those of them that a shell sources."""
    if is_python(file):
        syntax = syntax_of(file)
        if syntax.names.isdisjoint(_STARTERS | _LOADERS):
            return set(), set()
        words = _paths_in(" ".join(syntax.texts))
        modules = {f"{word}.py" for word in words} if syntax.names & _LOADERS else set()
        return words | modules | syntax.texts - {text for text in syntax.texts if not text.isprintable()}, set()
    try:
        if not is_code(file) or file.stat().st_size > _LARGEST_SCRIPT or b"\0" in (content := file.read_bytes()):
            return set(), set()
    except OSError:
        return set(), set()
    text = re.sub(r"(^|\s)#.*", " ", content.decode(errors="replace"))
    sourced = re.findall(r"(?:^|[;&])\s*(?:\.|source)\s+(.*)", text, re.MULTILINE)
    return _paths_in(text), _paths_in(" ".join(sourced))


def _paths_in(text: str) -> set[str]:
    """What follows a variable, as in $HERE/bin/solver, is taken as a relative path."""
    words = {_VARIABLE.sub("", word) for word in _WORD.findall(text)}
    return {spelling for word in words for spelling in (word, word.lstrip("/")) if spelling}
