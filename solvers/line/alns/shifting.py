"""Our addition to the paper's operators: shift a block of departures, then push whatever it runs into."""

from solvers.alns.compiling import Array, Record, small_kernel
from solvers.alns.randomness import below, uniform
from solvers.line.alns.timetable import Plan, Problem, note_change

# A shift seldom moves more. So with more trains than this, it is quicker than the other operators, and drawn more
# often.
FEW_TRAINS = 10


@small_kernel
def _stretch(count: int, longest: int, rng: Record) -> tuple[int, int]:
    """A run of neighbours among `count`, more often short than long, as a range's two ends."""
    length = 1 + int(longest * uniform(rng) ** 2)
    first = below(rng, count + length - 1) - (length - 1)  # may overhang, so that the ends get their turn
    return max(first, 0), min(first + length, count)


@small_kernel
def shift_trains(problem: Problem, plan: Plan, rng: Record) -> None:
    state = plan.state
    stations = problem.limits.stations
    # Mostly by one period, now and then by up to the mean interval.
    reach = problem.limits.periods // problem.limits.trains
    state.shift = (1 + int(reach * uniform(rng) ** 8)) * (1 if uniform(rng) < 0.5 else -1)
    longest = FEW_TRAINS if state.trains > FEW_TRAINS and uniform(rng) < 0.9 else state.trains
    state.first_shifted, state.end_shifted = _stretch(state.trains, longest, rng)
    first_station, end_station = _stretch(stations, stations, rng)
    if uniform(rng) < 0.5:
        first_station = 0
        end_station = stations
    for train in range(state.first_shifted, state.end_shifted):
        for station in range(first_station, end_station):
            plan.departures[train, station] += state.shift


@small_kernel
def _push_later(problem: Problem, times: Array, train: int) -> bool:
    """Returns whether the train before made it move."""
    last = problem.limits.stations - 1
    has_moved = False
    for station in range(last + 1):
        if train > 0 and times[train, station] < times[train - 1, station] + problem.limits.headway:
            times[train, station] = times[train - 1, station] + problem.limits.headway
            has_moved = True
        if station > 0:
            times[train, station] = max(
                times[train, station], times[train, station - 1] + problem.shortest[station - 1]
            )
    for station in range(last - 1, -1, -1):
        times[train, station] = max(times[train, station], times[train, station + 1] - problem.longest[station])
    return has_moved


@small_kernel
def _push_earlier(problem: Problem, times: Array, train: int, count: int) -> bool:
    """Returns whether the train behind made it move."""
    last = problem.limits.stations - 1
    has_moved = False
    for station in range(last, -1, -1):
        if train < count - 1 and times[train, station] > times[train + 1, station] - problem.limits.headway:
            times[train, station] = times[train + 1, station] - problem.limits.headway
            has_moved = True
        if station < last:
            times[train, station] = min(times[train, station], times[train, station + 1] - problem.shortest[station])
    for station in range(last):
        times[train, station + 1] = min(times[train, station + 1], times[train, station] + problem.longest[station])
    return has_moved


@small_kernel
def push_neighbours(problem: Problem, plan: Plan) -> bool:
    """Move departures the way of the shift, each as little as it must. False if one leaves the horizon."""
    state = plan.state
    times = plan.departures
    is_within = True
    train = state.first_shifted if state.shift > 0 else state.end_shifted - 1
    while 0 <= train < state.trains:
        if state.shift > 0:
            has_moved = _push_later(problem, times, train)
        else:
            has_moved = _push_earlier(problem, times, train, state.trains)
        if not has_moved and not state.first_shifted <= train < state.end_shifted:
            break
        note_change(plan, train)
        is_within &= times[train, 0] >= 0 and times[train, problem.limits.stations - 1] <= problem.limits.periods
        train += 1 if state.shift > 0 else -1
    return is_within
