"""How a run can end."""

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
