"""What a campaign tells a cluster's autoscaler. Ray sees only the few batches under way, and not the backlog."""

import math
from contextlib import suppress

_SECONDS_A_PLACE = 10  # of work; for less, a new node would come too late
_FIRST_PLACES = 16  # without --workers, until a run has shown how long runs take


class Demand:
    def __init__(self, place: dict[str, int], limit: int | None) -> None:
        """`place` has the resources of one run, and `limit` is the most runs at a time."""
        self._place, self._limit = place, limit

    def update(self, runs: int, seconds: float | None) -> None:
        """The backlog has this many runs, which will take this long in all, if that is known."""
        useful = (self._limit or _FIRST_PLACES) if seconds is None else math.ceil(seconds / _SECONDS_A_PLACE)
        self._ask(min(runs, useful, self._limit or runs))

    def withdraw(self) -> None:
        with suppress(Exception):  # the cluster may be gone
            self._ask(0)

    def _ask(self, places: int) -> None:
        from ray.autoscaler.sdk import request_resources

        # A cluster holds one request, so this is repeated: another campaign may have replaced or withdrawn it.
        request_resources(bundles=[self._place] * places)
