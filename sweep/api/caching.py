"""Where railsweep keeps what it can make again."""

import os
import tempfile
from functools import cache
from pathlib import Path


def cache_home() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "railsweep"
    return Path(os.path.abspath(os.environ.get("RAILSWEEP_CACHE") or home))  # noqa: PTH100


def writable_cache(name: str) -> Path:
    """A folder in the cache or, if that cannot be written, one that lasts as long as this process."""
    folder = cache_home() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(_scratch().name)
    return folder


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="railsweep")
