"""Giving a file to a solver that has none, so that it is found, hashed and sent to nodes like any other.

The file's code is the solver's fingerprint and the imports that it needs. The pickled solver is a comment in it. That
is left out of the hash, as it must be, since the same objects are not always pickled to the same bytes.
"""

import base64
import inspect
import pickle
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from sweep.api import InputError, Solver, solver
from sweep.api.caching import writable_cache
from sweep.api.function import FunctionSolver
from sweep.api.hashing import digest
from sweep.code.memory.blind_spots import warn_of_blind_spots
from sweep.code.memory.copying import pickled
from sweep.code.memory.fingerprints import Fingerprint, Uncopyable, is_importable
from sweep.code.memory.stored_names import LOADER, unpickled
from sweep.code.scanning.modules import is_part_of_interpreter

COPY = "copied_solver"  # the solver's name in its file
_FILE = """from {loader} import unpack

FINGERPRINT = {fingerprint!r}


def needs():
{imports}


{name} = unpack(__file__)
# {content}
"""


sys.modules[LOADER] = sys.modules[__name__]


def spec_of(given: Any) -> str:
    """What a config would name this function or Solver by. Raises ValueError, to continue a sentence about it."""
    if inspect.isclass(given) and issubclass(given, Solver) and not is_importable(given):
        given = given()
    if name := _importable_name(given):
        return name
    target = solver(given) if inspect.isfunction(given) else given
    if not isinstance(target, Solver):
        raise ValueError(f"is a {type(given).__name__}, which is neither a function nor a Solver. Give one that is")
    files = [Path(file).absolute() for file in target.files] if isinstance(target, FunctionSolver) else []
    try:
        fingerprint = Fingerprint(target)
        content = pickled((target, files))
    except Uncopyable as error:
        raise ValueError(f"cannot be sent to the workers: {error}. Make that inside the function") from None
    except (pickle.PickleError, TypeError, AttributeError, NameError, RecursionError) as error:
        raise ValueError(f"cannot be sent to the workers ({error}). Put it in a file, and name that") from None
    warn_of_blind_spots(fingerprint)
    name = re.sub(r"\W", "", target.name or type(target).__name__, flags=re.ASCII)
    return f"{_written(name, fingerprint, files, content)}:{COPY}"


def _importable_name(given: Any) -> str | None:
    if isinstance(given, FunctionSolver):
        module = given.function.__module__
        name = given.function.__name__
        is_named = module != "__main__" and getattr(sys.modules.get(module), name, None) is given
        return f"{module}:{name}" if is_named else None
    return f"{given.__module__}:{given.__qualname__}" if is_importable(given) else None


def _written(name: str, fingerprint: Fingerprint, files: list[Path], content: bytes) -> Path:
    modules = sorted(module for module in fingerprint.modules if re.fullmatch(r"[^\W\d][\w.]*", module))
    needed = [module for module in modules if not is_part_of_interpreter(module.partition(".")[0])]
    needed = [module for module in needed if module.partition(".")[0] not in ("sweep", "cloudpickle")]
    text = _FILE.format(
        loader=LOADER,
        fingerprint=fingerprint.digest,
        imports="\n".join(f"    import {module}" for module in needed) or "    pass",
        name=COPY,
        content=base64.b64encode(content).decode(),
    )
    identity = digest(f"{fingerprint.digest} {files} {sys.version}".encode())
    file = writable_cache("solvers") / identity / f"{name}_in_memory.py"
    if not file.exists():
        file.parent.mkdir(exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=file.parent, delete=False) as draft:
            draft.write(text)
        Path(draft.name).replace(file)
    return file


def unpack(file: str) -> Solver[Any, Any]:
    """Called by the solver's file."""
    content = Path(file).read_text().splitlines()[-1].removeprefix("# ")
    try:
        target, files = unpickled(base64.b64decode(content))
    except ImportError as error:
        raise InputError(f"The solver cannot be loaded here ({error}). Install the same packages.") from None
    target.sources = lambda: [Path(file), *files]
    return target
