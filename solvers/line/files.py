"""A line as files: a YAML description that names a CSV of demand."""

import csv
import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import yaml
from pydantic import Field, field_validator

from solvers.line.demand import DAY, Horizon, read_counts, spread, station_key, stations_in_order
from solvers.line.instance import MAX_CELLS, ROUNDING, Leg, Line
from sweep.api import InputError
from sweep.api.reading.document import Document
from sweep.api.reading.model import Model, as_meant
from sweep.api.reading.numbers import format_time, parse_time

_Span = tuple[Annotated[float, Field(ge=0, le=1e6)], Annotated[float, Field(ge=0, le=1e6)]]


class _WithSpans(Model):
    run: _Span | None = None
    dwell: _Span | None = None

    @field_validator("run", "dwell", "speed", mode="before", check_fields=False)
    @classmethod
    def _least_and_most(cls, value: Any) -> Any:
        if value is None:
            return None
        span = as_meant(value if isinstance(value, list) else [value, value], list[float])
        if len(span) != 2 or not all(isinstance(end, int | float) for end in span) or span[0] > span[1]:
            raise ValueError("is neither one number nor [least, most]. Write it as 2 or as [2, 3]")
        return span


class _Station(_WithSpans):
    name: str = Field(min_length=1)
    km: float | None = None


class _Description(_WithSpans):
    name: str | None = None
    stations: list[object] | None = Field(None, min_length=2)
    demand: str
    demand_interval: float | None = Field(None, gt=0, le=DAY)
    encoding: str | None = None
    trains: int = Field(ge=1, le=100_000)
    headway: float = Field(gt=0, le=1e6)
    speed: _Span | None = None
    step: float = Field(1, ge=0.001, le=DAY)
    start: object = None
    end: object = None


def read_line(path: Path) -> Line:
    if path.suffix.lower() == ".csv":
        raise InputError(
            f"{path}: a line is a YAML file that names its demand file. "
            "`sweep generate line TT-3-200-1-5` writes one to copy."
        )
    document = Document.read(path)
    described = document.validate((), document.data, _Description, "a key of a line")
    demand_path = path.parent / Path(described.demand).expanduser()
    if not demand_path.is_file():
        raise document.error(("demand",), f"names {demand_path}, which does not exist. Correct the path.")
    counts = read_counts(demand_path, described.encoding)
    if described.stations is None and counts[0].destination is not None:
        raise document.error(("stations",), "is missing. List them in the order of travel.")
    stations = _stations(document, described.stations or list(stations_in_order(counts)))
    legs = tuple(_leg(document, described, stations, index) for index in range(1, len(stations)))

    step, journey = described.step, sum(leg.periods(described.step)[0] for leg in legs)
    start = _time(document, "start", described.start)
    start = min(count.time for count in counts) if start is None else start
    if (end := _time(document, "end", described.end)) is None:
        # Late enough for a train to fetch the last passenger from the first station.
        last = max(count.time for count in counts) + (described.demand_interval or step)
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
    names = tuple(station.name for station in stations)
    demand = spread(counts, names, Horizon(start, step, periods), described.demand_interval)
    return Line(names, legs, described.headway, described.trains, step, start, demand)


def _time(document: Document, key: str, value: object) -> float | None:
    try:
        return None if value is None else parse_time(str(value))
    except ValueError as error:
        raise document.error((key,), f"is {value}, which {error}.") from None


def _stations(document: Document, entries: list[object]) -> list[_Station]:
    stations: dict[str, _Station] = {}
    for index, entry in enumerate(entries):
        place = ("stations", index)
        station = document.validate(
            place, entry if isinstance(entry, dict) else {"name": entry}, _Station, "a key of a station"
        )
        if stations.setdefault(station_key(station.name), station) is not station:
            raise document.error(place, f"is {station.name} again. Give each station its own name.")
        if index == 0 and station.run:
            raise document.error(
                (*place, "run"),
                "would be the run to the first station. Move it to the station that it leads to.",
            )
    if len(stations) < 2:
        raise document.error(("stations",), "is missing, and the demand names only one. List at least two.")
    return list(stations.values())


def _leg(document: Document, described: _Description, stations: list[_Station], index: int) -> Leg:
    before, station = stations[index - 1], stations[index]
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
    description = {
        "stations": [{"name": station, **leg} for station, leg in zip(line.stations, legs, strict=True)],
        "trains": line.trains,
        "headway": line.headway,
        "step": line.step,
        "start": format_time(line.start),
        "end": format_time(line.start + line.periods * line.step),
        "demand": f"{name}-demand.csv",
    }
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(description, sort_keys=False, default_flow_style=None), encoding="utf-8")
    with (folder / f"{name}-demand.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["origin", "destination", "time", "passengers"])
        for origin, destination, period in np.argwhere(line.demand):
            time = format_time(line.start + (period - 1) * line.step)
            writer.writerow(
                [
                    line.stations[origin],
                    line.stations[destination],
                    time,
                    f"{line.demand[origin, destination, period]:.15g}",
                ]
            )
    return path
