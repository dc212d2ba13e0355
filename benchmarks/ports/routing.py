"""routing.cpp, ported function by function."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solvers.alns import alns_solver


class Problem(NamedTuple):
    n: int
    capacity: int
    vehicles: int
    demand: np.ndarray
    dist: np.ndarray
    nearest: np.ndarray


class Solution(NamedTuple):
    routes: np.ndarray
    size: np.ndarray
    load: np.ndarray
    route_of: np.ndarray
    removed: np.ndarray
    n_removed: np.ndarray


def node(s: Solution, r: int, i: int) -> int:
    return s.routes[r, i] if 0 <= i < s.size[r] else 0


def cost(p: Problem, s: Solution) -> float:
    total = 0.0
    for r in range(p.vehicles):
        for i in range(s.size[r] + 1):
            total += p.dist[node(s, r, i - 1), node(s, r, i)]
    return total


def remove_customer(p: Problem, s: Solution, c: int) -> None:
    r = s.route_of[c]
    if r < 0:
        return
    i = 0
    while s.routes[r, i] != c:
        i += 1
    for j in range(i, s.size[r] - 1):
        s.routes[r, j] = s.routes[r, j + 1]
    s.size[r] -= 1
    s.load[r] -= p.demand[c]
    s.route_of[c] = -1
    s.removed[s.n_removed[0]] = c
    s.n_removed[0] += 1


def random_removal(p: Problem, s: Solution, rng: Generator) -> None:
    for _ in range(rng.integers(5, 21)):
        remove_customer(p, s, rng.integers(1, p.n))


def related_removal(p: Problem, s: Solution, rng: Generator) -> None:
    centre = rng.integers(1, p.n)
    for k in range(rng.integers(5, 21)):
        if rng.random() < 0.9:
            remove_customer(p, s, p.nearest[centre, k])


def detour(p: Problem, s: Solution, r: int, i: int, c: int) -> float:
    a, b = node(s, r, i - 1), node(s, r, i)
    return p.dist[a, c] + p.dist[c, b] - p.dist[a, b]


def greedy_insertion(p: Problem, s: Solution, rng: Generator) -> None:
    rng.shuffle(s.removed[: s.n_removed[0]])
    for c in s.removed[: s.n_removed[0]]:
        best, best_r, best_i = np.inf, 0, 0
        for r in range(p.vehicles):
            if s.load[r] + p.demand[c] > p.capacity:
                continue
            for i in range(s.size[r] + 1):
                delta = detour(p, s, r, i, c)
                if delta < best:
                    best, best_r, best_i = delta, r, i
        for j in range(s.size[best_r], best_i, -1):
            s.routes[best_r, j] = s.routes[best_r, j - 1]
        s.routes[best_r, best_i] = c
        s.size[best_r] += 1
        s.load[best_r] += p.demand[c]
        s.route_of[c] = best_r
    s.n_removed[0] = 0


@alns_solver(cost=cost, destroy=[random_removal, related_removal], repair=[greedy_insertion])
def solver(places: np.ndarray, seed: int) -> tuple[Problem, Solution]:
    n, demand = len(places), places[:, 2].astype(int)
    dist = np.linalg.norm(places[:, None, :2] - places[:, :2], axis=2)
    vehicles = demand.sum() // 80 + 1
    p = Problem(n, 100, vehicles, demand, dist, np.argsort(dist[:, 1:]) + 1)
    routes, size, load = np.zeros((vehicles, n), int), np.zeros(vehicles, int), np.zeros(vehicles, int)
    s = Solution(routes, size, load, np.full(n, -1), np.arange(1, n), np.array([n - 1]))
    greedy_insertion(p, s, np.random.default_rng(seed))
    return p, s
