"""The checker: spells out every train of a period, compares them in pairs, and routes the passengers."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise, permutations
from typing import Any, NamedTuple

from solvers.base.checking import checker, require_label
from solvers.periodic.problem.instance import Line, Network, Segment, ends_of
from sweep.api import Violation


class _Trip(NamedTuple):
    line: int
    origin: int
    destination: int
    departure: int
    arrival: int
    track: int
    boards: bool
    alights: bool
    last: bool
    calls: tuple[int, int]  # the positions of its two ends among the line's calls


@checker
def check_plan(network: Network, plan: Any) -> float:
    """The passengers' mean travel time, in minutes."""
    segments = {segment.ends: segment for segment in network.segments}
    entries = enumerate(zip(network.lines, plan["lines"], strict=True))
    trips = [trip for number, (line, entry) in entries for trip in _trips(network, segments, number, line, entry)]
    require_label(plan, "period", round(network.period * network.step, 9))
    for one, other in _pairs(trips, lambda trip: ends_of(trip.origin, trip.destination)):
        _check_segment(network, segments[ends_of(one.origin, one.destination)], one, other)
    doubled = {end for segment in network.segments if segment.tracks > 1 for end in segment.ends}
    for one, other in _pairs(
        [trip for trip in trips if trip.destination not in doubled], lambda trip: trip.destination
    ):
        station = network.stations[one.destination]
        if one.origin != other.origin and (other.arrival - one.arrival) % network.period < station.opposite_headway:
            raise Violation(f"{_names(network, one, other)} reach {station.name} from two sides too close together")
    return _travel_time(network, trips) * network.step


def _pairs(trips: list[_Trip], key: Callable[[_Trip], Any]) -> Iterator[tuple[_Trip, _Trip]]:
    groups = defaultdict(list)
    for trip in trips:
        groups[key(trip)].append(trip)
    return (pair for group in groups.values() for pair in permutations(group, 2))


def _names(network: Network, *trips: _Trip) -> str:
    return " and ".join(network.lines[trip.line].name for trip in trips)


def _steps(network: Network, line: Line, minutes: list[float]) -> list[int]:
    if any(abs(time / network.step - round(time / network.step)) > 1e-6 for time in minutes):
        raise Violation(f"{line.name} has a time between two steps")
    return [round(time / network.step) for time in minutes]


def _trips(network: Network, segments: dict[Any, Segment], number: int, line: Line, entry: Any) -> Iterator[_Trip]:
    interval = network.period // line.frequency
    tracks = entry["tracks"]
    times = []
    require_label(entry, "name", line.name)
    require_label(entry, "every", round(interval * network.step, 9))
    require_label(entry, "stations", [network.stations[call.station].name for call in line.calls])
    if line.one_way and "back" in entry:
        raise Violation(f"{line.name} runs one way only")
    widths = [segments[ends_of(near.station, far.station)].tracks for near, far in pairwise(line.calls)]
    for leg, (track, width) in enumerate(zip(tracks, widths, strict=True)):
        if track not in (1, 2 if width == 4 else 1) or (
            leg and width == widths[leg - 1] == 4 and track != tracks[leg - 1]
        ):
            raise Violation(f"{line.name} is on a track that does not exist, or changes tracks where it cannot")
    for direction, order in (("out", 1), ("back", -1))[: 2 - line.one_way]:
        departures, arrivals = (_steps(network, line, entry[direction][key]) for key in ("departures", "arrivals"))
        legs = list(zip(pairwise(line.calls[::order]), departures, arrivals, tracks[::order], strict=True))
        for leg, ((start, end), departure, arrival, _) in enumerate(legs):
            where = f"{line.name} {direction} at {network.stations[start.station].name}"
            if arrival - departure != (end.run if order > 0 else start.run_back):
                raise Violation(f"{where} does not keep its running time")
            if leg and not start.least_dwell <= departure - arrivals[leg - 1] <= start.most_dwell:
                raise Violation(f"{where} dwells for {(departure - arrivals[leg - 1]) * network.step:g} minutes")
        for later in range(0, network.period, interval):
            for leg, ((start, end), departure, arrival, track) in enumerate(legs):
                ends = (start.station, end.station)
                last = leg == len(legs) - 1
                calls = (leg, leg + 1) if order > 0 else (len(legs) - leg, len(legs) - leg - 1)
                yield _Trip(
                    number, *ends, departure + later, arrival + later, track, start.stops, end.stops, last, calls
                )
        times.append([*departures, *arrivals])
    for out, back in () if line.one_way else zip(times[0], times[1][::-1], strict=True):
        if min((out + back) % interval, -(out + back) % interval) > network.symmetry_gap:
            raise Violation(f"{line.name} is not symmetric")


def _check_segment(network: Network, segment: Segment, one: _Trip, other: _Trip) -> None:
    """The other is taken in the period in which it leaves next after the one."""
    later = (other.departure - one.departure) % network.period
    start = network.stations[one.origin]
    end = network.stations[one.destination]
    where = f"between {start.name} and {end.name}"
    if one.origin != other.origin:
        if segment.tracks == 1 and later < one.arrival - one.departure:
            raise Violation(f"{_names(network, one, other)} meet on the single track {where}")
        return
    if later < network.sibling_spacing and {(one.line, other.line), (other.line, one.line)} & set(network.siblings):
        raise Violation(f"the siblings {_names(network, one, other)} are too close {where}")
    behind = later + other.arrival - other.departure - (one.arrival - one.departure)
    headway = network.headway_on(segment, one.origin)
    if one.track == other.track and (later < max(headway, start.headway) or behind < max(headway, end.headway)):
        raise Violation(f"{_names(network, one, other)} overtake, or are within a headway, {where}")


def _travel_time(network: Network, trips: list[_Trip]) -> float:
    leaving = defaultdict[int, list[int]](list)
    for index, trip in enumerate(trips):
        leaving[trip.origin] += [index] * trip.boards
    onward = []
    for index, trip in enumerate(trips):
        least = network.stations[trip.destination].transfer
        # Passengers change to another line, or to the same where it comes to this station again.
        others = [
            other
            for other in leaving[trip.destination]
            if trip.alights and (trips[other].line != trip.line or trips[other].calls[0] != trip.calls[1])
        ]
        fixed = least + network.change_penalty
        waits = [(other, fixed + (trips[other].departure - trip.arrival - least) % network.period) for other in others]
        onward.append(waits if trip.last else [(index + 1, trips[index + 1].departure - trip.arrival), *waits])
    total = 0.0
    for origin, passengers in enumerate(network.demand.tolist()):
        queue = [(0, index) for index in leaving[origin]]
        seen = set[int]()
        best = dict[int, int]()
        while queue:
            time, index = heapq.heappop(queue)
            if index not in seen:
                seen.add(index)
                time += trips[index].arrival - trips[index].departure
                if trips[index].alights:
                    best[trips[index].destination] = min(time, best.get(trips[index].destination, time))
                for other, wait in onward[index]:
                    if other not in seen:
                        heapq.heappush(queue, (time + wait, other))
        total += sum(count * best[destination] for destination, count in enumerate(passengers) if count)
    return total / float(network.demand.sum())
