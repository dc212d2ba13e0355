"""A Gantt chart by resource, with the bank below it, and the make-up of the outbound trains."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from solvers.base.figures import drawing
from solvers.yard.arrays.model import Model
from solvers.yard.problem.instance import INFRASTRUCTURE, LOCOMOTIVE, SKILLS, TRACK_SKILLS, Resource, Yard
from sweep.files.numbers import format_time

_COLOURS = {
    "inbound train on a track": "#c6dbef",
    "outbound train on a track": "#d9d9d9",
    "UNC": "#6baed6",
    "SPC": "#bc9bd1",
    "HUM": "#fdae6b",
    "COU": "#74c476",
    "PUL": "#e7ba52",
    "INS": "#8fd3cd",
    "BRC": "#f29eb5",
}
_ROW_INCHES = 0.24


class _Bar(NamedTuple):
    begin: int
    end: int
    what: str
    train: int
    skill: int


def plot_plan(yard: Yard, plan: dict[str, Any], path: Path) -> None:
    bars = _bars(yard, plan)
    banked = _lanes(bars.pop(None, []))
    rows = [(_label(resource), bars[resource.id]) for resource in yard.resources if resource.id in bars]
    used = len(rows)
    rows += [(f"banked: {_words(lane[0].skill)}", lane) for lane in banked]
    heights = [
        1 + _ROW_INCHES * len(rows),
        0.9 + _ROW_INCHES * sum(not train.inbound for train in yard.trains),
    ]
    with drawing(path, 14, min(sum(heights) + 0.5, 120)) as figure:
        gantt, make_up = figure.subplots(2, height_ratios=heights)
        _draw_gantt(gantt, rows, used)
        unserved = sum(request["resource"] is None for request in plan["requests"])
        gantt.set_title(f"{used} resources used, {unserved} requests banked. Numbers are trains.", loc="left")
        _draw_make_up(make_up, yard, plan["blocks"])
        shown = {bar.what for _, row in rows for bar in row}
        handles = [Patch(color=colour, label=what) for what, colour in _COLOURS.items() if what in shown]
        figure.legend(handles=handles, loc="outside upper right", ncols=len(handles), frameon=False)


def _bars(yard: Yard, plan: dict[str, Any]) -> dict[int | None, list[_Bar]]:
    model = Model(yard)
    bars = defaultdict(list)
    planned = {request["id"]: request for request in plan["requests"]}
    for task in model.tasks:
        first = planned[task.requests[0]]
        last = planned[task.requests[-1]]
        process = model.processes[task.last]
        train = yard.trains[process.train]
        what = (
            f"{'in' if train.inbound else 'out'}bound train on a track" if task.skill in TRACK_SKILLS else process.kind
        )
        bars[first["resource"]].append(
            _Bar(first["start"], last["start"] + process.duration, what, train.id, task.skill)
        )
    return bars


def _lanes(bars: list[_Bar]) -> list[list[_Bar]]:
    """Banked tasks, on as few rows for each skill as keep them apart."""
    lanes: list[list[_Bar]] = []
    for bar in sorted(bars, key=lambda bar: (bar.skill, bar.begin)):
        free = next((lane for lane in lanes if lane[-1].skill == bar.skill and lane[-1].end <= bar.begin), None)
        if free is None:
            lanes.append(free := [])
        free.append(bar)
    return lanes


def _words(skill: int) -> str:
    return SKILLS[skill].replace("_", " ")


def _label(resource: Resource) -> str:
    if resource.type == INFRASTRUCTURE or len(resource.skills) == 1:
        return f"{_words(min(resource.skills))} {resource.id}"
    return f"{'locomotive' if resource.type == LOCOMOTIVE else 'staff'} {resource.id}"


def _draw_gantt(axes: Axes, rows: list[tuple[str, list[_Bar]]], used: int) -> None:
    for height, (_, bars) in enumerate(rows):
        for bar in bars:
            edge = (
                {"edgecolor": "#b2182b", "linewidth": 1.2}
                if height >= used
                else {"edgecolor": "white", "linewidth": 0.5}
            )
            axes.barh(height, bar.end - bar.begin, 0.8, bar.begin, color=_COLOURS.get(bar.what, "0.7"), **edge)  # type: ignore[arg-type]
            axes.text(
                (bar.begin + bar.end) / 2,
                height,
                str(bar.train),
                ha="center",
                va="center_baseline",
                fontsize=6.5,
            )
    if len(rows) > used:
        axes.axhspan(used - 0.5, len(rows) - 0.5, color="#fdecea", zorder=0)
    axes.set_yticks(range(len(rows)), [label for label, _ in rows])
    end = max(bar.end for _, bars in rows for bar in bars)
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlim=(0, end + 10))
    axes.xaxis.set_major_locator(MultipleLocator(60 * (1 + end // 1000)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda minutes, _: format_time(minutes)))
    axes.grid(axis="x", color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)


def _draw_make_up(axes: Axes, yard: Yard, takers: list[int]) -> None:
    outbound = sorted((train for train in yard.trains if not train.inbound), key=lambda train: train.time)
    heights = {train.id: height for height, train in enumerate(outbound)}
    axes.barh(range(len(outbound)), [train.capacity for train in outbound], 0.8, color="0.93")
    loaded: Counter[int] = Counter()
    for block, taker in zip(yard.blocks, takers, strict=True):
        axes.barh(heights[taker], block.cars, 0.8, loaded[taker], color="#9ecae1", edgecolor="white")
        axes.text(
            loaded[taker] + block.cars / 2,
            heights[taker],
            str(block.train),
            ha="center",
            va="center_baseline",
            fontsize=6.5,
        )
        loaded[taker] += block.cars
    labels = [f"train {train.id} to {train.destination}, {format_time(train.time)}" for train in outbound]
    axes.set_yticks(range(len(outbound)), labels)
    axes.set(ylim=(len(outbound) - 0.5, -0.5), xlabel="cars (grey: room left)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_title("Make-up of the outbound trains. Each block bears the number of its inbound train.", loc="left")
