"""A tram line as files: a YAML description that names CSV files of demand and of containers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from solvers.reading.counts import Counts, Horizon
from solvers.reading.describing import (
    DAY,
    ROUNDING,
    Minutes,
    Named,
    Names,
    Span,
    read_description,
    read_named,
    read_steps,
    read_time,
    write_description,
    write_rows,
)
from solvers.reading.stations import DESTINATION_HEADINGS, ORIGIN_HEADINGS
from solvers.tram.problem.instance import MAX_CELLS, WHOLE, Container, Handling, Integers, Stop, Tramway, stops_between
from sweep.api import InputError
from sweep.files.document import Document
from sweep.files.model import Model
from sweep.files.remarks import summarise
from sweep.files.tables import Column, Kind, Row, Source, read_table

_Share = Annotated[float, Field(ge=0, le=1)]
_Seconds = Annotated[float, Field(ge=0, le=3600)]
_CONTAINERS = {
    "id": Column(Kind.TEXT, ("container", "name"), optional=True),
    "origin": Column(Kind.TEXT, ORIGIN_HEADINGS),
    "destination": Column(Kind.TEXT, DESTINATION_HEADINGS),
    "release": Column(Kind.TIME, ("ready",)),
    "due": Column(Kind.TIME, ("deadline",)),
    "size": Column(Kind.NUMBER, ("places", "space"), optional=True),
}
_MOST_CONTAINERS = 20_000


class _Station(Named):
    run: Minutes | None = None
    dwell: Span | None = None
    depot: int | None = Field(None, ge=0, le=10**6)
    alighting: tuple[_Share, _Share] | None = None


class _Description(Model):
    name: str | None = None
    stations: list[object] = Field(min_length=2)
    run: Minutes | None = None
    turn: Minutes = 0
    dwell: Span
    depot: int = Field(0, ge=0, le=10**6)
    headway: float = Field(gt=0, le=1e6)
    services: int = Field(ge=1, le=5000)
    step: float = Field(0.5, ge=0.01, le=60)
    start: object
    end: object
    capacity: int = Field(ge=1, le=100_000)
    freight_capacity: int = Field(0, ge=0)
    container_size: int = Field(10, ge=1, le=100_000)
    boarding_seconds: _Seconds = 0.09
    alighting_seconds: _Seconds = 0.09
    loading_seconds: _Seconds = 20
    unloading_seconds: _Seconds = 15
    max_delay: Minutes = 60
    rejection_penalty: float | None = Field(None, ge=0, le=1e6)
    demand: object
    demand_interval: float | None = Field(None, gt=0, le=DAY)
    encoding: str | None = None
    containers: object = None


def read_tramway(path: Path) -> Tramway:
    from solvers.reading.demand import read_counts  # which loads Arrow

    document = read_description(path, "tram", "TRAM-60")
    described = document.validate((), document.data, _Description, "a key of a tram line")
    if described.freight_capacity > described.capacity:
        raise document.error(("freight_capacity",), "is above capacity, of which it is a part. Lower it.")
    stations = read_named(document, "stations", described.stations, _Station, "station")
    names = tuple(station.name for station in stations)
    step = described.step
    horizon = _horizon(document, described)
    counts = read_counts(document, names, described.demand_interval)
    arrivals, ratios = _passengers(counts, horizon, described.demand_interval)
    stops = tuple(_stop(document, described, stations, index, ratio) for index, ratio in enumerate(ratios))
    if (trip := sum(stop.run + stop.least_dwell for stop in stops)) >= horizon.periods:
        raise document.error(
            ("end",), f"is too early for a service, which needs {trip * step:g} minutes. Make it later."
        )
    seconds = (getattr(described, f"{process}_seconds") for process in Handling._fields)
    rows: list[Row] = []
    if described.containers:
        table = read_table(Source.named(document, "containers", described.containers), _CONTAINERS)
        rows = table.rows()
        if counts.day and table.times.first_day:
            later = DAY * (table.times.first_day - counts.day)
            rows = [replace(row, times={name: time + later for name, time in row.times.items()}) for row in rows]
    summarise(f"{len(names)} stations, {len(rows):,} containers, and {arrivals.sum():,} passengers {horizon}.")
    return Tramway(
        stations=names,
        stops=stops,
        step=step,
        start=horizon.start,
        headway=math.ceil(described.headway / step - ROUNDING),
        services=described.services,
        capacity=described.capacity,
        freight_capacity=described.freight_capacity,
        handling=Handling(*(round(1000 * time) for time in seconds)),
        max_delay=math.floor(described.max_delay / step + ROUNDING),
        rejection_penalty=max(1.0, described.max_delay)
        if described.rejection_penalty is None
        else described.rejection_penalty,
        arrivals=arrivals,
        containers=_containers(rows, described, names, stops, horizon),
    )


def _horizon(document: Document, described: _Description) -> Horizon:
    start, end = (read_time(document, key, getattr(described, key)) for key in ("start", "end"))
    if start is None or end is None:
        raise document.error(("start" if start is None else "end",), "is empty. Give a time such as 07:00")
    periods = math.floor((end - start + DAY * (end <= start)) / described.step + ROUNDING)
    if not 0 < 2 * len(described.stations) * periods <= MAX_CELLS:
        raise document.error(
            ("step",), f"gives {periods:,} periods, but stops × periods must be 1 to {MAX_CELLS:,}. Change it."
        )
    return Horizon(start, described.step, periods)


def _stop(document: Document, described: _Description, stations: Sequence[_Station], index: int, ratio: int) -> Stop:
    count = len(stations)
    step = described.step
    back = index >= count
    position = min(index, 2 * count - 1 - index)
    station = stations[position]
    if index == 0 and station.run:
        raise document.error(("stations", 0, "run"), "would be the run to the first station. Move it to the next.")
    if index in (0, count):
        run = read_steps(document, ("turn",), described.turn, step) if back else 0
    elif (minutes := stations[position + back].run) is not None:
        run = read_steps(document, ("stations", position + back, "run"), minutes, step)
    elif described.run is not None:
        run = read_steps(document, ("run",), described.run, step)
    else:
        raise document.error(("run",), f"is missing for the way to {station.name}. Give it in minutes.")
    least, most = station.dwell or described.dwell
    dwells = math.ceil(least / step - ROUNDING), math.floor(most / step + ROUNDING)
    if dwells[0] > dwells[1] or not dwells[1]:
        place = ("stations", position, "dwell") if station.dwell else ("dwell",)
        raise document.error(place, f"holds no positive multiple of the step, {step:g}. Widen it, or shorten the step.")
    ratio = round(WHOLE * station.alighting[back]) if station.alighting else ratio
    return Stop(run, *dwells, described.depot if station.depot is None else station.depot, ratio)


def _passengers(counts: Counts, horizon: Horizon, interval: float | None) -> tuple[Integers, list[int]]:
    """Whole arrivals by stop and period, and each stop's alighting ratio over the whole horizon."""
    stations = len(counts.stations)
    coming = np.zeros((2 * stations, horizon.periods))
    leaving = np.zeros(2 * stations)
    stops = np.array([[stops_between(stations, one, other) for other in range(stations)] for one in range(stations)])
    is_trip = counts.origins != counts.destinations
    counts.left_out.add(counts.passengers[~is_trip].sum(), "go from a station to itself")
    for entries, periods, passengers in counts.arrivals(is_trip, horizon, interval):
        origins = counts.origins[entries]
        if counts.destinations is None:  # they are shared equally among the other stations
            choices = [(origins + ahead) % stations for ahead in range(1, stations)]
        else:
            choices = [counts.destinations[entries]]
        for destinations in choices:
            first, last = stops[origins, destinations].T
            np.add.at(coming, (first, periods), passengers / len(choices))
            np.add.at(leaving, last, passengers / len(choices))
    arrivals = np.diff(np.floor(coming.cumsum(axis=1) + 0.5 + 1e-6), prepend=0).astype(np.int64)
    if not 0 < arrivals.sum() < 10**9:
        raise InputError(
            f"{counts.left_out.path}: {arrivals.sum():,} passengers come in the horizon. Check start and end."
        )
    counts.left_out.report()
    aboard = np.concatenate([[0], (coming.sum(axis=1) - leaving).cumsum()[:-1]])
    ratios = [
        round(WHOLE * off / on) if on > 1e-6 else 0 for off, on in zip(leaving.tolist(), aboard.tolist(), strict=True)
    ]
    return arrivals, ratios


