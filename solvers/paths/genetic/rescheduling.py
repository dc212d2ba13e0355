"""Our addition to the genetic algorithm: a mutation that schedules a few journeys greedily again.

A refused journey's times are almost sure to conflict, and the paper's mutations must mend them all at once to admit it.
"""

import numpy as np

from solvers.alns.compiling import Array, Record, kernel, small_kernel
from solvers.alns.randomness import below, between, uniform
from solvers.paths.arrays.events import REFUSED, Problem
from solvers.paths.arrays.routing import Tables, insert, insert_if_it_pays, penalty_of, refuse
from solvers.paths.genetic.genes import Genome

_MOST_JOURNEYS = 10
_DISORDER = 8  # steps, by which journeys that are packed may be out of their order


@small_kernel
def _choose(problem: Problem, times: Array, chosen: Array, rng: Record) -> int:
    """A journey, more likely a refused one, and some that compete with it. Returns how many."""
    chosen[0] = below(rng, len(problem.journeys))
    if times[problem.journeys[chosen[0]].first] != REFUSED:
        chosen[0] = below(rng, len(problem.journeys))
    count = 1
    for _ in range(int(4 * _MOST_JOURNEYS * uniform(rng) ** 3)):
        journey = problem.journeys[chosen[below(rng, count)]]
        event = problem.events[between(rng, journey.first, journey.end - 2)]
        if count == min(_MOST_JOURNEYS, len(chosen)) or event.first_rival == event.end_rival:
            continue
        other = problem.events[problem.rivals[between(rng, event.first_rival, event.end_rival - 1)].event].journey
        is_new = True
        for position in range(count):
            is_new &= chosen[position] != other
        if is_new:
            chosen[count] = other
            count += 1
    return count


@small_kernel
def _sort(problem: Problem, chosen: Array, count: int, lean: int, rng: Record) -> None:
    """Roughly from the earliest if `lean` is 1, from the latest if it is -1, and at random if it is 0."""
    for position in range(count):
        lowest = np.inf
        for other in range(position, count):
            key = lean * problem.events[problem.journeys[chosen[other]].first].earliest + _DISORDER * uniform(rng)
            if key < lowest:
                lowest = key
                chosen[position], chosen[other] = chosen[other], chosen[position]


@small_kernel
def _free_inner_track(problem: Problem, genome: Genome, genes: Array, times: Array, arrival: int) -> int:
    event = problem.events[arrival]
    for track in range(event.room):
        is_free = True
        for position in range(event.first_rival, event.end_rival):
            other = problem.rivals[position].event
            if times[other] <= times[arrival + 1] and times[arrival] <= times[other + 1]:
                is_free &= genes[genome.inner_track[other]] != track
        if is_free:
            return track
    return 0


@small_kernel
def _write_genes(problem: Problem, genome: Genome, genes: Array, times: Array, number: int) -> None:
    journey = problem.journeys[number]
    runs = times[journey.first] != REFUSED
    genes[genome.runs[number]] = max(int(runs), genome.low[genome.runs[number]])
    for index in range(journey.first, journey.end if runs else 0):
        genes[genome.time[index]] = times[index] - (times[index - 1] if index > journey.first else 0)
        if genome.inner_track[index]:
            genes[genome.inner_track[index]] = _free_inner_track(problem, genome, genes, times, index)


@kernel
def reschedule(
    problem: Problem, genome: Genome, tables: Tables, genes: Array, times: Array, chosen: Array, rng: Record
) -> None:
    """`times` are those that the genes decode to. `chosen` is work space."""
    count = _choose(problem, times, chosen, rng)
    for position in range(count):
        refuse(times, problem.journeys[chosen[position]])
    # Drawn all to one side, they leave more room than at their ideal times.
    lean = between(rng, -1, 1)
    _sort(problem, chosen, count, lean, rng)
    for position in range(count):
        event = problem.events[problem.journeys[chosen[position]].first]
        insert(problem, tables, times, chosen[position], 2 * lean * (event.early + event.late) * uniform(rng), False)
    for position in range(count - 1, -1, -1):
        journey = problem.journeys[chosen[position]]
        if times[journey.first] != REFUSED and penalty_of(problem, times, journey) > 0:
            refuse(times, journey)
            insert_if_it_pays(problem, tables, times, chosen[position], 0.0)
    for position in range(count):
        _write_genes(problem, genome, genes, times, chosen[position])
