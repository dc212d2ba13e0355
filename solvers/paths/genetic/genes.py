"""The genetic algorithm's individuals, and their fitness.

As in the paper, a journey's genes are: whether it runs; its first departure; its first running time; and then, for each
further trip, the time in the station, the inner track and the running time.
"""

from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, kernel, small_kernel
from solvers.paths.arrays.events import REFUSED, Problem
from solvers.paths.arrays.plans import inner_tracks
from solvers.paths.arrays.routing import in_conflict, penalty_of, refuse


class Genome(NamedTuple):
    low: Array  # by gene
    high: Array
    segment: Array  # by gene: the first one of its journey
    runs: Array  # by journey: its gene
    time: Array  # by event: its gene
    inner_track: Array  # by arrival: its gene
    order: Array  # of journeys: one in conflict gives way to those before it


def genome_of(problem: Problem) -> Genome:
    genes = list[tuple[int, int, int]]()
    runs = []
    time, inner_track = np.zeros((2, len(problem.events)), np.int64)
    for journey in problem.journeys:
        runs.append(len(genes))
        genes.append((min(journey["mandatory"], journey["possible"]), journey["possible"], runs[-1]))
        for index in range(journey["first"], journey["end"]):
            event = problem.events[index]
            time[index] = len(genes)
            if index == journey["first"]:
                genes.append((event["earliest"], max(event["earliest"], event["latest"]), runs[-1]))
                continue
            genes.append((event["least"], event["most"], runs[-1]))
            if index % 2 == 0:
                inner_track[index - 1] = len(genes)
                genes.append((0, problem.events[index - 1]["room"] - 1, runs[-1]))
    low, high, segment = np.array(genes, np.int64).T.copy()
    return Genome(
        low, high, segment, np.array(runs), time, inner_track, np.argsort(-problem.journeys["worth"], kind="stable")
    )


def encode(problem: Problem, genome: Genome, times: Array, genes: Array) -> None:
    """A refused journey keeps the times that the genes give it."""
    running = times != REFUSED
    firsts = problem.journeys["first"]
    steps = np.diff(times, prepend=0)
    steps[firsts] = times[firsts]
    genes[genome.time[running]] = steps[running]
    staying = running & (genome.inner_track > 0)
    genes[genome.inner_track[staying]] = (inner_tracks(problem, times) % problem.events["room"])[staying]
    genes[genome.runs] = np.maximum(running[firsts], genome.low[genome.runs])


@small_kernel
def _place(problem: Problem, genome: Genome, genes: Array, times: Array, number: int) -> bool:
    """Writes a journey's times, as long as they keep every rule."""
    journey = problem.journeys[number]
    time = 0
    for index in range(journey.first, journey.end):
        time += genes[genome.time[index]]
        times[index] = time
        if not problem.events[index].earliest <= time <= problem.events[index].latest:
            return False
    for index in range(journey.first, journey.end - 1):
        event = problem.events[index]
        begin = times[index]
        end = times[index + 1]
        for position in range(event.first_rival, event.end_rival):
            rival = problem.rivals[position]
            if index % 2 == 0:
                if in_conflict(rival, times, begin, end):
                    return False
            elif (
                times[rival.event] <= end
                and begin <= times[rival.event + 1]
                and genes[genome.inner_track[rival.event]] == genes[genome.inner_track[index]]
            ):
                return False
    return True


@kernel
def decode(problem: Problem, genome: Genome, genes: Array, times: Array) -> tuple[float, float]:
    """The worth of the journeys that run, less penalties, and the profit of those that a conflict stopped."""
    worth = stopped = 0.0
    for index in range(len(times)):
        times[index] = REFUSED
    for number in genome.order:
        journey = problem.journeys[number]
        if genes[genome.runs[number]]:
            if _place(problem, genome, genes, times, number):
                worth += journey.worth - penalty_of(problem, times, journey)
            else:
                refuse(times, journey)
                stopped += journey.profit
    return worth, stopped
