"""Logs the user's modules that a Python process imports, if a solver's run has started that process.

Python runs this file as it starts, because its folder is on PYTHONPATH. That may be any Python 3, with other packages.
"""

import os
import sys


def _watch_imports(log: str) -> None:
    from importlib.machinery import ExtensionFileLoader, SourceFileLoader

    standard_library = os.path.dirname(os.__file__) + os.sep  # noqa: PTH120
    get_code = SourceFileLoader.get_code
    create_module = ExtensionFileLoader.create_module

    def note(file: str) -> bool:
        """Returns whether the file is the user's."""
        if "-packages" + os.sep in file or file.startswith(standard_library):
            return False
        try:
            with open(log, "ab", buffering=0) as stream:  # noqa: PTH123
                stream.write(os.fsencode(sys.executable + "\0" + os.path.abspath(file) + "\0"))  # noqa: PTH100
        except OSError:
            pass  # the command has ended
        return True

    def get_fresh_code(loader: SourceFileLoader, name: str) -> object:
        if note(loader.path) and _may_be_stale(loader.path):
            return loader.source_to_code(loader.get_data(loader.path), loader.path)
        return get_code(loader, name)

    def create_noted_module(loader: ExtensionFileLoader, spec: object) -> object:
        note(loader.path)
        return create_module(loader, spec)  # type: ignore[arg-type]

    SourceFileLoader.get_code = get_fresh_code  # type: ignore[assignment]
    ExtensionFileLoader.create_module = create_noted_module  # type: ignore[assignment]


def _may_be_stale(source: str) -> bool:
    """Python itself trusts cached bytecode after an edit that keeps the file's size and second."""
    from importlib._bootstrap_external import cache_from_source

    try:
        cached = cache_from_source(source)
        if os.stat(cached).st_mtime_ns > os.stat(source).st_ctime_ns:  # noqa: PTH116
            return False
        os.unlink(cached)  # noqa: PTH108
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False


def _hand_over() -> None:
    """To the sitecustomize that this one hides, if there is one."""
    here = os.path.dirname(__file__)  # noqa: PTH120
    sys.path[:] = [entry for entry in sys.path if entry != here]
    own = sys.modules.pop("sitecustomize")
    try:
        __import__("sitecustomize")
    except ImportError:
        sys.modules["sitecustomize"] = own


if __name__ == "sitecustomize":
    _hand_over()
    if os.environ.get("RAILSWEEP_IMPORT_LOG"):
        _watch_imports(os.environ["RAILSWEEP_IMPORT_LOG"])
