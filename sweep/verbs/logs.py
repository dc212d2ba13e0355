"""What a stored run printed."""

from pathlib import Path

import pyarrow as pa

from sweep.driver.options import DEFAULT_STORE
from sweep.store.tables import Store


def logs(key: str, *, store: str | Path = DEFAULT_STORE) -> pa.Table:
    """Read what a run printed.

    Args:
        key: The run's key, or enough of its beginning to tell it from the others.
        store: The folder of results.

    Returns:
        One row, with the `key` and the `output`.
    """
    opened = Store(store).require()
    whole_key = opened.find_key(key)
    texts = [text for batch in opened.scan("logs", pa.array([whole_key])) for text in batch["output"].to_pylist()]
    return pa.table({"key": [whole_key], "output": ["".join(texts)]})
