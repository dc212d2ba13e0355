"""Making many calls to MLflow at once, where that helps."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from sweep.tracking.location import server_uri

# A server's worker has 15 connections to its database, and logging takes two. 15 requests at once can stall it.
MOST_AT_ONCE = 8
READING = threading.Lock()  # held to read a store's tables, which may not fit into memory many times over

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def call_each(call: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """Several at a time for a server, and one at a time for a database, which would lock.

    An error is raised only when no call is under way any more, so that MLflow can then be asked what has arrived.
    """
    if not server_uri():
        return list(map(call, items))
    with ThreadPoolExecutor(MOST_AT_ONCE) as pool:
        return list(pool.map(call, items))
