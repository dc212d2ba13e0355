"""The time-distance diagram, over the passengers who come to each station."""

from pathlib import Path
from typing import Any

import numpy as np

from solvers.base.figures import clock_axis, drawing
from solvers.line.problem.instance import Line


def plot_plan(line: Line, plan: dict[str, Any], path: Path) -> None:
    # Stations are spaced by running time, but never so close that their names collide.
    runs = np.array([leg.run[0] for leg in line.legs]) + 1e-9
    spacing = np.maximum(runs, 0.6 * runs.mean())
    heights = np.concatenate([[0], spacing.cumsum()])
    times = line.start + line.step * np.arange(line.periods + 1)
    arrivals = line.demand.sum(axis=1)
    scaled = arrivals / arrivals.max() * 0.9 * spacing.min()
    with drawing(path, 11, min(30, max(4.5, 1.5 + 0.3 * len(heights)))) as figure:
        axes = figure.subplots()
        for height, crowd in zip(heights[:-1], scaled, strict=False):
            label = f"passengers coming (most: {arrivals.max() / line.step:.0f} a minute)" if height == 0 else None
            axes.fill_between(times, height, height + crowd, step="pre", color="#f0b35c", linewidth=0, label=label)
        for number, train in enumerate(plan["departures"]):
            path_times = line.start + _with_arrivals(line, train)
            axes.plot(
                path_times,
                heights.repeat(2)[1:],
                color="#14508c",
                linewidth=1.3,
                label=None if number else "train",
            )
        axes.set_yticks(heights, line.stations)
        clock_axis(axes, times[0], times[-1])
        axes.set_title(f"{len(plan['departures'])} trains from {line.stations[0]} to {line.stations[-1]}", loc="left")
        figure.legend(loc="outside upper right", ncols=2, frameon=False)


def _with_arrivals(line: Line, departures: list[float]) -> np.ndarray:
    """Only departures are decided, so each train is drawn with the shortest dwell that its run allows."""
    times = [departures[0]]
    for leg, before, departure in zip(line.legs, departures, departures[1:], strict=False):
        times += [min(departure - leg.dwell[0], before + leg.run[1]), departure]
    return np.array(times)
