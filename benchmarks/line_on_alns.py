"""The peer: the paper's six operators in NumPy, on the `alns` package.

It has the same prefix sums as the compiled solver, and is vectorised wherever the method allows.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from alns import ALNS
from alns.accept import SimulatedAnnealing
from alns.select import SegmentedRouletteWheel
from alns.stop import MaxIterations
from numpy.random import Generator

from solvers.line.problem.instance import Line, Timetable


@dataclass
class State:
    search: "PeerSearch"
    times: Timetable

    @cached_property
    def _waiting(self) -> float:
        search = self.search
        until_next = np.empty_like(self.times)
        until_next[:-1] = self.times[1:]
        until_next[-1:] = search.line.periods
        spared = (search.arrived[search.stations, self.times] * (until_next - self.times)).sum()
        return float(search.without_trains - spared) * search.line.step

    def objective(self) -> float:
        return self._waiting


class PeerSearch:
    def __init__(self, line: Line) -> None:
        self.line = line
        self.arrived = line.arrived()
        self.stations = np.arange(len(line.stations))
        self.without_trains = self.arrived[:, :-1].sum()
        self.headway = line.headway_periods
        self.most = line.most_trains
        self.latest = line.latest_start
        self.shortest = line.shortest.tolist()
        self.longest = line.longest.tolist()
        self.fastest, self.slowest = (np.cumsum([0, *legs]) for legs in (self.shortest, self.longest))
        beyond = line.demand[:, ::-1].cumsum(axis=1)[:, ::-1][:, 1:].cumsum(axis=2)
        on_track = self.stations[:, None] <= self.stations[None, :-1]
        self.riding = np.ascontiguousarray((beyond * on_track[:, :, None]).transpose(0, 2, 1))

    def solve(self, iterations: int, seed: int) -> State:
        search = ALNS(np.random.default_rng(seed))
        for name in ("random", "closest", "emptiest"):
            search.add_destroy_operator(lambda state, rng, name=name: self._destroy(name, state, rng), name)
        for name in ("random", "gap", "fullest"):
            search.add_repair_operator(lambda state, rng, name=name: self._repair(name, state, rng), name)
        select = SegmentedRouletteWheel([10, 5, 2, 1e-9], 0.3, 200, 3, 3)
        accept = SimulatedAnnealing(60_000, 0.01, (0.01 / 60_000) ** (1 / iterations))
        empty = State(self, np.zeros((0, len(self.stations)), np.int64))
        with np.errstate(over="ignore"):
            return search.iterate(empty, select, accept, MaxIterations(iterations)).best_state

    def _loads(self, times: Timetable) -> np.ndarray:
        loads = self.riding[self.stations, times].sum(axis=1)
        loads[1:] -= loads[:-1].copy()
        return loads

    def _destroy(self, name: str, state: State, rng: Generator) -> State:
        times = state.times
        for _ in range(_size(len(times), rng)):
            if name == "random" or len(times) == 1:
                train = int(rng.random() * len(times))
            elif name == "closest":
                train = (times[1:, 0] - times[:-1, 0]).argmin()
            else:
                train = self._loads(times).min(axis=1).argmin()
            times = np.concatenate([times[:train], times[train + 1 :]])
        return State(self, times)

    def _repair(self, name: str, state: State, rng: Generator) -> State:
        times = state.times
        for _ in range(_size(self.most - len(times), rng)):
            found = self._before_fullest(times) if name == "fullest" and len(times) else None
            if (found := found or self._in_a_gap(times, name == "gap", rng)) is None:
                break
            times = np.concatenate([times[: found[0]], [found[1]], times[found[0] :]])
        return State(self, times)

    def _before_fullest(self, times: Timetable) -> tuple[int, np.ndarray] | None:
        room = np.concatenate([[times[0, 0] >= self.headway], (times[1:] - times[:-1]).min(axis=1) >= 2 * self.headway])
        train = np.where(room, self._loads(times).max(axis=1), -1).argmax()
        return (train, times[train] - self.headway) if room[train] else None

    def _in_a_gap(self, times: Timetable, widest: bool, rng: Generator) -> tuple[int, list[int]] | None:
        starts = [0, *times[:, 0].tolist(), self.latest]
        gaps = range(len(times) + 1)
        if widest:
            order = sorted(gaps, key=lambda gap: starts[gap] - starts[gap + 1])
        else:
            first = int(times[:, 0].searchsorted(rng.random() * self.line.periods))
            order = [*gaps[first:], *gaps[:first]]
        for gap in order:
            low = times[gap - 1] + self.headway if gap else self.fastest
            high = times[gap] - self.headway if gap < len(times) else self.latest + self.fastest
            low = (np.maximum.accumulate((low - self.slowest)[::-1])[::-1] + self.slowest).tolist()
            high = (np.minimum.accumulate((high - self.fastest)[::-1])[::-1] + self.fastest).tolist()
            if all(a <= b for a, b in zip(low, high, strict=True)):
                train: list[int] = []
                for station, draw in enumerate(rng.random(len(low)).tolist()):
                    a = max(low[station], train[-1] + self.shortest[station - 1]) if station else low[0]
                    b = min(high[station], train[-1] + self.longest[station - 1]) if station else high[0]
                    train.append(a + int(draw * (b - a + 1)))
                return gap, train
        return None


def _size(most: int, rng: Generator) -> int:
    return int(most - math.sqrt(1 - rng.random()) * (most - 1) + 0.5) if most else 0
