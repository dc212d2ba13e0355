"""Ending a challenger's run once its trace is clearly behind the leader's (de Souza et al., 2022).

How far behind is too far is learnt from a sample of challengers, whose runs are never ended. Where those that lag
most often come back, as annealing does after a hot start, the envelope widens to hold them.
"""

import math
from bisect import bisect_left
from collections import deque
from typing import NamedTuple

import numpy as np

from sweep.api.reporting import Axis, Envelope
from sweep.campaign.loss.losses import FAILED, Loss
from sweep.tuning.accounting.ledger import Candidate, Ledger, Pair
from sweep.tuning.accounting.measurements import Trace
from sweep.tuning.design.design import Design
from sweep.tuning.proposing.encoding import Array
from sweep.tuning.racing.capping import Duel

_LOOKS = np.array([0.04, 0.08, 0.12, 0.2, 0.28, 0.36, 0.48, 0.6, 0.72])  # as shares of the leader's run
_LAST_LOOK_ENDS = 0.85  # after that, too little is left to save
_FIRST_SPARED = 20  # challengers
_SPARED_TURN = 10  # after those, one in this many
_REMEMBERED = 100  # of their runs
_COMEBACKS = 0.25  # a lag is hopeless if, of the runs that lagged so much or more, under this share came back
_CLEARLY = 0.5  # the least lag that ends a run, as a share of the usual difference between two runs' ends
_NEIGHBOURS = 7  # the sampled runs from whose ends a censored run's is guessed
_AXES: tuple[Axis, ...] = ("iteration", "seconds")


class _Rival(NamedTuple):
    """The leader's run, when a challenger's was asked for."""

    pair: Pair
    trace: Trace
    loss: Loss


class _Sample(NamedTuple):
    """A whole run, against its rival."""

    lags: dict[Axis, Array]  # at each look
    last_lag: float
    is_as_long: bool  # in iterations


