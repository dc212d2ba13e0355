"""A folder in TimPassLib's format. A timetable that it holds is never read."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from solvers.periodic.event_problem.instance import Activities, EventNetwork, Events, Integers, Type, shortest_journeys
from solvers.periodic.problem.giv import find_file, read_columns, read_settings
from solvers.reading.stations import LeftOut, as_count
from sweep.api import InputError
from sweep.files.remarks import remark, summarise
from sweep.files.tables import Column, Kind, Row
from sweep.messages.errors import suggest

if TYPE_CHECKING:
    from sweep.files.tables.table import Table

log = logging.getLogger("sweep")

FILES = ("Config.csv", "Events.csv", "Activities.csv", "OD.csv")
_NUMBER = Column(Kind.NUMBER)
_EVENTS = {"event_id": _NUMBER, "type": Column(), "stop_id": _NUMBER, "line_id": _NUMBER}
_ACTIVITIES = {
    "activity_index": _NUMBER,
    "type": Column(),
    **dict.fromkeys(("from_event", "to_event", "lower_bound", "upper_bound"), _NUMBER),
}
_DEMAND = dict.fromkeys(("origin", "destination", "customers"), _NUMBER)
_TYPES = {"drive": Type.DRIVE, "wait": Type.WAIT, "change": Type.CHANGE, "sync": Type.SYNC}
_USUAL_OTHERS = ("headway", "turnaround", "turn")
_LONGEST_PERIOD = 86_400
_LONGEST_ACTIVITY = 10**6
_MOST_STOPS = 5000
_MOST_LABELS = 50_000_000  # events × stops


def timpasslib_folder(path: Path) -> Path | None:
    """The instance's folder, if the path is that or one of its files."""
    folder = path.parent if path.name.casefold() in map(str.casefold, FILES) else path
    return folder if any(find_file([folder], name) for name in FILES[:3]) else None


def read_timpasslib(folder: Path) -> EventNetwork:
    config, event_file, activity_file, demand_file = (_needed(folder, name) for name in FILES)
    settings = read_settings(config)
    for name in ("period_length", "ean_change_penalty"):
        if name not in settings:
            raise InputError(f"{config}: {name} is missing. Add a line such as `{name}; 60`.")
    period = _setting(settings, "period_length", 1, _LONGEST_PERIOD)
    penalty = _setting(settings, "ean_change_penalty", 0, _LONGEST_ACTIVITY)
    stop_ids, events = _read_events(read_columns(event_file, _EVENTS))
    activities = _read_activities(read_columns(activity_file, _ACTIVITIES), events)
    network = EventNetwork(period, penalty, stop_ids, events, activities, np.zeros((len(stop_ids),) * 2))
    _fill_demand(network, read_columns(demand_file, _DEMAND))
    summarise(
        f"{len(stop_ids):,} stops, {len(events.ids):,} events, {len(activities.ids):,} activities, "
        f"{as_count(network.demand.sum())} passengers, a period of {period} and a change penalty of {penalty}."
    )
    return network


def timetable_text(plan: Mapping[str, Any]) -> str:
    return "".join(f"{event}; {time}\n" for event, time in plan["timetable"])


def write_timpasslib(network: EventNetwork, folder: Path) -> Path:
    events = network.events
    activities = network.activities
    kinds = np.where(events.departs, "departure", "arrival")
    types = np.array([*_TYPES, "headway"])[activities.types]
    ends = events.ids[activities.tails], events.ids[activities.heads]
    origins, destinations = np.nonzero(network.demand)
    tables: list[Mapping[str, Any]] = [
        {"config_key": ["period_length", "ean_change_penalty"], "value": [network.period, network.change_penalty]},
        dict(zip(_EVENTS, [events.ids, kinds, network.stop_ids[events.stops], events.lines], strict=True)),
        dict(zip(_ACTIVITIES, [activities.ids, types, *ends, activities.lower, activities.upper], strict=True)),
        dict(
            zip(
                _DEMAND,
                [*network.stop_ids[[origins, destinations]], network.demand[origins, destinations]],
                strict=True,
            )
        ),
    ]
    folder.mkdir(exist_ok=True)
    for name, columns in zip(FILES, tables, strict=True):
        rows = ("; ".join(map(str, row)) for row in zip(*columns.values(), strict=True))
        (folder / name).write_text("\n".join([f"# {'; '.join(columns)}", *rows, ""]))
    return folder


