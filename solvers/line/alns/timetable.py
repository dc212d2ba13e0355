"""The timetable that the search edits, and its evaluation. Times are periods."""

from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, copy_array, kernel, record, record_type, small_kernel
from solvers.line.problem.instance import Line, Timetable

_TRAIN = record_type(
    version=np.int64,  # of its departures; no two sets of them have the same, so a copy can pass over equal ones
    spared=np.float64,  # the waiting that it spares until the next train, in passenger-periods
    least_load=np.float64,
    most_load=np.float64,
    is_priced=np.bool_,  # whether `spared` is up to date
    is_weighed=np.bool_,  # and the loads
)


class Problem(NamedTuple):
    limits: Record
    shortest: Array
    longest: Array
    arrived: Array  # [station, t]
    riding: Array  # [origin, t, track]: passengers come by t whose journey uses the track
    earliest: Array  # work space, by station: the window for a new train
    latest: Array
    loads: Array  # work space, by track


class Plan(NamedTuple):
    state: Record  # the number of trains, the last version, and the last shift, which its repair follows
    departures: Array  # [train, station], in order of time
    trains: Array


def new_problem(line: Line, most_removed: int | None = None) -> Problem:
    arrived = line.arrived()
    stations = len(line.stations)
    beyond = line.demand[:, ::-1].cumsum(axis=1)[:, ::-1][:, 1:]
    limits = record(
        stations=stations,
        periods=line.periods,
        latest_start=line.latest_start,
        trains=line.most_trains,
        most_removed=most_removed or line.most_trains,
        headway=line.headway_periods,
        step=float(line.step),
        waiting_without_trains=arrived[:, :-1].sum(),
    )
    riding = np.ascontiguousarray(beyond.cumsum(axis=2).transpose(0, 2, 1))
    windows = np.zeros(stations, np.int64), np.zeros(stations, np.int64)
    return Problem(limits, line.shortest, line.longest, arrived, riding, *windows, np.zeros(stations - 1))


def new_plan(line: Line, timetable: Timetable) -> Plan:
    departures = np.zeros((line.most_trains, len(line.stations)), np.int32)
    departures[: len(timetable)] = timetable
    trains = np.zeros(line.most_trains, _TRAIN)
    trains["version"] = range(len(trains))
    state = record(trains=len(timetable), version=len(trains), shift=0, first_shifted=0, end_shifted=0)
    return Plan(state, departures, trains)


def timetable_of(plan: Plan) -> Timetable:
    return plan.departures[: plan.state["trains"]].astype(np.int64)


@small_kernel
def _copy_train(source: Plan, train: int, target: Plan, position: int) -> None:
    if target.trains[position].version != source.trains[train].version:
        copy_array(source.departures[train], target.departures[position])
    target.trains[position] = source.trains[train]


@small_kernel
def copy_plan(source: Plan, target: Plan) -> None:
    target.state.trains = source.state.trains
    for train in range(source.state.trains):
        _copy_train(source, train, target, train)


@small_kernel
def note_change(plan: Plan, train: int) -> None:
    """Its departures change the waiting after the train before, and the loads of the train behind."""
    plan.state.version += 1
    plan.trains[train].version = plan.state.version
    plan.trains[train].is_priced = False
    plan.trains[max(train - 1, 0)].is_priced = False
    plan.trains[train].is_weighed = False
    plan.trains[min(train + 1, plan.state.trains - 1)].is_weighed = False


@small_kernel
def remove_train(plan: Plan, train: int) -> None:
    plan.state.trains -= 1
    for later in range(train, plan.state.trains):
        _copy_train(plan, later + 1, plan, later)
    plan.trains[train].is_weighed = False
    plan.trains[max(train - 1, 0)].is_priced = False


@small_kernel
def make_room(plan: Plan, position: int) -> None:
    """Open a row for a new train, which takes passengers from the one behind it."""
    for later in range(plan.state.trains, position, -1):
        _copy_train(plan, later - 1, plan, later)
    plan.state.trains += 1
    note_change(plan, position)


@small_kernel
def find_windows(problem: Problem, plan: Plan, position: int) -> bool:
    """Whether a train fits before the one at `position`, and when it may leave each station to get through."""
    limits = problem.limits
    earliest = problem.earliest
    latest = problem.latest
    for station in range(limits.stations - 1, -1, -1):
        low = plan.departures[position - 1, station] + limits.headway if position else 0
        high = plan.departures[position, station] - limits.headway if position < plan.state.trains else limits.periods
        if station < limits.stations - 1:
            low = max(low, earliest[station + 1] - problem.longest[station])
            high = min(high, latest[station + 1] - problem.shortest[station])
        if low > high:
            return False
        earliest[station] = low
        latest[station] = high
    return True


@kernel
def weigh_trains(problem: Problem, plan: Plan) -> None:
    """Bring each train's least and greatest load up to date."""
    tracks = problem.limits.stations - 1
    loads = problem.loads
    for index in range(plan.state.trains):
        train = plan.trains[index]
        if train.is_weighed:
            continue
        for track in range(tracks):
            loads[track] = 0.0
        train.least_load = np.inf
        train.most_load = 0.0
        train.is_weighed = True
        for origin in range(tracks):
            # Nobody has come by period 0, so that serves as the train before the first.
            now = plan.departures[index, origin]
            before = plan.departures[index - 1, origin] if index else 0
            for track in range(origin, tracks):
                loads[track] += problem.riding[origin, now, track] - problem.riding[origin, before, track]
            train.least_load = min(train.least_load, loads[origin])
            train.most_load = max(train.most_load, loads[origin])


@small_kernel
def waiting(problem: Problem, plan: Plan) -> float:
    """In passenger-minutes. Only trains that have changed, or whose successors have, are looked at again."""
    limits = problem.limits
    total = 0.0
    for index in range(plan.state.trains):
        train = plan.trains[index]
        if not train.is_priced:
            spared = 0.0
            for station in range(limits.stations - 1):
                departure = plan.departures[index, station]
                following = plan.departures[index + 1, station] if index + 1 < plan.state.trains else limits.periods
                spared += problem.arrived[station, departure] * (following - departure)
            train.spared = spared
            train.is_priced = True
        total += train.spared
    return (limits.waiting_without_trains - total) * limits.step
