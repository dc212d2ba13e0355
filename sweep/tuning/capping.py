"""Ending a challenger's run once it has taken clearly longer than the incumbent did (Hutter et al., 2009)."""

import math
from collections.abc import Iterator

from sweep.campaign.runs import Run, Setting

_SLACK = 1.3  # a challenger may take this many times as long as the incumbent
_RUNG = 1.25  # caps are its powers, so that a stored run with a higher cap can be found by its key
_RUNGS_SEARCHED = 40
_PROGRAM_EXTRA = 0.02  # seconds, for the noise in starting a program
_PYTHON_EXTRA = 1.0  # ending a Python solver costs about this much, since its process must be replaced


def cap_for(setting: Setting, incumbent_seconds: float, own_seconds: float) -> float | None:
    """The challenger's time is of the runs that it has had. The incumbent's is of those and of the next."""
    extra = _PROGRAM_EXTRA if setting.solver.address.is_program else _PYTHON_EXTRA
    left = max(0.0, _SLACK * incumbent_seconds - own_seconds) + extra
    cap = _rung(math.ceil(math.log(left, _RUNG)))
    return cap if cap < (setting.limits.timeout or math.inf) else None


def no_lower_caps(run: Run) -> Iterator[Run]:
    """This capped run, and the same with each higher cap. If one of them was censored, this one would be."""
    assert run.setting.limits.cap
    lowest = round(math.log(run.setting.limits.cap, _RUNG))
    for number in range(lowest, lowest + _RUNGS_SEARCHED):
        if _rung(number) >= (run.setting.limits.timeout or math.inf):
            return
        yield run.capped(_rung(number))


def _rung(number: int) -> float:
    return float(f"{_RUNG**number:.3g}")
