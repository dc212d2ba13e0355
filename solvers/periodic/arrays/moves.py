"""The network as arrays, for the searches and the exact model.

A move is a line's trip over one segment: leg i of all the lines' legs has the move 2i out, and 2i + 1 back. A timetable
gives each move its departure, modulo its line's interval, and each leg its track. Every rule between two trains then
forbids a range of differences between two departures.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.periodic.problem.instance import Network, ends_of

Array = NDArray[Any]
NONE = -1


def _integers(*names: str) -> np.dtype[Any]:
    return np.dtype([(name, np.int64) for name in names])


# All times are steps. A field that is true or false is 1 or 0.
_LINE = _integers(
    "first_leg",
    "end_leg",
    "interval",  # between its trains
    "two_way",
    "gap",  # by which the way back may miss the mirror image of the way out
)
_MOVE = _integers(
    "line",
    "used",  # false for the way back of a one-way line
    "interval",
    "run",
    "origin",  # a station
    "destination",
    "boards",  # whether passengers can, at the origin
    "alights",
    "segment",
    "tracks",  # that the segment has
    "leaving",  # the headway at the origin
    "arriving",  # and at the destination
    "next",  # the train's next move, or NONE
    "least",  # dwell before that
    "most",
    "apart",  # the headway to an arrival from another side
    "first_rival",
    "end_rival",
    "first_event",
    "copies",  # its trains within the time after which all lines repeat
)
# The rival's departure less the move's own must not be from low to high, modulo the cycle.
_RIVAL = _integers("own", "move", "low", "high", "cycle", "any_track")
_TRANSFER = _integers("source", "target", "least", "cycle", "penalty")
_ARC = _integers("event", "transfer")


class Problem(NamedTuple):
    lines: Array
    moves: Array
    rivals: Array
    transfers: Array
    events: Array  # by event, its move: a departure of one train within the time after which all lines repeat
    first_arc: Array  # by event
    arcs: Array  # to the train's next departure, and to those of other lines
    demand: Array


class Timetable(NamedTuple):
    times: Array  # by move, or NONE
    tracks: Array  # by leg


def new_timetable(problem: Problem) -> Timetable:
    return Timetable(np.full(len(problem.moves), NONE), np.zeros(len(problem.moves) // 2, np.int64))


def problem_of(network: Network) -> Problem:
    lines, moves = _lines_and_moves(network)
    rivals = np.array(sorted(_rivals(network, moves)), _RIVAL)
    starts = np.searchsorted(rivals["own"], range(len(moves) + 1))
    moves["first_rival"] = starts[:-1]
    moves["end_rival"] = starts[1:]
    moves["copies"] = moves["used"] * math.lcm(*lines["interval"].tolist()) // moves["interval"]
    moves["first_event"] = moves["copies"].cumsum() - moves["copies"]
    transfers = np.array(list(_transfers(network, moves)), _TRANSFER)
    events = np.repeat(np.arange(len(moves)), moves["copies"])
    arcs = list[tuple[int, int]]()
    for event, move in enumerate(events):
        if moves["next"][move] != NONE:
            arcs.append((event, NONE))
        arcs += [(event, transfer) for transfer in np.flatnonzero(transfers["source"] == move).tolist()]
    table = np.array(arcs, _ARC)
    first_arc = np.searchsorted(table["event"], range(len(events) + 1))
    return Problem(lines, moves, rivals, transfers, events, first_arc, table, network.demand / network.demand.sum())


def _lines_and_moves(network: Network) -> tuple[Array, Array]:
    numbers = {segment.ends: number for number, segment in enumerate(network.segments)}
    doubled = {end for segment in network.segments if segment.tracks > 1 for end in segment.ends}
    lines = np.zeros(len(network.lines), _LINE)
    moves: list[tuple[int, ...]] = []
    for number, line in enumerate(network.lines):
        interval = network.period // line.frequency
        legs = range(len(moves) // 2, len(moves) // 2 + len(line.calls) - 1)
        lines[number] = legs.start, legs.stop, interval, not line.one_way, min(network.symmetry_gap, interval // 2)
        for leg, (near, far) in zip(legs, pairwise(line.calls), strict=True):
            segment_number = numbers[ends_of(near.station, far.station)]
            segment = network.segments[segment_number]
            for is_back, (start, end) in enumerate(((near, far), (far, near))):
                onward = leg - 1 if is_back else leg + 1
                headway = network.headway_on(segment, start.station)
                move = {
                    "line": number,
                    "used": not (is_back and line.one_way),
                    "interval": interval,
                    "run": far.run_back if is_back else far.run,
                    "origin": start.station,
                    "destination": end.station,
                    "boards": start.stops,
                    "alights": end.stops,
                    "segment": segment_number,
                    "tracks": segment.tracks,
                    "leaving": max(headway, network.stations[start.station].headway),
                    "arriving": max(headway, network.stations[end.station].headway),
                    "next": 2 * onward + is_back if onward in legs else NONE,
                    "least": end.least_dwell,
                    # A dwell that is a whole interval longer gives the same timetable, but slower.
                    "most": min(end.most_dwell, end.least_dwell + interval - 1),
                    "apart": 0 if end.station in doubled else network.stations[end.station].opposite_headway,
                }
                moves.append(tuple(move.get(name, 0) for name in _MOVE.names or ()))
    return lines, np.array(moves, _MOVE)


def grouped(moves: Array, *fields: str) -> list[list[int]]:
    groups = defaultdict[Any, list[int]](list)
    for move in np.flatnonzero(moves["used"]).tolist():
        groups[tuple(moves[field][move] for field in fields)].append(move)
    return list(groups.values())


def _rivals(network: Network, moves: Array) -> Iterator[tuple[int, ...]]:
    def both_ways(one: int, other: int, before: int, after: int, any_track: bool) -> Iterator[tuple[int, ...]]:
        """The other must leave at least `before` earlier, or `after` later."""
        cycle = math.gcd(moves["interval"][one], moves["interval"][other])
        if before + after > 1:
            yield one, other, 1 - before, after - 1, cycle, any_track
            yield other, one, 1 - after, before - 1, cycle, any_track

    siblings = {ends_of(*pair) for pair in network.siblings}
    for one, other in (pair for group in grouped(moves, "segment") for pair in combinations(group, 2)):
        a = moves[one]
        b = moves[other]
        if a["origin"] == b["origin"]:
            lead = a["run"] - b["run"]
            before, after = (max(a["leaving"], a["arriving"] + by) for by in (-lead, lead))
            yield from both_ways(one, other, before, after, False)
            if ends_of(a["line"], b["line"]) in siblings:
                yield from both_ways(one, other, network.sibling_spacing, network.sibling_spacing, True)
        elif a["tracks"] == 1:
            yield from both_ways(one, other, b["run"], a["run"], True)
    for one, other in (pair for group in grouped(moves, "destination") for pair in combinations(group, 2)):
        a = moves[one]
        b = moves[other]
        if a["apart"] and a["segment"] != b["segment"]:
            lead = a["run"] - b["run"]
            yield from both_ways(one, other, a["apart"] - lead, a["apart"] + lead, True)


def _transfers(network: Network, moves: Array) -> Iterator[tuple[int, ...]]:
    for source in np.flatnonzero(moves["used"] & moves["alights"]).tolist():
        move = moves[source]
        onward = moves["origin"] == move["destination"]
        if move["next"] != NONE:  # a line's own trains count only where it comes to the station a second time
            onward[move["next"]] = False
        onward[source ^ 1] = False
        for target in np.flatnonzero(moves["used"] & moves["boards"] & onward).tolist():
            cycle = math.gcd(move["interval"], moves["interval"][target])
            yield source, target, network.stations[move["destination"]].transfer, cycle, network.change_penalty