def _containers(
    rows: Sequence[Row], described: _Description, names: Sequence[str], stops: Sequence[Stop], horizon: Horizon
) -> tuple[Container, ...]:
    known = Names(names, "a station of this line")
    found = dict[str, Container]()
    if len(rows) > _MOST_CONTAINERS:
        raise rows[_MOST_CONTAINERS].error(f"there are more than {_MOST_CONTAINERS:,} containers. Split the day.")
    for row in rows:
        name = row.text("id") if "id" in row.columns else f"C{len(found) + 1}"
        if name in found:
            raise row.error(f"{name} is listed twice. Give each container its own id.")
        ends = [known.find(row.text(column), row) for column in ("origin", "destination")]
        if ends[0] == ends[1]:
            raise row.error(f"{name} goes from {names[ends[0]]} to itself. Correct one end.")
        for end in ends:
            if not stops[end].depot:
                raise row.error(f"{names[end]} has no depot. Give that station `depot: 1` or more, or use another.")
        size = row.integer("size", 1) if "size" in row.columns else described.container_size
        if size > described.freight_capacity:
            raise row.error(
                f"{name} takes {size} places, and freight_capacity is {described.freight_capacity}. Raise that."
            )
        release, due = (_periods(row.time(column), horizon) for column in ("release", "due"))
        if not 0 <= release < horizon.periods:
            raise row.error(f"release is {row.text('release')}, outside the line's start and end. Correct it.")
        if due < release:
            raise row.error(f"{name} is due before its release. Correct one; after midnight, write 24:30.")
        times = math.ceil(release - ROUNDING), math.floor(due + ROUNDING)
        found[name] = Container(times[0], *stops_between(len(names), *ends), times[1], size, name)
    return tuple(sorted(found.values()))


