"""What a solver tells of its progress while it runs, so that a race can end a run that has fallen behind."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from sweep.api.attending import show_progress
from sweep.api.outcome import TracePoint

Axis = Literal["iteration", "seconds"]

# So many of a run's first points are all kept, and then one whenever their number has grown by the factor.
_IMPROVEMENTS = 5000, 1.001
_OTHER_POINTS = 100, 1.05
_BEST = TracePoint._fields.index("best")


class Envelope(NamedTuple):
    """How bad a run's best objective may be, as the run goes on."""

    axis: Axis
    sign: int  # -1 for a solver that maximises
    levels: tuple[tuple[float, float | None], ...]  # from each place on the axis, the highest loss allowed, if any

    @classmethod
    def from_json(cls, stored: Sequence[Any]) -> "Envelope":
        axis, sign, levels = stored
        return cls(axis, sign, tuple((place, level) for place, level in levels))

    def excludes(self, point: TracePoint) -> bool:
        place = getattr(point, self.axis)
        level = next((level for start, level in reversed(self.levels) if place >= start), None)
        return level is not None and self.sign * point.best > level


class FellBehind(BaseException):
    """Ends a run. It is no Exception, so that a solver's own `except Exception` lets it through."""


class _Sieve:
    def __init__(self, all_kept: int, growth: float) -> None:
        self._all_kept = all_kept
        self._growth = growth
        self._count = 0
        self._next_kept = 0.0

    def keeps_another(self) -> bool:
        self._count += 1
        if self._all_kept < self._count < self._next_kept:
            return False
        self._next_kept = self._count * self._growth
        return True


class ThinnedTrace:
    """Keeps the last point, some others, and those at which the best changes, since times to a target rest on them."""

    def __init__(self, points: Iterable[Any] = ()) -> None:
        """Each point has the fields of a TracePoint, in their order."""
        self._kept: list[Any] = []
        self._latest: Any = None
        self._improvements = _Sieve(*_IMPROVEMENTS)
        self._others = _Sieve(*_OTHER_POINTS)
        for point in points:
            self.add(point)

    def add(self, point: Any) -> None:
        has_changed = self._latest is None or point[_BEST] != self._latest[_BEST]
        if (self._improvements if has_changed else self._others).keeps_another():
            self._kept.append(point)
        self._latest = point

    @property
    def points(self) -> list[TracePoint]:
        is_last_kept = self._latest is None or self._latest is self._kept[-1]
        return list(self._kept) if is_last_kept else [*self._kept, self._latest]


class Reports:
    """Those of one run."""

    def __init__(self, envelope: Envelope | None) -> None:
        self.envelope = envelope
        self.started = time.perf_counter()
        self.has_fallen_behind = False  # it stays so, whatever the solver makes of the exception
        self.searches = 1  # one more whenever the iterations go back
        self._iteration = 0
        self._trace = ThinnedTrace()

    @property
    def trace(self) -> list[TracePoint]:
        return self._trace.points

    def add(self, point: TracePoint) -> None:
        if not self.has_fallen_behind:
            self.searches += point.iteration < self._iteration
            self._iteration = point.iteration
            self._trace.add(point)
            self.has_fallen_behind = bool(self.envelope and self.envelope.excludes(point))
        if self.has_fallen_behind:
            raise FellBehind


# The innermost is last. It is no context variable, since solvers report from threads of their own.
_listening: list[Reports] = []


@contextmanager
def listening(reports: Reports) -> Iterator[None]:
    reports.started = time.perf_counter()
    _listening.append(reports)
    try:
        yield
    finally:
        _listening.remove(reports)


def is_enveloped() -> bool:
    """Whether a report could end the present run."""
    return bool(_listening) and _listening[-1].envelope is not None


def report_progress(iteration: int, best: float, current: float | None = None, *, seconds: float | None = None) -> None:
    """Tell railsweep, from inside a solver, how far its search has come. Outside a run, the call does nothing.

    The reports become the run's trace, unless the solver returns one. In a study with `capping`, the call ends a
    run that is clearly behind.

    Args:
        iteration: How many iterations are done.
        best: The best objective so far.
        current: The objective of the solution that the search is at.
        seconds: The time since the run started. By default it is measured for you.
    """
    show_progress(None, best)
    if not _listening:
        return
    reports = _listening[-1]
    if seconds is None:
        seconds = time.perf_counter() - reports.started
    reports.add(TracePoint(int(iteration), float(seconds), float(best), None if current is None else float(current)))
