"""The services over time and stations, with their containers, above the loads that they carry."""

from pathlib import Path
from typing import Any

import numpy as np

from solvers.base.figures import clock_axis, drawing
from solvers.tram.problem.instance import Tramway, loads_of

_SERVICE = "#14508c"
_FREIGHT = "#e08a1e"
_REJECTED = "#c0262d"


def plot_plan(tramway: Tramway, plan: dict[str, Any], path: Path) -> None:
    stops = len(tramway.stops)
    step = tramway.step
    services = np.array([[one["arrival"], *one["departures"]] for one in plan["services"]]).reshape(-1, stops + 1)
    runs = np.array([stop.run * step for stop in tramway.stops])
    calls = tramway.start + np.stack([services[:, :-1] + runs, services[:, 1:]], axis=2).reshape(-1, 2 * stops)
    heights = np.repeat([tramway.station_of(stop) for stop in range(stops)], 2)
    freight = np.zeros((len(services), stops))
    with drawing(path, 11 if len(services) < 30 else 16, min(30, 5 + 0.2 * len(tramway.stations))) as figure:
        line, loads = figure.subplots(2, sharex=True, height_ratios=(5, 2))
        for times in calls:
            line.plot(times, heights, color=_SERVICE, linewidth=0.7)
        rejected = []
        for one, entry in zip(tramway.containers, plan["containers"], strict=True):
            release = tramway.start + one.release * step
            if (service := entry["service"]) is None:
                rejected.append((release, tramway.station_of(one.origin)))
                continue
            ride = slice(2 * one.origin + 1, 2 * one.destination + 1)
            line.plot(calls[service, ride], heights[ride], color=_FREIGHT, linewidth=2.2, zorder=1.9)
            line.plot([release, calls[service, ride][0]], [heights[ride][0]] * 2, ":", color=_FREIGHT)
            freight[service, one.origin : one.destination] += one.size
        line.plot([], [], color=_SERVICE, label="service; passengers")
        line.plot([], [], color=_FREIGHT, linewidth=2.2, label="containers (dotted: in the depot)")
        line.plot(*np.reshape(rejected, (-1, 2)).T, "x", color=_REJECTED, label="rejected container")
        line.set_yticks(range(len(tramway.stations)), tramway.stations)
        accepted = len(tramway.containers) - len(rejected)
        line.set_title(
            f"{len(services)} services; {accepted} of {len(tramway.containers)} containers accepted", loc="left"
        )

        passengers = loads_of(tramway, np.array([one["boarding"] for one in plan["services"]], int).reshape(-1, stops))
        fullest = np.arange(len(services)), (passengers + freight).argmax(axis=1)
        width = 0.8 * np.diff(calls[:, 1]).min(initial=tramway.periods * step / 20)
        loads.bar(calls[:, 1], passengers[fullest], width, color=_SERVICE)
        loads.bar(calls[:, 1], freight[fullest], width, passengers[fullest], color=_FREIGHT)
        loads.axhline(tramway.capacity, color="0.4", linestyle="--", linewidth=0.8, label="capacity")
        loads.set_ylabel("places taken\non the fullest leg")
        for axes in (line, loads):
            clock_axis(axes, tramway.start, tramway.start + tramway.periods * step)
        line.set_xlabel("")
        figure.legend(loc="outside upper right", ncols=4, frameon=False)