def _needed(folder: Path, name: str) -> Path:
    if not (path := find_file([folder], name)):
        raise InputError(f"{folder}: there is no {name} in this TimPassLib folder. It needs {', '.join(FILES)}.")
    return path


def _setting(settings: Mapping[str, Row], name: str, least: int, most: int) -> int:
    if (value := settings[name].integer(name, least)) > most:
        raise settings[name].error(f"{name} is {value}, but must be at most {most:,}. Use a larger unit of time.")
    return value


def _integers(table: "Table", column: str, least: int = 0) -> Integers:
    return table.convert(column, lambda row: row.integer(column, least), np.int64)


def _require(table: "Table", is_right: Any, complaint: str) -> None:
    if not is_right.all():
        raise table.row(int(np.argmin(is_right))).error(complaint)


def _positions(table: "Table", column: str, ids: Integers, complaint: str) -> Integers:
    """Among sorted ids."""
    wanted = _integers(table, column)
    _require(table, np.isin(wanted, ids), f"this {column} {complaint}")
    return np.searchsorted(ids, wanted)


def _read_events(table: "Table") -> tuple[Integers, Events]:
    def departs(row: Row) -> bool:
        if (kind := row.text("type").casefold()) not in ("departure", "arrival"):
            raise row.error(f"type is {kind}, but must be departure or arrival.")
        return kind == "departure"

    ids, order = np.unique(_integers(table, "event_id"), return_index=True)
    _require(table, np.isin(np.arange(len(table)), order), "this event_id is listed twice. Give each event its own.")
    stop_ids, stops = np.unique(_integers(table, "stop_id"), return_inverse=True)
    if len(stop_ids) > _MOST_STOPS or len(stop_ids) * len(ids) > _MOST_LABELS:
        raise InputError(
            f"{table.sheet.path}: there may be {_MOST_STOPS:,} stops, and {_MOST_LABELS:,} for events × stops. "
            "Plan a part of the network."
        )
    lines = _integers(table, "line_id")
    return stop_ids, Events(ids, table.convert("type", departs, bool)[order], stops[order], lines[order])


def _type_of(row: Row) -> Type:
    kind = row.text("type").casefold().strip('"')
    if kind in _TYPES or kind in _USUAL_OTHERS:
        return _TYPES.get(kind, Type.OTHER)
    if (advice := suggest(kind, ("drive", "wait", "change"))).startswith("Did you mean"):
        raise row.error(f"type is {kind}, so no passenger could use this activity. {advice}")
    remark(f"Activities of the type {kind} only constrain.")
    return Type.OTHER


def _read_activities(table: "Table", events: Events) -> Activities:
    types = table.convert("type", _type_of, np.int64)
    absent = "is not in Events.csv. Add it there, or restore that file if it was cut short."
    tails = _positions(table, "from_event", events.ids, absent)
    heads = _positions(table, "to_event", events.ids, absent)
    lower = _integers(table, "lower_bound", -_LONGEST_ACTIVITY)
    upper = _integers(table, "upper_bound", -_LONGEST_ACTIVITY)
    _require(table, lower <= upper, "lower_bound is above upper_bound. Correct either.")
    _require(table, lower <= _LONGEST_ACTIVITY, f"lower_bound must be at most {_LONGEST_ACTIVITY:,}.")
    _require(table, (lower >= 0) | (types > Type.CHANGE), "passengers use this, so lower_bound must be at least 0.")
    return Activities(_integers(table, "activity_index"), types, tails, heads, lower, upper)


def _fill_demand(network: EventNetwork, table: "Table") -> None:
    table = table.take(table.numbers("customers") > 0)
    if not len(table):
        raise InputError(f"{table.sheet.path}: there are no passengers, so all timetables are alike. Add some.")
    is_trip = _integers(table, "origin") != _integers(table, "destination")
    left_out = LeftOut(table.sheet.path)
    left_out.add(table.numbers("customers")[~is_trip].sum(), "go from a stop to itself")
    left_out.report()
    table = table.take(is_trip)
    unserved = "has no event in Events.csv. Remove these passengers, or add a line."
    pairs = tuple(_positions(table, column, network.stop_ids, unserved) for column in ("origin", "destination"))
    np.add.at(network.demand, pairs, table.numbers("customers"))
    is_connected = np.isfinite(shortest_journeys(network, network.activities.lower)[pairs])
    _require(
        table, is_connected, "no activities lead from this origin to this destination. Add some, or remove the row."
    )
