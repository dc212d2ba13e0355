"""Time against distance along the network's corridors. Refused requests are drawn where they wished to run."""

from pathlib import Path
from typing import Any

import numpy as np

from solvers.base.figures import COLOURS, Train, clock_axis, corridors, draw_corridor, drawing
from solvers.paths.arrays.events import Array, problem_of
from solvers.paths.problem.instance import Requests

_REFUSED: dict[str, Any] = {"color": "#c0262d", "linestyle": (0, (3, 2)), "linewidth": 0.8}


def plot_plan(requests: Requests, plan: dict[str, Any], path: Path) -> None:
    problem = problem_of(requests, with_rivals=False)
    trains = []
    refused = 0
    for request, journey, entry in zip(requests.journeys, problem.journeys, plan["journeys"], strict=True):
        if entry["calls"]:
            times = [call[key] for call in entry["calls"] for key in ("arrival", "departure") if key in call]
            style = {"color": COLOURS[request.type % len(COLOURS)], "linewidth": 1.2}
        else:
            times = (_wished(problem.events[journey["first"] : journey["end"]]) * requests.step).tolist()
            style = _REFUSED
            refused = refused + 1
        label = request.name if len(requests.journeys) <= 20 else ""
        trains.append(Train([call.station for call in request.calls], times, style, label))
    shown = corridors(trains)
    everything = [time for train in trains for time in train.times]
    with drawing(path, 12, 0.8 + sum(0.7 + 0.4 * len(corridor) for corridor in shown)) as figure:
        heights = [len(corridor) for corridor in shown]
        panels = figure.subplots(len(shown), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        for axes, corridor in zip(panels, shown, strict=True):
            draw_corridor(axes, corridor, [station.name for station in requests.stations], trains)
            clock_axis(axes, min(everything) - 2, max(everything) + 2)
            axes.label_outer()
        for number, kind in enumerate(requests.types):
            panels[0].plot([], [], color=COLOURS[number % len(COLOURS)], label=f" {kind.name}")
        panels[0].plot([], [], **_REFUSED, label="refused, as requested")
        panels[0].set_title(f"Journeys: {len(trains) - refused} run, {refused} refused", loc="left")
        figure.legend(loc="outside upper right", ncols=6, frameon=False)


def _wished(chain: Array) -> Array:
    """The fastest path through the first ideal time, or else through the earliest departure."""
    elapsed = chain["least"].cumsum()
    wishes = np.flatnonzero(chain["ideal"])
    return elapsed + (chain["ideal"][wishes[0]] - elapsed[wishes[0]] if len(wishes) else chain["earliest"][0])
