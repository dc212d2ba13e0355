"""Ending a challenger's run once it has taken clearly longer than the incumbent did (Hutter et al., 2009)."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from sweep.campaign.keys.limits import Cap
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.losses import Loss
from sweep.tuning.accounting.ledger import Candidate, Ledger, Pair

_SLACK = 1.3  # a challenger may take this many times as long as the incumbent
_RUNG = 1.25  # caps are its powers, so that a stored run with a higher cap can be found by its key
_RUNGS_SEARCHED = 40
_PROGRAM_EXTRA = 0.02  # seconds, for the noise in starting a program
_PYTHON_EXTRA = 1.0  # ending a Python solver costs about this much, since its process must be replaced
_BEYOND_THE_CAP = 1.5  # what a censored run is taken to have needed, as a multiple of what it had


class Duel(NamedTuple):
    """A step of a challenger. The incumbent has had its pairs and the challenger's earlier ones, without failing."""

    challenger: Candidate
    incumbent: Candidate
    numbers: list[int]  # of the race's pairs


class Caps(Protocol):
    """A rule for ending hopeless runs."""

    def cap(self, duel: Duel, behind: float) -> Cap | None:
        """For the runs of this step. `behind` is the sum of scaled differences that the challenger must make up."""

    def guessed_loss(self, challenger: Candidate, incumbent: Candidate, number: int) -> Loss:
        """Of a censored run, for the surrogate."""

    def learn(self, challenger: Candidate) -> None:
        """Called when its latest step has been measured."""


class TimeCaps:
    def __init__(self, ledger: Ledger, pairs: Sequence[Pair]) -> None:
        self._ledger = ledger
        self._pairs = pairs

    def cap(self, duel: Duel, behind: float) -> float | None:
        """None unless the incumbent finished all of its runs."""
        challenger, incumbent, numbers = duel
        numbers = [*challenger.losses, *numbers]
        if not all(self._ledger.reading(incumbent.setting, self._pairs[number]).is_finished for number in numbers):
            return None
        allowed = _SLACK * sum(self._seconds(incumbent, number) for number in numbers)
        used = sum(self._seconds(challenger, number) for number in challenger.losses)
        extra = _PROGRAM_EXTRA if challenger.setting.solver.address.is_program else _PYTHON_EXTRA
        cap = _rung(math.ceil(math.log(max(0.0, allowed - used) + extra, _RUNG)))
        return cap if cap < (challenger.setting.limits.timeout or math.inf) else None

    def guessed_loss(self, challenger: Candidate, incumbent: Candidate, number: int) -> Loss:
        """The incumbent's, by the ratio of their times, and somewhat more."""
        own = self._seconds(challenger, number)
        best = self._seconds(incumbent, number)
        return Loss(incumbent.losses[number].first * _BEYOND_THE_CAP * max(1, own / best if best else 1))

    def learn(self, challenger: Candidate) -> None:
        """The rule is fixed."""

    def _seconds(self, candidate: Candidate, number: int) -> float:
        return self._ledger.measure(candidate.setting, self._pairs[number]).seconds or 0


def runs_that_tell(run: Run) -> Iterator[Run]:
    """Those from which it follows how this run ends: itself, the whole run, and one censored at a later time."""
    yield run
    limits = run.setting.limits
    if limits.cap:
        yield run.capped(None)
    if limits.time_cap:
        lowest = round(math.log(limits.time_cap, _RUNG))
        for number in range(lowest + 1, lowest + _RUNGS_SEARCHED):
            if _rung(number) >= (limits.timeout or math.inf):
                return
            yield run.capped(_rung(number))


def _rung(number: int) -> float:
    return float(f"{_RUNG**number:.3g}")
