"""How a run can end."""

import math
from enum import StrEnum

OBJECTIVE2 = "objective2"  # its name among the stored metrics


class Status(StrEnum):
    OK = "ok"
    INFEASIBLE = "infeasible"
    INVALID = "invalid"
    ERROR = "error"
    TIMEOUT = "timeout"
    CRASHED = "crashed"
    CENSORED = "censored"  # ended by a race's cap


FAILURES = (Status.INVALID, Status.ERROR, Status.TIMEOUT, Status.CRASHED)
ERRORS = (Status.ERROR, Status.CRASHED)  # the failures that may be no fault of the setting

_BEYOND_ANY_OBJECTIVE = 1e300  # as the largest double is, however it was rounded
_OTHER_LIMITS = (3.4028235e38, 2.0**63, 2.0**64)  # of a float, and of integers of 64 bits


def is_placeholder(objective: float) -> bool:
    """Whether it is the largest number of its type, with which searches start before they have a solution."""
    size = abs(objective)
    return size >= _BEYOND_ANY_OBJECTIVE or any(math.isclose(size, limit, rel_tol=1e-5) for limit in _OTHER_LIMITS)
