"""The clock face of the busiest stations, above time against distance along the corridors."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from solvers.base.figures import COLOURS, Train, corridors, draw_corridor, drawing
from solvers.periodic.problem.instance import Network, ends_of

_CLOCKS = 4


def _trains(network: Network, plan: dict[str, Any]) -> list[Train]:
    """Every train that is under way during one period. Its label is its line."""
    trains = []
    for number, (line, entry) in enumerate(zip(network.lines, plan["lines"], strict=True)):
        style = {
            "color": COLOURS[number % len(COLOURS)],
            "linewidth": 1.1,
            "linestyle": ("-", "--", ":")[number // len(COLOURS) % 3],
        }
        for direction, order in (("out", 1), ("back", -1))[: 2 - line.one_way]:
            times = np.column_stack([entry[direction]["departures"], entry[direction]["arrivals"]]).ravel()
            for copy in range(-math.ceil(times[-1] / entry["every"]), line.frequency):
                route = [call.station for call in line.calls[::order]]
                trains.append(Train(route, (times + copy * entry["every"]).tolist(), style, line.name))
    return trains


def _draw_clock(axes: Any, network: Network, station: int, trains: list[Train], period: float) -> None:
    stopping = [line.name for line in network.lines if any(one.station == station and one.stops for one in line.calls)]
    # Trains that meet would hide each other, so each line keeps a little to one side of the rings.
    sides = {
        name: (number - (len(stopping) - 1) / 2) * min(0.06, 0.25 / len(stopping))
        for number, name in enumerate(stopping)
    }
    for train in trains:
        if train.label in stopping and station in train.route:
            at = train.route.index(station)
            for event, ring, marker in ((2 * at - 1, 0.55, "o"), (2 * at, 0.85, "s")):
                if 0 <= event < len(train.times) and 0 <= train.times[event] < period:
                    solid = train.style["linestyle"] == "-"
                    angle = 2 * math.pi * train.times[event] / period
                    style = {"color": train.style["color"], "ms": 5, "mfc": None if solid else "white"}
                    axes.plot(angle, ring + sides[train.label], marker, **style)
    axes.set(theta_offset=math.pi / 2, theta_direction=-1, ylim=(0, 1), yticks=[0.55, 0.85], yticklabels=[])
    ticks = 12 if period % 12 == 0 else 4
    axes.set_xticks(
        np.arange(ticks) * 2 * math.pi / ticks, [f"{period * tick / ticks:02g}" for tick in range(ticks)], size=7
    )
    axes.grid(color="0.88")
    axes.set_title(network.stations[station].name)


def plot_plan(network: Network, plan: dict[str, Any], path: Path) -> None:
    trains = _trains(network, plan)
    period = plan["period"]
    shown = corridors(trains)
    names = [station.name for station in network.stations]
    single = {segment.ends for segment in network.segments if segment.tracks == 1}
    busiest = Counter(call.station for line in network.lines for call in line.calls if call.stops).most_common(_CLOCKS)
    heights = [0.6 + 0.2 * len(corridor) for corridor in shown]
    with drawing(path, 11, 4.6 + sum(heights)) as figure:
        top, bottom = figure.subfigures(2, height_ratios=(3.6, 1 + sum(heights)), squeeze=False)[:, 0]
        clocks = top.subplots(1, len(busiest), subplot_kw={"projection": "polar"}, squeeze=False)[0]
        for axes, (station, _) in zip(clocks, busiest, strict=True):
            _draw_clock(axes, network, station, trains, period)
        top.supxlabel("Minutes of arrival (inner ring) and departure (outer ring)", size="medium")
        panels = bottom.subplots(len(shown), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        for axes, corridor in zip(panels, shown, strict=True):
            draw_corridor(axes, corridor, names, [train._replace(label="") for train in trains])
            for index, span in enumerate(zip(axes.get_yticks(), axes.get_yticks()[1:], strict=False)):
                if ends_of(*corridor[index : index + 2]) in single:
                    axes.axhspan(*span, color="0.93", linewidth=0, zorder=0)
            axes.set(
                xlim=(0, period),
                xlabel="minute of the period; single track is shaded" if single else "minute of the period",
            )
            axes.grid(color="0.88", linewidth=0.6)
            axes.label_outer()
        for name, style in {train.label: train.style for train in trains}.items():
            marker = {"marker": "s", "ms": 4, "mfc": None if style["linestyle"] == "-" else "white"}
            panels[0].plot([], [], **style, **marker, label=f" {name}")
        bottom.legend(loc="outside upper center", ncols=8, frameon=False)
