"""The checker: follows each service from stop to stop, and each queue and depot from period to period."""

from collections import Counter
from typing import Any, NamedTuple

from solvers.base.checking import checker, require_label
from solvers.tram.problem.instance import WHOLE, Tramway
from sweep.api import Violation


class _Call(NamedTuple):
    arrival: int
    departure: int
    boarding: int
    load: int


@checker
def check_plan(tramway: Tramway, plan: Any) -> tuple[float, float]:
    """The mean queue at a stop, and the cost of the freight."""
    services = [_calls(tramway, number, service) for number, service in enumerate(plan["services"])]
    carriers = {entry["id"]: entry["service"] for entry in plan["containers"]}
    if len(carriers) < len(plan["containers"]):
        raise Violation("a container is listed twice")
    require_label(plan, "stops", [*tramway.stations, *reversed(tramway.stations)])
    if len(services) > tramway.services:
        raise Violation(f"{len(services)} services run, but only {tramway.services} may")
    for number in range(1, len(services)):
        for stop, (ahead, behind) in enumerate(zip(services[number - 1], services[number], strict=True)):
            if behind.arrival < ahead.departure or behind.departure < ahead.departure + tramway.headway:
                raise Violation(f"service {number} follows the one before too closely at stop {stop}")
    return _waiting(tramway, services) / tramway.arrivals.size, _freight(tramway, services, carriers)


def _calls(tramway: Tramway, number: int, service: dict[str, Any]) -> list[_Call]:
    times = [time / tramway.step for time in (service["arrival"], *service["departures"])]
    if any(abs(time - round(time)) > 1e-6 or not 0 <= round(time) < tramway.periods for time in times):
        raise Violation(f"service {number} has a time that is not a period of the horizon")
    calls = list[_Call]()
    load = 0
    left = round(times[0])
    for stop, time, boarding in zip(tramway.stops, times[1:], service["boarding"], strict=True):
        where = f"service {number} at stop {len(calls)}"
        arrival = left + stop.run
        left = round(time)
        if not stop.least_dwell <= left - arrival <= stop.most_dwell:
            raise Violation(f"{where} dwells for {(left - arrival) * tramway.step:g} minutes")
        alighting = load * stop.alighting // WHOLE
        load += boarding - alighting
        if boarding < 0 or boarding != int(boarding) or load > tramway.capacity:
            raise Violation(f"{where} takes on {boarding} passengers, and has {load}")
        if (
            boarding * tramway.handling.boarding + alighting * tramway.handling.alighting
            > (left - arrival) * tramway.period_ms
        ):
            raise Violation(f"{where} has too little time for its passengers")
        calls.append(_Call(arrival, left, boarding, load))
    require_label(service, "clock", tramway.clock(calls[0].departure))
    return calls


def _waiting(tramway: Tramway, services: list[list[_Call]]) -> int:
    total = 0
    for stop, arrivals in enumerate(tramway.arrivals.tolist()):
        boarding = {service[stop].departure: service[stop].boarding for service in services}
        queue = 0
        for period, coming in enumerate(arrivals):
            if (queue := queue - boarding.get(period, 0)) < 0:
                raise Violation(f"more passengers board at stop {stop} in period {period} than have come")
            queue += coming
            total += queue
    return total


def _freight(tramway: Tramway, services: list[list[_Call]], carriers: dict[str, Any]) -> float:
    if carriers.keys() != {container.name for container in tramway.containers}:
        raise Violation("each container must be listed, with a service or with null")
    space, handling, stored = (Counter[tuple[int, int]]() for _ in range(3))
    cost = 0.0
    for container in tramway.containers:
        if (number := carriers[container.name]) is None:
            cost += tramway.rejection_penalty
            continue
        if number not in range(len(services)):
            raise Violation(f"{container.name} is on service {number}, which does not run")
        pick_up = services[number][container.origin].departure
        delay = max(0, services[number][container.destination].arrival - container.due)
        if (pick_up - container.release) * tramway.period_ms < tramway.handling.loading or delay > tramway.max_delay:
            raise Violation(f"service {number} is too early or too late for {container.name}")
        cost += delay * tramway.step / len(tramway.containers)
        space.update({(number, stop): container.size for stop in range(container.origin, container.destination)})
        handling[number, container.origin] += tramway.handling.loading
        handling[number, container.destination] += tramway.handling.unloading
        stored.update((container.origin, period) for period in range(container.release, pick_up))
    for number, stop in {*space, *handling}:
        call = services[number][stop]
        if space[number, stop] > min(tramway.freight_capacity, tramway.capacity - call.load):
            raise Violation(f"service {number} has no room for its containers after stop {stop}")
        if handling[number, stop] > (call.departure - call.arrival) * tramway.period_ms:
            raise Violation(f"service {number} has too little time for its containers at stop {stop}")
    for (stop, period), count in stored.items():
        if count > tramway.stops[stop].depot:
            raise Violation(f"the depot at stop {stop} holds {count} containers in period {period}")
    return cost
