"""The user's code that a script or a compiled file names, whether or not a run goes on to use it."""

import os
import re
import shutil
import subprocess
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from urllib.parse import unquote

from sweep.code.scanning.contents import ELF, absolute, head_of, is_code, is_python
from sweep.code.scanning.owners import is_railsweeps, is_users
from sweep.code.scanning.scan import syntax_of

# A Python file can start or load other code only by way of these.
_STARTERS = {"subprocess", "system", "popen", "Popen", "check_output", "ctypes", "CDLL", "cdll", "dlopen"}
_STARTS_PROCESSES = re.compile(
    r".*subprocess.*|multiprocessing|ProcessPoolExecutor|joblib|[Pp]open|check_output|system|fork"
    r"|(posix_)?spawn[lvpe]*|exec[lv][pe]*"
)
_LOADERS = {"import_module", "__import__", "spec_from_file_location", "run_path", "exec", "load_library"}
_WORD = re.compile(r"[^\s\"'`;&|<>()=,:{}]+")
_HOME = re.compile(r"\$HOME\b|\$\{HOME\}|(?<![\w/])~(?=/)")
_VARIABLE = re.compile(r"^.*\$\w*")
_SOURCED = re.compile(r"(?:^|[;&])\s*(?:\.|source)\s+(.*)", re.MULTILINE)
# In a shell script: a command that is a variable or a path.
_COMPUTED_COMMAND = re.compile(
    r"(^|[;&|`]|\$\(|\b(exec|eval|then|do|else|env|nice|time|timeout +\S+) )[ \t]*\"?(\$(?!\(\()|[\w.~-]*/)",
    re.MULTILINE,
)
_PATH_IN_BINARY = re.compile(rb"\0(\.{1,2}/[\w./+-]+|[\w./+-]+\.so[.\d]*)(?=[\0 ])")
_PERL = ("{}.pm", "lib/{}.pm")
_NODE = ("{}.js", "{}/index.js", "{}.cjs")
# By a script's suffix, the files that a module's name may stand for.
_IMPLIED = {".pl": _PERL, ".pm": _PERL, ".js": _NODE, ".cjs": _NODE, ".rb": ("{}.rb", "lib/{}.rb")}
_IMPLIED |= {".lua": ("{}.lua",), ".m": ("{}.m",), ".java": ("{}.java",)}
_LARGEST_SCRIPT = 2**20  # bytes
_LARGEST_BINARY = 32 * 2**20
_LDD_SECONDS = 30


def named_code(files: Iterable[Path], folders: Sequence[Path]) -> set[Path]:
    """The code that these files name, and that which it names in turn, looked for beside each and in `folders`.

    This errs on the side of too much. It finds what is read but never started, such as a file that a shell sources.
    """
    given = set(files)
    found: set[Path] = set()
    waiting = [file for file in given if not is_railsweeps(file)]
    while waiting:
        file = waiting.pop()
        sourced = _paths_in(" ".join(_SOURCED.findall(_script_text(file))))
        for word in words_of(file):
            for path in {absolute(folder / word) for folder in (file.parent, *folders)} - found - given:
                if (is_code(path) or (word in sourced and head_of(path))) and is_users(path):
                    found.add(path)
                    waiting.append(path)
    return found


def may_start_processes(file: Path) -> bool:
    """Of a Python file, by the names that it uses."""
    syntax = syntax_of(file)
    modules = {name for one in syntax.imports for name in (one.module.partition(".")[0], *one.names)}
    return not is_railsweeps(file) and any(map(_STARTS_PROCESSES.fullmatch, syntax.names | modules))


def may_use_more(file: Path) -> bool:
    """Whether a file may start or load code that reading it does not reveal."""
    if is_python(file):
        return not is_railsweeps(file) and not syntax_of(file).names.isdisjoint(_STARTERS | _LOADERS)
    text = re.sub(r"'[^']*'", "''", _script_text(file))
    on_path = (shutil.which(word) for word in _paths_in(text) if "/" not in word)
    starts_runtime = re.search(r"\b(python[\d.]*|java|node|perl|ruby|julia|Rscript|make)\b", text)
    return bool(starts_runtime or _COMPUTED_COMMAND.search(text)) or any(is_users(Path(one)) for one in on_path if one)


def words_of(file: Path) -> set[str]:
    """What may be paths in a file."""
    if is_python(file):
        syntax = syntax_of(file)
        if syntax.names.isdisjoint(_STARTERS | _LOADERS):
            return set()
        texts = set(filter(str.isprintable, syntax.texts))
        words = _paths_in(" ".join(texts))
        return words | texts | ({f"{word}.py" for word in words} if syntax.names & _LOADERS else set())
    if file.suffix == ".jar":
        return _class_path_of(file)
    if head_of(file).startswith(ELF):
        return set(map(os.fsdecode, _PATH_IN_BINARY.findall(_content(file, _LARGEST_BINARY))))
    words = _paths_in(_script_text(file).replace("::", "/"))
    suffix = ".pl" if b"perl" in head_of(file) else ".js" if b"node" in head_of(file) else file.suffix
    return words | {form.format(word) for form in _IMPLIED.get(suffix, ()) for word in words}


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


def _script_text(file: Path) -> str:
    """Without its comments. It is empty for Python, and for anything that is not a script."""
    content = _content(file, _LARGEST_SCRIPT) if is_code(file) and not is_python(file) else b""
    return "" if b"\0" in content else re.sub(r"(^|\s)#(?! *include).*", " ", content.decode(errors="replace"))


def _content(file: Path, most: int) -> bytes:
    try:
        return file.read_bytes() if file.stat().st_size <= most else b""
    except OSError:
        return b""


def _class_path_of(jar: Path) -> set[str]:
    try:
        with zipfile.ZipFile(jar) as archive:
            manifest = archive.read("META-INF/MANIFEST.MF").decode(errors="replace")
    except (OSError, KeyError, zipfile.BadZipFile):
        return set()
    entries = re.findall(r"^Class-Path:(.*)", re.sub(r"\r?\n ", "", manifest), re.MULTILINE)
    return set(map(unquote, " ".join(entries).split()))


def _paths_in(text: str) -> set[str]:
    """What follows a variable, as in $HERE/bin/solver, is taken as a relative path."""
    text = _HOME.sub(lambda _: str(Path.home()), text)
    return {_VARIABLE.sub("", word).lstrip("/") if "$" in word else word for word in _words_in(text)} - {""}


def _words_in(text: str) -> list[str]:
    # Whatever a quote or a bracket has cut off from the start of a path is marked as a variable.
    return _WORD.findall(re.sub(r"(?<=[\w)}][\"'`])/|(?<=[)}])/", "$/", text))
