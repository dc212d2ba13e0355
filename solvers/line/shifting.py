"""Our addition to the paper's operators: shift a block of departures, then push whatever it runs into."""

from solvers.alns.compiling import Record, small_kernel
from solvers.alns.randomness import below, uniform
from solvers.line.timetable import Plan, Problem


@small_kernel
def _stretch(count: int, rng: Record) -> tuple[int, int]:
    """A run of neighbours among `count`, more often short than long, as a range's two ends."""
    length = 1 + int(count * uniform(rng) ** 2)
    first = below(rng, count + length - 1) - (length - 1)  # may overhang, so that the ends get their turn
    return max(first, 0), min(first + length, count)


@small_kernel
def shift_trains(problem: Problem, plan: Plan, rng: Record) -> None:
    # Mostly by one period, now and then by up to the mean interval.
    reach = problem.limits.periods // problem.limits.trains
    plan.size.shift = (1 + int(reach * uniform(rng) ** 8)) * (1 if uniform(rng) < 0.5 else -1)
    first_train, end_train = _stretch(plan.size.trains, rng)
    first_station, end_station = _stretch(problem.limits.stations, rng)
    if uniform(rng) < 0.5:
        first_station, end_station = 0, problem.limits.stations
    for train in range(first_train, end_train):
        for station in range(first_station, end_station):
            plan.departures[train, station] += plan.size.shift


@small_kernel
def push_neighbours(problem: Problem, plan: Plan) -> bool:
    """Move departures the way of the shift, each as little as it must. False if one leaves the horizon."""
    limits, times, count = problem.limits, plan.departures, plan.size.trains
    last = limits.stations - 1
    for turn in range(count):
        if plan.size.shift > 0:
            train = turn
            for station in range(limits.stations):
                if train > 0:
                    times[train, station] = max(times[train, station], times[train - 1, station] + limits.headway)
                if station > 0:
                    times[train, station] = max(
                        times[train, station], times[train, station - 1] + problem.shortest[station - 1]
                    )
            for station in range(last - 1, -1, -1):
                times[train, station] = max(times[train, station], times[train, station + 1] - problem.longest[station])
        else:
            train = count - 1 - turn
            for station in range(last, -1, -1):
                if train < count - 1:
                    times[train, station] = min(times[train, station], times[train + 1, station] - limits.headway)
                if station < last:
                    times[train, station] = min(
                        times[train, station], times[train, station + 1] - problem.shortest[station]
                    )
            for station in range(last):
                times[train, station + 1] = min(
                    times[train, station + 1], times[train, station] + problem.longest[station]
                )
        if times[train, 0] < 0 or times[train, last] > limits.periods:
            return False
        plan.trains[train].weighed = False
    return True
