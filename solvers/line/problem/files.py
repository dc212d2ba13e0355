"""A line as files: a YAML description that names a CSV of demand."""

import math
from pathlib import Path

import numpy as np
from pydantic import Field

from solvers.line.problem.demand import spread
from solvers.line.problem.instance import MAX_CELLS, ROUNDING, Leg, Line
from solvers.reading.counts import Horizon
from solvers.reading.describing import (
    DAY,
    Named,
    Span,
    read_description,
    read_named,
    read_time,
    write_description,
    write_rows,
)
from solvers.reading.stations import as_count
from sweep.files.document import Document
from sweep.files.model import Model
from sweep.files.numbers import format_time
from sweep.files.remarks import summarise


class _Station(Named):
    run: Span | None = None
    dwell: Span | None = None
    km: float | None = None


class _Description(Model):
    run: Span | None = None
    dwell: Span | None = None
    name: str | None = None
    stations: list[object] | None = Field(None, min_length=2)
    demand: object
    demand_interval: float | None = Field(None, gt=0, le=DAY)
    encoding: str | None = None
    trains: int = Field(ge=1, le=100_000)
    headway: float = Field(gt=0, le=1e6)
    speed: Span | None = None
    step: float = Field(1, ge=0.001, le=DAY)
    start: object = None
    end: object = None


def read_line(path: Path) -> Line:
    from solvers.reading.demand import read_counts  # which loads Arrow

    document = read_description(path, "line", "TT-3-200-1-5")
    described = document.validate((), document.data, _Description, "a key of a line")
    listed = _stations(document, described.stations) if described.stations else None
    names = [station.name for station in listed] if listed else None
    counts = read_counts(document, names, described.demand_interval)
    stations = listed or _stations(document, list(counts.stations))
    legs = tuple(_leg(document, described, stations, index) for index in range(1, len(stations)))

    step = described.step
    journey = sum(leg.periods(described.step)[0] for leg in legs)
    start = read_time(document, "start", described.start)
    start = float(counts.times.min()) if start is None else start
    if (end := read_time(document, "end", described.end)) is None:
        # Late enough for a train to fetch the last passenger from the first station.
        last = float(counts.times.max()) + (described.demand_interval or step)
        periods = max(0, math.floor((last - start) / step + ROUNDING)) + journey
    else:
        periods = math.floor((end - start + DAY * (end <= start)) / step + ROUNDING)
    if periods < journey:
        raise document.error(
            ("end",),
            f"leaves {periods * step:g} minutes, but a train needs {journey * step:g}. Make it later.",
        )
    if len(stations) ** 2 * periods > MAX_CELLS:
        raise document.error(
            ("step",), f"gives {periods:,} periods, too many for {len(stations)} stations. Make it longer."
        )
    horizon = Horizon(start, step, periods)
    demand = spread(counts, horizon, described.demand_interval)
    summarise(
        f"{len(stations)} stations from {stations[0].name} to {stations[-1].name}, "
        f"and {as_count(demand.sum())} passengers {horizon}."
    )
    return Line(tuple(counts.stations), legs, described.headway, described.trains, step, start, demand)


def _stations(document: Document, entries: list[object]) -> list[_Station]:
    stations = read_named(document, "stations", entries, _Station, "station")
    if stations[0].run:
        raise document.error(
            ("stations", 0, "run"), "would be the run to the first station. Move it to the station that it leads to."
        )
    if len(stations) < 2:
        raise document.error(("stations",), "is missing, and the demand names only one. List at least two.")
    return stations


def _leg(document: Document, described: _Description, stations: list[_Station], index: int) -> Leg:
    before = stations[index - 1]
    station = stations[index]
    run = station.run
    if run is None and described.speed and before.km is not None and station.km is not None:
        if described.speed[0] == 0:
            raise document.error(("speed",), "starts at 0. Give the least and the most km/h, as in [40, 80].")
        distance = abs(station.km - before.km)
        run = (60 * distance / described.speed[1], 60 * distance / described.speed[0])
    if (run := run or described.run) is None:
        raise document.error(
            ("run",),
            f"is missing for {before.name} to {station.name}. Give it in minutes, or give km and speed.",
        )
    leg = Leg(run, station.dwell or described.dwell or (0.0, 0.0))
    shortest, longest = leg.periods(described.step)
    if shortest > longest:
        raise document.error(
            ("step",),
            f"is {described.step:g}, and no multiple of it fits the {run[0] + leg.dwell[0]:g} to "
            f"{run[1] + leg.dwell[1]:g} "
            f"minutes from leaving {before.name} to leaving {station.name}. Shorten it, or widen run or dwell.",
        )
    return leg


def write_line(line: Line, folder: Path, name: str) -> Path:
    legs = [{}, *({"run": list(leg.run), "dwell": list(leg.dwell)} for leg in line.legs)]
    rows = (
        (
            line.stations[origin],
            line.stations[destination],
            format_time(line.start + (period - 1) * line.step),
            f"{line.demand[origin, destination, period]:.15g}",
        )
        for origin, destination, period in np.argwhere(line.demand)
    )
    description = {
        "stations": [{"name": station, **leg} for station, leg in zip(line.stations, legs, strict=True)],
        "trains": line.trains,
        "headway": line.headway,
        "step": line.step,
        "start": format_time(line.start),
        "end": format_time(line.start + line.periods * line.step),
        "demand": write_rows(folder / f"{name}-demand.csv", "origin,destination,time,passengers", rows),
    }
    return write_description(folder / f"{name}.yaml", description)
