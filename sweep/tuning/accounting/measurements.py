"""As much of a finished run as a study keeps in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sweep.api import TracePoint
from sweep.api.reporting import Axis, Envelope
from sweep.campaign.keys.limits import Cap
from sweep.campaign.loss.measure import ITERATIONS, Facts, Measure
from sweep.campaign.loss.status import Status
from sweep.execute.result import SEARCHES
from sweep.tuning.design.design import Design
from sweep.verdict.statistics import Floats


@dataclass(frozen=True)
class Trace:
    iteration: Floats
    seconds: Floats
    best: Floats

    @classmethod
    def of(cls, points: Sequence[Sequence[Any]]) -> "Trace | None":
        """Each point starts with its iteration, seconds and best."""
        return cls(*np.array(sorted(tuple(point[:3]) for point in points), float).T) if points else None

    def length(self, axis: Axis) -> float:
        return float(getattr(self, axis)[-1])

    def until_outside(self, envelope: Envelope) -> "Trace | None":
        """Its points up to the first that the envelope excludes, or None if there is no such point."""
        for count, point in enumerate(map(TracePoint, self.iteration, self.seconds, self.best), 1):
            if envelope.excludes(point):
                return Trace(self.iteration[:count], self.seconds[:count], self.best[:count])
        return None


class Measurement(NamedTuple):
    facts: Facts
    seconds: float | None
    trace: Trace | None = None  # only in a study that caps by quality

    @classmethod
    def of(cls, run: Mapping[str, Any], trace: Sequence[Sequence[Any]], design: Design) -> "Measurement":
        """The first two arguments are as `Measure.facts` takes them."""
        metrics = dict(run["metrics"] or ())
        kept = Trace.of(trace) if design.caps_by_quality and SEARCHES not in metrics else None
        return cls(design.measure.facts(run, trace), run["seconds"], kept)

    @property
    def status(self) -> str:
        return self.facts.status

    def under(self, cap: Cap | None, measure: Measure) -> "Measurement":
        """This run as it ends with that cap. So a whole run that happens to be stored does not change a study."""
        if isinstance(cap, Envelope):
            if not (trace := self.trace and self.trace.until_outside(cap)):
                return self
            iterations = trace.length("iteration") if measure.clock == ITERATIONS else None
            return Measurement(Facts(Status.CENSORED, None, iterations), trace.length("seconds"), trace)
        if cap and (self.status == Status.CENSORED or (self.seconds or 0) > cap):
            return Measurement(Facts(Status.CENSORED, None, None), cap)
        return self
