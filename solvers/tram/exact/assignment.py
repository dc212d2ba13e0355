"""The best assignment of containers to a fixed schedule, by HiGHS: constraints 20 to 28 of the paper."""

from collections import defaultdict

import numpy as np

from solvers.mip.highs import Programme
from solvers.tram.problem.instance import REJECTED, Schedule, Tramway, delay_of, freight_cost, loads_of


def assign_exactly(tramway: Tramway, schedule: Schedule, nodes: int) -> tuple[Schedule, bool]:
    """Starts from the schedule's own assignment. Also returns whether the result is proven best."""
    times = schedule.times
    containers = tramway.containers
    rejection = tramway.rejection_penalty * len(containers) / tramway.step
    programme = Programme()
    takes = dict[tuple[int, int], int]()
    space, handling, stored = (defaultdict[tuple[int, int], list[tuple[int, float]]](list) for _ in range(3))
    releases = {(one.origin, one.release) for one in containers}
    ideal = 0.0
    for index, one in enumerate(containers):
        first = int(np.searchsorted(times[:, one.origin + 1], one.release + tramway.loading_periods))
        options = []
        least = rejection
        for service in range(first, len(times)):
            if (delay := delay_of(tramway, times, one, service)) > tramway.max_delay:
                break
            take = takes[index, service] = programme.variable(cost=delay - rejection)
            options.append((take, 1))
            least = min(least, delay)
            handling[service, one.origin].append((take, tramway.handling.loading / 1000))
            handling[service, one.destination].append((take, tramway.handling.unloading / 1000))
            for stop in range(one.origin, one.destination):
                space[service, stop].append((take, one.size))
            for period in range(one.release, times[service, one.origin + 1]):
                if (one.origin, period) in releases:
                    stored[one.origin, period].append((take, 1))
        programme.require(options, at_most=1)
        ideal += least * tramway.step / len(containers)
    if freight_cost(tramway, schedule) <= ideal + 1e-9:
        return schedule, True

    room = np.minimum(tramway.freight_capacity, tramway.capacity - loads_of(tramway, schedule.boarding))
    for call, terms in space.items():
        programme.require(terms, at_most=room[call])
    for (service, stop), terms in handling.items():
        dwell = times[service, stop + 1] - times[service, stop] - tramway.stops[stop].run
        programme.require(terms, at_most=dwell * tramway.period_ms / 1000)
    for (stop, _), terms in stored.items():
        programme.require(terms, at_most=tramway.stops[stop].depot)
    programme.set("mip_max_nodes", nodes)
    programme.solve(start=[(take, schedule.carriers[index] == service) for (index, service), take in takes.items()])
    if not programme.has_solution:
        return schedule, False
    carriers = np.full(len(containers), REJECTED)
    values = programme.values()
    for (index, service), take in takes.items():
        if values[take] > 0.5:
            carriers[index] = service
    better = min(schedule._replace(carriers=carriers), schedule, key=lambda one: freight_cost(tramway, one))
    return better, programme.optimal
