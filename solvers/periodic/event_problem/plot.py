"""Time against distance along the busiest corridors of an event network."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from solvers.base.figures import COLOURS, Train, corridors, draw_corridor, drawing
from solvers.periodic.event_problem.instance import EventNetwork, Type

_CORRIDORS = 4


def _trips(network: EventNetwork, plan: dict[str, Any]) -> list[Train]:
    """Each drive that is under way during one period."""
    times = np.array(sorted(plan["timetable"]))[:, 1]
    events = network.events
    activities = network.activities
    durations = (
        activities.lower + (times[activities.heads] - times[activities.tails] - activities.lower) % network.period
    )
    colours = {line: COLOURS[number % len(COLOURS)] for number, line in enumerate(np.unique(events.lines).tolist())}
    trips = []
    for index in np.flatnonzero(activities.types == Type.DRIVE):
        tail = activities.tails[index]
        route = events.stops[[tail, activities.heads[index]]].tolist()
        style = {"color": colours[events.lines[tail]], "linewidth": 1.1}
        for earlier in range(1 + math.ceil(durations[index] / network.period) if route[0] != route[1] else 0):
            departure = float(times[tail] - earlier * network.period)
            trips.append(Train(route, [departure, departure + durations[index]], style))
    return trips


def plot_timetable(network: EventNetwork, plan: dict[str, Any], path: Path) -> None:
    trips = _trips(network, plan)
    shown = corridors(trips)[:_CORRIDORS]
    names = [f"stop {stop}" for stop in network.stop_ids]
    heights = [0.6 + 0.2 * len(corridor) for corridor in shown]
    with drawing(path, 11, 1 + sum(heights)) as figure:
        panels = figure.subplots(len(shown), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        for axes, corridor in zip(panels, shown, strict=True):
            draw_corridor(axes, corridor, names, trips)
            axes.set(xlim=(0, network.period), xlabel="time in the period; a colour is a line")
            axes.grid(color="0.88", linewidth=0.6)
            axes.label_outer()
