"""What a campaign tells a cluster's autoscaler. Ray sees only the few batches under way, and not the backlog."""

import math
import threading
from contextlib import suppress

_SECONDS_A_PLACE = 10  # of work; for less, a new node would come too late
_WITHDRAWAL_SECONDS = 5
_FIRST_PLACES = 16  # without --workers, until a run has shown how long runs take


class Demand:
    def __init__(self, cpus: int, limit: int | None) -> None:
        """Each run takes `cpus`, and `limit` is the most runs at a time."""
        self._cpus = cpus
        self._limit = limit

    def update(self, runs: int, seconds: float | None, spread: float) -> None:
        """It asks for CPUs alone, since an autoscaler need not know how much memory its nodes will have.

        Args:
            runs: The size of the backlog.
            seconds: How long those will take in all, if that is known.
            spread: How many times its own CPUs a run blocks, by the memory that it reserves.
        """
        useful = (self._limit or _FIRST_PLACES) if seconds is None else math.ceil(seconds / _SECONDS_A_PLACE)
        self._ask(math.ceil(spread * min(runs, useful, self._limit or runs)))

    def withdraw(self) -> None:
        """If the cluster is gone, Ray would wait for it for a minute."""

        def ask_for_none() -> None:
            with suppress(Exception):
                self._ask(0)

        thread = threading.Thread(target=ask_for_none, daemon=True)
        thread.start()
        thread.join(_WITHDRAWAL_SECONDS)

    def _ask(self, places: int) -> None:
        from ray.autoscaler.sdk import request_resources

        # A cluster holds one request, so this is repeated: another campaign may have replaced or withdrawn it.
        request_resources(bundles=[{"CPU": self._cpus}] * places)