def _periods(time: float, horizon: Horizon) -> float:
    minutes = time - horizon.start
    return (minutes + DAY * (minutes < 0 and horizon.start + horizon.periods * horizon.step > DAY)) / horizon.step


def write_tramway(tramway: Tramway, folder: Path, name: str) -> Path:
    names = tramway.stations
    stops = tramway.stops
    step = tramway.step

    def station(stop: int) -> str:
        return names[tramway.station_of(stop)]

    demand = (
        (station(stop), names[-1 if stop < len(names) else 0], tramway.clock(period), tramway.arrivals[stop, period])
        for stop, period in np.argwhere(tramway.arrivals)
    )
    containers = (
        (
            one.name,
            station(one.origin),
            station(one.destination),
            tramway.clock(one.release),
            tramway.clock(one.due),
            one.size,
        )
        for one in tramway.containers
    )
    description = {
        "stations": [
            {
                "name": own,
                "run": out.run * step,
                "dwell": [out.least_dwell * step, out.most_dwell * step],
                "depot": out.depot,
            }
            | {"alighting": [out.alighting / WHOLE, back.alighting / WHOLE]}
            for own, out, back in zip(names, stops, stops[::-1], strict=False)
        ],
        "turn": stops[len(names)].run * step,
        "dwell": [step, 2 * step],
        "headway": tramway.headway * step,
        "step": step,
        "start": tramway.clock(0),
        "end": tramway.clock(tramway.periods),
        **{key: getattr(tramway, key) for key in ("services", "capacity", "freight_capacity", "rejection_penalty")},
        **{f"{process}_seconds": time / 1000 for process, time in tramway.handling._asdict().items()},
        "max_delay": tramway.max_delay * step,
        "demand": write_rows(folder / f"{name}-demand.csv", "origin,destination,time,passengers", demand),
        "containers": write_rows(folder / f"{name}-containers.csv", ",".join(_CONTAINERS), containers),
    }
    return write_description(folder / f"{name}.yaml", description)
