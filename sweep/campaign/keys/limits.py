"""The limits of a run. Those that can change its result are part of its key."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from sweep.api.reporting import Envelope

TIMEOUT = "timeout"  # among the values that depend on the instance
Cap = float | Envelope  # the seconds after which a race has no use for a run, or what the run must keep up with
_TIME_LIMIT = re.compile(r"time[_-]?limit|max[_-]?(run[_-]?)?(time|seconds)", re.IGNORECASE)  # a parameter's name
_LIMIT_REACHED = 0.9  # a run that took this share of its limit was ended by it


def own_time_limit(params: Mapping[str, Any]) -> float:
    """The seconds from which a run counts as ended by the clock, for solvers that have a limit but do not say so."""
    limits = [value for name, value in params.items() if _TIME_LIMIT.fullmatch(name) and type(value) in (int, float)]
    return _LIMIT_REACHED * min((limit for limit in limits if limit > 0), default=math.inf)


class Limits(NamedTuple):
    timeout: float | None = None  # seconds; it chooses between results, so it is part of the key
    memory: int | None = None  # bytes
    cpus: int = 1
    fresh_process: bool = False  # it changes the results of a solver that needs it, so it is part of the key
    cap: Cap | None = None  # only a censored run is kept with it

    @classmethod
    def of(cls, origin: Mapping[str, Any]) -> "Limits":
        """Those of a stored run."""
        given = {name: value for name, value in origin.items() if name in cls._fields}
        if isinstance(given.get("cap"), list):
            given["cap"] = Envelope.from_json(given["cap"])
        return cls(**given)

    @property
    def time_cap(self) -> float | None:
        return None if isinstance(self.cap, Envelope) else self.cap

    @property
    def envelope(self) -> Envelope | None:
        return self.cap if isinstance(self.cap, Envelope) else None

    @property
    def are_watched(self) -> bool:
        return bool(self.seconds or self.memory)

    @property
    def seconds(self) -> float | None:
        return self.time_cap or self.timeout

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value != self._field_defaults[name]}
