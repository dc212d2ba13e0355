"""Ending a challenger's run at the time at which the race would drop it (Hutter et al., 2009)."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from sweep.campaign.keys.limits import Cap
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.losses import FAILED, Loss
from sweep.tuning.accounting.ledger import Candidate, Ledger, Pair

_RUNG = 1.25  # caps are its powers, so that a stored run with a higher cap can be found by its key
_RUNGS_SEARCHED = 40
_SHORTEST_FOR_PROGRAMS = 0.02  # seconds, below which a time is mostly that of starting one
_SHORTEST_FOR_PYTHON = 1.0  # ending a Python solver costs about this much, since its process must be replaced
_BEYOND_THE_CAP = 1.5  # what a censored run is taken to have needed, as a multiple of what it had
_LUCKY = 0.5  # what the other runs of a step are supposed to take, as a multiple of the leader's


class Duel(NamedTuple):
    """A run that a challenger is about to have."""

    challenger: Candidate
    leader: Candidate
    pair: Pair
    step: Sequence[Pair]  # all those of its step
    is_beaten: Callable[[Candidate, Mapping[Pair, Loss]], bool]  # whether it would be dropped with these losses

    @property
    def is_open(self) -> bool:
        """Whether the leader lacks a result for the step, so that nothing can be said of the challenger's."""
        return any(self.leader.losses.get(pair, FAILED) == FAILED for pair in self.step)


class Caps(Protocol):
    """A rule for ending hopeless runs."""

    def cap(self, duel: Duel) -> Cap | None: ...

    def guessed_loss(self, challenger: Candidate, pair: Pair) -> Loss:
        """Of a censored run, for the surrogate."""

    def learn(self, challenger: Candidate) -> None:
        """Called when its latest step has been measured."""


class TimeCaps:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._losses: dict[tuple[Candidate, Pair], float] = {}  # at the caps

    def cap(self, duel: Duel) -> float | None:
        """The lowest rung above the leader's time at which the challenger would be dropped."""
        challenger, leader, pair, step, is_beaten = duel
        if duel.is_open or not self._ledger.reading(leader.setting, pair).is_finished:
            return None
        is_program = challenger.setting.solver.address.is_program
        shortest = _SHORTEST_FOR_PROGRAMS if is_program else _SHORTEST_FOR_PYTHON
        seconds = self._ledger.measure(leader.setting, pair).seconds or shortest
        supposed = {other: Loss(_LUCKY * leader.losses[other].first) for other in step}
        for cap in _rungs_above(max(seconds, shortest), challenger.setting.limits.timeout):
            loss = leader.losses[pair].first * cap / seconds
            if is_beaten(challenger, supposed | {pair: Loss(loss)}):
                self._losses[challenger, pair] = loss
                return cap
        return None

    def guessed_loss(self, challenger: Candidate, pair: Pair) -> Loss:
        return Loss(_BEYOND_THE_CAP * self._losses[challenger, pair])

    def learn(self, challenger: Candidate) -> None:
        """The rule is fixed."""


def runs_that_tell(run: Run) -> Iterator[Run]:
    """Those from which it follows how this run ends: itself, the whole run, and one censored at a later time."""
    yield run
    limits = run.setting.limits
    if limits.cap:
        yield run.capped(None)
    if limits.time_cap:
        yield from map(run.capped, _rungs_above(limits.time_cap, limits.timeout))


def _rungs_above(seconds: float, timeout: float | None) -> Iterator[float]:
    lowest = math.floor(math.log(seconds, _RUNG))
    rungs = (float(f"{_RUNG**number:.3g}") for number in range(lowest, lowest + _RUNGS_SEARCHED))
    return (rung for rung in rungs if seconds < rung < (timeout or math.inf))
