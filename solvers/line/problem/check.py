"""The checker: follows the queue at each station period by period, in the instance's own minutes."""

import itertools
from typing import Any

from solvers.base.checking import checker, require_label
from solvers.line.problem.instance import Line
from sweep.api import Violation
from sweep.files.numbers import format_time

_SLACK = 1e-6


@checker
def check_plan(line: Line, plan: Any) -> float:
    """Passenger-minutes of waiting."""
    trains = plan["departures"]
    if not isinstance(trains, list) or any(len(train) != len(line.stations) for train in trains):
        raise Violation(f"departures must list, for each train, a time at each of the {len(line.stations)} stations")
    if len(trains) > line.trains:
        raise Violation(f"{len(trains)} trains run, but there are only {line.trains}")
    for number, train in enumerate(trains, 1):
        _check_train(line, number, train)
    for number, (ahead, behind) in enumerate(itertools.pairwise(sorted(trains)), 2):
        for station, first, second in zip(line.stations, ahead, behind, strict=True):
            if second - first < line.headway - _SLACK:
                raise Violation(
                    f"train {number} leaves {station} {second - first:g} minutes after the one before; the headway "
                    f"is {line.headway:g}"
                )
    require_label(plan, "stations", list(line.stations))
    require_label(plan, "clock", [[format_time(line.start + time) for time in train] for train in trains])

    waiting = 0.0
    for position, arrivals in enumerate(line.demand.sum(axis=1).tolist()):
        departures = {round(train[position] / line.step) for train in trains}
        queue = 0.0
        for period in range(line.periods):
            queue = 0.0 if period in departures else queue + arrivals[period]
            waiting += queue * line.step
    return waiting


def _check_train(line: Line, number: int, train: list[float]) -> None:
    for station, time in zip(line.stations, train, strict=True):
        period = time / line.step
        if abs(period - round(period)) > _SLACK or not 0 <= round(period) <= line.periods:
            raise Violation(f"train {number} leaves {station} at {time}, which is not a period of the horizon")
    for station, leg, (before, time) in zip(line.stations[1:], line.legs, itertools.pairwise(train), strict=True):
        least = leg.run[0] + leg.dwell[0]
        most = leg.run[1] + leg.dwell[1]
        if not least - _SLACK <= time - before <= most + _SLACK:
            raise Violation(
                f"train {number} takes {time - before:g} minutes to reach and leave {station}, "
                f"outside {least:g} to {most:g}"
            )
