"""Warnings of what a function from a notebook seems to use, though its runs do not follow it."""

import ast
import logging
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sweep.code.memory.fingerprints import Fingerprint
from sweep.code.scanning.owners import is_editable

log = logging.getLogger("sweep")


def warn_of_blind_spots(fingerprint: Fingerprint) -> None:
    for folder in sorted(fingerprint.folders):
        log.warning(
            "%s is a folder, and a change of a file in it does not redo the runs. "
            "If the solver reads one, list it under @sweep.solver(files=...).",
            folder,
        )
    for name in sorted(fingerprint.modules):
        module = sys.modules.get(name)
        file = getattr(module, "__file__", None)
        for variable, value in _constants(Path(file)) if file and file.endswith(".py") and is_editable(file) else ():
            present = getattr(module, variable, value)
            if type(present) in (bool, int, float, str) and present != value:
                log.warning(
                    "%s.%s is %r here, but the runs import %s anew, whose file says %r. Make it a parameter.",
                    *(name, variable, present, name, value),
                )


def _constants(file: Path) -> Iterator[tuple[str, Any]]:
    """The names that a module sets only once, to a literal."""
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    stores = Counter(node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and type(node.ctx) is ast.Store)
    for statement in tree.body:
        match statement:
            case ast.Assign([ast.Name(name)], ast.Constant(value)) | ast.AnnAssign(
                ast.Name(name), _, ast.Constant(value)
            ):
                if stores[name] == 1:
                    yield name, value
