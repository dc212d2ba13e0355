"""Capacitated vehicle routing on railsweep's compiled ALNS engine."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from towns import CAPACITY, DEPOT, Towns, check, generate

from solvers.alns import alns_solver
from sweep import parameter

REMOVED = -1


class Problem(NamedTuple):
    distances: np.ndarray
    nearest: np.ndarray  # for each place, all places in order of their distance from it
    demands: np.ndarray
    removals: int


class Routes(NamedTuple):
    stops: np.ndarray  # a row for each vehicle: the depot, its customers, and the depot again
    sizes: np.ndarray  # how many customers each vehicle has
    loads: np.ndarray
    vehicle: np.ndarray  # of each customer, or REMOVED


def length(problem: Problem, routes: Routes) -> float:
    total = 0.0
    for vehicle, size in enumerate(routes.sizes):
        for position in range(size + 1):
            total += problem.distances[routes.stops[vehicle, position], routes.stops[vehicle, position + 1]]
    return total


def remove(problem: Problem, routes: Routes, customer: int) -> None:
    vehicle = routes.vehicle[customer]
    if customer == DEPOT or vehicle == REMOVED:
        return
    stops, has_passed = routes.stops[vehicle], False
    for position in range(1, routes.sizes[vehicle] + 1):
        has_passed |= stops[position] == customer
        if has_passed:
            stops[position] = stops[position + 1]
    routes.sizes[vehicle] -= 1
    routes.loads[vehicle] -= problem.demands[customer]
    routes.vehicle[customer] = REMOVED


def at_random(problem: Problem, routes: Routes, rng: Generator) -> None:
    for _ in range(problem.removals):
        remove(problem, routes, int(rng.random() * len(problem.demands)))


def neighbours(problem: Problem, routes: Routes, rng: Generator) -> None:
    for customer in problem.nearest[int(rng.random() * len(problem.demands)), : problem.removals]:
        remove(problem, routes, customer)


def cheapest(problem: Problem, routes: Routes, rng: Generator) -> None:
    distances, removed = problem.distances, np.flatnonzero(routes.vehicle == REMOVED)
    for customer in removed[np.argsort(rng.random(len(removed)))]:
        least, vehicle, gap = np.inf, 0, 0
        for other, size in enumerate(routes.sizes):
            if routes.loads[other] + problem.demands[customer] <= CAPACITY:
                for position in range(size + 1):
                    before, after = routes.stops[other, position], routes.stops[other, position + 1]
                    detour = distances[before, customer] + distances[customer, after] - distances[before, after]
                    if detour < least:
                        least, vehicle, gap = detour, other, position + 1
        for position in range(routes.sizes[vehicle] + 1, gap - 1, -1):
            routes.stops[vehicle, position + 1] = routes.stops[vehicle, position]
        routes.stops[vehicle, gap] = customer
        routes.sizes[vehicle] += 1
        routes.loads[vehicle] += problem.demands[customer]
        routes.vehicle[customer] = vehicle


@alns_solver(cost=length, destroy=[at_random, neighbours], repair=[cheapest], generate=generate, check=check)
def vrp(towns: Towns, seed: int, removals: int = parameter(10, ge=1, tune=(2, 40))) -> tuple[Problem, Routes]:
    """Routes of the least total length, from one depot."""
    count, fleet = len(towns.demands), 2 * towns.demands.sum() // CAPACITY + 1
    problem = Problem(towns.distances, np.argsort(towns.distances), towns.demands, removals)
    vehicle = np.where(np.arange(count) == DEPOT, 0, REMOVED)
    routes = Routes(np.full((fleet, count + 1), DEPOT), np.zeros(fleet, int), np.zeros(fleet, int), vehicle)
    cheapest(problem, routes, np.random.default_rng(seed))
    return problem, routes
