"""Requests as files: a YAML description of stations and train types, which names four CSV files."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from pydantic import Field

from solvers.paths.arrays.events import problem_of
from solvers.paths.problem.instance import (
    LAST_STEP,
    Call,
    Journey,
    MostHeadway,
    Requests,
    Running,
    Station,
    Track,
    TrainType,
    Wish,
    turns,
)
from solvers.reading.describing import (
    Named,
    Names,
    Span,
    read_choice,
    read_description,
    read_named,
    read_steps,
    require_order_of_travel,
    row_steps,
    write_description,
    write_rows,
)
from sweep.files.document import Document
from sweep.files.model import Model
from sweep.files.names import fold
from sweep.files.remarks import summarise
from sweep.files.tables import Column, Kind, Row, Source, read_table

log = logging.getLogger("sweep")

_TYPE = Column(Kind.TEXT, ("train type",))
_ENDS = {"from": Column(Kind.TEXT, ("origin",)), "to": Column(Kind.TEXT, ("destination",))}
_TRACKS = {
    **_ENDS,
    "type": _TYPE,
    **{name: Column(Kind.MINUTES, optional=name == "supplement") for name in Running._fields},
    "single": Column(Kind.TEXT, ("single track",), optional=True, is_rare=True),
}
_HEADWAYS = {
    **_ENDS,
    "ahead": Column(Kind.TEXT, ("first",)),
    "behind": Column(Kind.TEXT, ("second",)),
    "headway": Column(Kind.MINUTES, ("minutes", "min headway")),
    "most_headway": Column(Kind.MINUTES, ("max headway", "maximum headway"), optional=True),
}
_JOURNEYS = {
    "id": Column(Kind.TEXT, ("journey", "name")),
    "type": _TYPE,
    "profit": Column(Kind.NUMBER),
    "mandatory": Column(Kind.TEXT, ("required", "must run", "obligatory", "compulsory"), optional=True),
    "early_penalty": Column(Kind.NUMBER),
    "late_penalty": Column(Kind.NUMBER),
}
_CALLS = {
    "journey": Column(Kind.TEXT, ("id",)),
    "station": Column(),
    "activity": Column(optional=True),
    **{
        f"{end}{event}": Column(Kind.TIME, (f"{end}{event[:3]}", f"{event} {end}"), optional=True)
        for event in ("arrival", "departure")
        for end in ("", "earliest_", "latest_")
    },
}
_YES = {"yes": True, "true": True, "1": True, "x": True, "y": True, "n": False, "no": False, "false": False, "0": False}
_WIDEST_WINDOW = 20_000


class _Station(Named):
    tracks: int = Field(ge=1, le=1000)
    sides: list[list[str]] = Field([])


class _Type(Named):
    dwell: Span
    passing: Span = (0, 0)
    turnaround: Span


class _Description(Model):
    name: str | None = None
    step: float = Field(1, ge=0.01, le=60)
    stations: list[object] = Field(min_length=2)
    types: list[object] = Field(min_length=1, max_length=50)
    headway: float = Field(gt=0, le=120)
    tolerance: float = Field(15, ge=0, le=1440)
    overtaking: bool = False
    tracks: object
    headways: object = None
    journeys: object
    calls: object


class _Reader:
    def __init__(self, path: Path) -> None:
        self.document: Document = read_description(path, "paths", "PATHS-8")
        self.described = described = self.document.validate((), self.document.data, _Description, "a key of a network")
        stations = read_named(self.document, "stations", described.stations, _Station, "station")
        types = read_named(self.document, "types", described.types, _Type, "train type")
        self.station_names = Names([station.name for station in stations], "a station of this network")
        self.type_names = Names([kind.name for kind in types], "a train type of this network")
        self.stations = tuple(self._station(index, station) for index, station in enumerate(stations))
        self.types = tuple(self._type(index, kind) for index, kind in enumerate(types))
        self._is_single: dict[tuple[int, int], bool] = {}  # of both directions, where a row says
        self._most_headways: list[MostHeadway] = []
        self.tracks = self._tracks()

    def _source(self, key: str) -> Source:
        return Source.named(self.document, key, getattr(self.described, key))

    def _file(self, key: str) -> str:
        return self._source(key).options.file

    def _table(self, key: str, columns: Mapping[str, Column]) -> list[Row]:
        from sweep.files.tables.times import mention_midnight

        table = read_table(self._source(key), columns)
        mention_midnight(table)
        if key == "calls":
            require_order_of_travel(table, "journey")
        return table.rows()

    def _steps(self, minutes: float, *place: str | int) -> int:
        return read_steps(self.document, place, minutes, self.described.step)

    def _station(self, index: int, station: _Station) -> Station:
        place = ("stations", index, "sides")
        sides = tuple(
            tuple(self.station_names.at(name, self.document, place) for name in side) for side in station.sides
        )
        return Station(station.name, station.tracks, sides)

    def _type(self, index: int, kind: _Type) -> TrainType:
        spans = [[self._steps(end, "types", index, key) for end in getattr(kind, key)] for key in TrainType._fields[1:]]
        return TrainType(kind.name, *((least, most) for least, most in spans))

    def _ends(self, row: Row) -> tuple[int, int]:
        return self.station_names.find(row.text("from"), row), self.station_names.find(row.text("to"), row)

    def _tracks(self) -> dict[tuple[int, int], Track]:
        step = self.described.step
        count = len(self.types)
        running = defaultdict[tuple[int, int], list[Running | None]](lambda: [None] * count)
        for row in self._table("tracks", _TRACKS):
            ends = self._ends(row)
            kind = self.type_names.find(row.text("type"), row)
            if ends[0] == ends[1]:
                raise row.error("this track ends where it starts. Correct one end.")
            if running[ends][kind]:
                raise row.error("this track and type have a row already. Remove one.")
            times = [row_steps(row, column, step, least=1) for column in Running._fields[:4]]
            times.append(row_steps(row, "supplement", step) if row.has("supplement") else 0)
            running[ends][kind] = Running(*times)
            if row.has("single"):
                is_single = read_choice(row, "single", _YES, default=False)
                if any(self._is_single.setdefault(way, is_single) != is_single for way in (ends, (ends[1], ends[0]))):
                    raise row.error("another row of these two stations says otherwise of single. Make them agree.")
        default = self._steps(self.described.headway, "headway")
        given = dict[tuple[int, ...], int]()
        for row in self._table("headways", _HEADWAYS) if self.described.headways else ():
            key = *self._ends(row), *(self.type_names.find(row.text(column), row) for column in ("ahead", "behind"))
            if key[:2] not in running:
                raise row.error(f"{self._file('tracks')} has no such track. Add it there, or correct this row.")
            if key in given:
                raise row.error("this track and these types have a row already. Remove one.")
            given[key] = row_steps(row, "headway", step, least=1)
            if row.has("most_headway"):
                self._most_headways.append(MostHeadway._make((*key, row_steps(row, "most_headway", step, given[key]))))
        kinds = range(count)
        return {
            ends: Track(
                *ends, tuple(times), tuple(tuple(given.get((*ends, a, b), default) for b in kinds) for a in kinds)
            )
            for ends, times in running.items()
        }

    def requests(self) -> Requests:
        rows = self._table("journeys", _JOURNEYS)
        seen = set[str]()
        for row in rows:
            if fold(row.text("id")) in seen:
                raise row.error(f"{row.text('id')} is listed twice. Give each journey its own id.")
            seen.add(fold(row.text("id")))
        names = Names([row.text("id") for row in rows], f"in {self._file('journeys')}")
        calls = defaultdict(list)
        for row in self._table("calls", _CALLS):
            calls[names.find(row.text("journey"), row)].append(row)
        journeys = tuple(self._journey(row, calls[index]) for index, row in enumerate(rows))
        requests = Requests(
            self.stations,
            self.types,
            tuple(self.tracks.values()),
            journeys,
            self.described.step,
            single_tracks=tuple(sorted(ends for ends, is_single in self._is_single.items() if is_single)),
            most_headways=tuple(sorted(self._most_headways)),
            overtaking=self.described.overtaking,
        )
        spans = problem_of(requests, with_rivals=False)
        for row, journey in zip(rows, spans.journeys, strict=True):
            chain = spans.events[journey["first"] : journey["end"]]
            if not journey["possible"]:
                log.warning(
                    "%s:%s: %s cannot keep its own time windows, so it cannot run.", row.path, row.line, row.text("id")
                )
            elif (chain["latest"] - chain["earliest"] + chain["most"]).max() > _WIDEST_WINDOW:
                raise row.error(f"{row.text('id')} could run at almost any time. Give one of its calls a time.")
        summarise(_summary(requests))
        return requests

    def _journey(self, row: Row, rows: list[Row]) -> Journey:
        name = row.text("id")
        kind = self.type_names.find(row.text("type"), row)
        if len(rows) < 2:
            raise row.error(f"{name} has {len(rows)} rows in {self._file('calls')}. Give it one for each station.")
        route = [self.station_names.find(one.text("station"), one) for one in rows]
        calls = []
        for index, (one, station) in enumerate(zip(rows, route, strict=True)):
            track = self.tracks.get((route[index - 1], station))
            last = index == len(rows) - 1
            if index and not (track and track.running[kind]):
                way = f"from {self.stations[route[index - 1]].name} to {self.stations[station].name}"
                raise one.error(
                    f"no track for {self.types[kind].name} leads {way}. "
                    f"List the stations between, or add the track to {self._file('tracks')}."
                )
            stops = read_choice(one, "activity", {"stop": True, "pass": False}, default=True)
            if index and not last and not stops and turns(self.stations[station], route[index - 1], route[index + 1]):
                raise one.error(f"{name} must turn round here, so it cannot pass. Write stop.")
            wishes = self._wish(one, "arrival", bool(index)), self._wish(one, "departure", not last)
            calls.append(Call(station, stops, *wishes))
        profit, early, late = (float(row.number(column)) for column in ("profit", "early_penalty", "late_penalty"))
        return Journey(
            name, kind, profit, read_choice(row, "mandatory", _YES, default=False), early, late, tuple(calls)
        )

    def _wish(self, row: Row, event: str, exists: bool) -> Wish:
        ideal, earliest, latest = (
            row_steps(row, column, self.described.step, clock=True) if row.has(column) else None
            for column in (event, f"earliest_{event}", f"latest_{event}")
        )
        if not exists:
            if (ideal, earliest, latest) != (None, None, None):
                raise row.error(f"a journey has no {event} at this end. Leave it empty.")
            return Wish()
        tolerance = int(self.described.tolerance / self.described.step + 1e-9)
        if earliest is None:
            earliest = 0 if ideal is None else max(0, ideal - tolerance)
        if latest is None:
            latest = LAST_STEP if ideal is None else ideal + tolerance
        if not earliest <= (earliest if ideal is None else ideal) <= latest:
            raise row.error(f"the earliest, ideal and latest {event} are out of order. After midnight, write 24:30.")
        return Wish(ideal, earliest, latest)


def _summary(requests: Requests) -> str:
    journeys = requests.journeys
    mandatory = sum(journey.mandatory for journey in journeys)
    wishes = (wish for journey in journeys for call in journey.calls for wish in (call.arrival, call.departure))
    times = [time for wish in wishes for time in wish if time and time != LAST_STEP]
    span = f", from {requests.clock(min(times))} to {requests.clock(max(times))}" if times else ""
    return f"{len(requests.stations)} stations, and {len(journeys):,} journeys ({mandatory:,} mandatory){span}."


def read_requests(path: Path) -> Requests:
    return _Reader(path).requests()


def write_requests(requests: Requests, folder: Path, name: str) -> Path:
    stations = [one.name for one in requests.stations]
    types = [one.name for one in requests.types]
    step = requests.step

    def table(key: str, headings: Sequence[str], rows: list[Sequence[object]]) -> dict[str, str]:
        return {key: write_rows(folder / f"{name}-{key}.csv", ",".join(headings), rows)}

    def times(wish: Wish) -> list[str]:
        return ["" if time in (None, 0, LAST_STEP) else requests.clock(time or 0) for time in wish]

    tracks, headways, journeys, calls = (list[Sequence[object]]() for _ in range(4))
    for track in requests.tracks:
        ends = stations[track.origin], stations[track.destination]
        for kind, running, row in zip(types, track.running, track.headways, strict=True):
            tracks += [(*ends, kind, *(f"{time * step:g}" for time in running))] if running else []
            headways += [(*ends, kind, behind, f"{time * step:g}") for behind, time in zip(types, row, strict=True)]
    for one in requests.journeys:
        journeys.append((one.name, types[one.type], one.profit, "yes" if one.mandatory else "no", *one[4:6]))
        calls += [
            (one.name, stations[station], "stop" if stops else "pass", *times(arrival), *times(departure))
            for station, stops, arrival, departure in one.calls
        ]
    description = {
        "step": step,
        "stations": [
            {"name": one.name, "tracks": one.inner_tracks}
            | ({"sides": [[stations[other] for other in side] for side in one.sides]} if one.sides else {})
            for one in requests.stations
        ],
        "types": [
            {"name": one.name} | {key: [end * step for end in getattr(one, key)] for key in one._fields[1:]}
            for one in requests.types
        ],
        "headway": 3 * step,
        **table("tracks", list(_TRACKS)[:-1], tracks),
        **table("headways", list(_HEADWAYS)[:-1], headways),
        **table("journeys", list(_JOURNEYS), journeys),
        **table("calls", list(_CALLS), calls),
    }
    return write_description(folder / f"{name}.yaml", description)