class QualityCaps:
    def __init__(self, design: Design, ledger: Ledger) -> None:
        self._ledger = ledger
        self._sign = -1 if design.maximise else 1
        self._is_relative = design.average == "relative"
        self._is_spared: dict[Candidate, bool] = {}
        self._rivals: dict[Candidate, _Rival] = {}
        self._axes: dict[Candidate, Axis] = {}
        self._samples: deque[_Sample] = deque(maxlen=_REMEMBERED)

    def cap(self, duel: Duel) -> Envelope | None:
        """Only for a step of one run. In a longer one, the other runs could make up for a loss."""
        challenger, leader, pair, step, _ = duel
        if challenger not in self._is_spared:
            count = len(self._is_spared)
            self._is_spared[challenger] = len(self._samples) < _FIRST_SPARED or count % _SPARED_TURN == 0
        if len(step) > 1 or duel.is_open or not (trace := self._trace(leader, pair)):
            return None
        self._rivals[challenger] = _Rival(pair, trace, leader.losses[pair])
        if self._is_spared[challenger]:
            return None
        axis = self._axes[challenger] = self._axis(trace)
        bests = self._bests(trace, axis, trace.length(axis))
        levels = bests + self._hopeless_lags(axis, duel) * self._sizes(bests)
        places = trace.length(axis) * np.append(_LOOKS, _LAST_LOOK_ENDS)
        finite = [level if math.isfinite(level) else None for level in levels.tolist()]
        if not trace.length(axis) or finite.count(None) == len(finite):
            return None
        return Envelope(axis, self._sign, tuple(zip(places.tolist(), [*finite, None], strict=True)))

    def guessed_loss(self, challenger: Candidate, pair: Pair) -> Loss:
        """Where those sampled runs ended that lagged about as much, but never ahead of its rival."""
        rival = self._rivals[challenger]
        axis = self._axes[challenger]
        trace = self._trace(challenger, pair) or rival.trace  # the table of traces may have been deleted
        look = max(0, int(np.sum(rival.trace.length(axis) * _LOOKS <= trace.length(axis))) - 1)
        lag = self._lags(trace, rival.trace, axis)[look]
        lags = np.array([sample.lags[axis][look] for sample in self._samples])
        with np.errstate(invalid="ignore"):
            distances = np.where(lags == lag, 0, np.abs(lags - lag))
        nearest = np.argsort(distances, kind="stable")[:_NEIGHBOURS]
        last_lag = max(0.0, float(np.median([self._samples[index].last_lag for index in nearest])))
        return Loss(rival.loss.first + last_lag * self._size_of(rival.loss))

    def learn(self, challenger: Candidate) -> None:
        rival = self._rivals.pop(challenger, None)
        if rival is None or not self._is_spared[challenger]:
            return
        loss = challenger.losses[rival.pair]
        trace = self._trace(challenger, rival.pair)
        if loss == FAILED or not trace:
            return
        lags = {axis: self._lags(trace, rival.trace, axis) for axis in _AXES}
        last_lag = (loss.first - rival.loss.first) / self._size_of(rival.loss)
        is_as_long = trace.length("iteration") == rival.trace.length("iteration")
        self._samples.append(_Sample(lags, last_lag, is_as_long))

    def _axis(self, trace: Trace) -> Axis:
        """Iterations repeat exactly. But where runs differ in their number, it is time that they have alike."""
        has_times = trace.seconds[0] < trace.seconds[-1]
        return "seconds" if has_times and not all(sample.is_as_long for sample in self._samples) else "iteration"

    def _hopeless_lags(self, axis: Axis, duel: Duel) -> Array:
        """For each look."""
        lags = np.array([sample.lags[axis] for sample in self._samples])
        ends = sorted(sample.last_lag for sample in self._samples)
        loss = duel.leader.losses[duel.pair]

        def is_beaten(lag: float) -> bool:
            return duel.is_beaten(duel.challenger, {duel.pair: Loss(loss.first + lag * self._size_of(loss))})

        first_beaten = [*ends, math.inf][bisect_left(ends, True, key=is_beaten)]
        has_won = np.array([sample.last_lag < first_beaten for sample in self._samples])
        differences = [abs(sample.last_lag) for sample in self._samples if sample.last_lag]
        if not differences:
            return np.full(len(_LOOKS), math.inf)
        hopeless = np.array([_highest_hopeful(column, has_won) for column in lags.T])
        return np.maximum(hopeless, _CLEARLY * np.median(differences))

    def _lags(self, trace: Trace, rival: Trace, axis: Axis) -> Array:
        """By how much it is behind at each look. That is not a number where the rival has no solution."""
        own, rivals = (self._bests(one, axis, rival.length(axis)) for one in (trace, rival))
        with np.errstate(invalid="ignore"):
            return (own - rivals) / self._sizes(rivals)

    def _bests(self, trace: Trace, axis: Axis, length: float) -> Array:
        """As losses, at the first report from each look on, which is when a run under way would be judged."""
        reports = np.searchsorted(getattr(trace, axis), length * _LOOKS)
        return self._sign * trace.best[np.minimum(reports, len(trace.best) - 1)]

    def _sizes(self, losses: Array) -> Array:
        """What a lag of 1 stands for."""
        if not self._is_relative:
            return np.ones(len(losses))
        return np.where(np.isfinite(losses) & (losses != 0), np.abs(losses), math.nan)

    def _size_of(self, loss: Loss) -> float:
        return abs(loss.first) if self._is_relative and loss.first else 1.0

    def _trace(self, candidate: Candidate, pair: Pair) -> Trace | None:
        return self._ledger.measure(candidate.setting, pair).trace


def _highest_hopeful(lags: Array, has_won: Array) -> float:
    """The highest lag from which on enough runs have won. If there is none, the lowest lag that was seen."""
    known = np.flatnonzero(~np.isnan(lags))
    if not len(known):
        return math.inf
    worst_first = known[np.argsort(-lags[known], kind="stable")]
    shares = np.cumsum(has_won[worst_first]) / np.arange(1, len(known) + 1)
    hopeful = np.flatnonzero(shares > _COMEBACKS)
    return float(lags[worst_first[hopeful[0] if len(hopeful) else -1]])
