"""How long a passenger needs from one move to another, at best and at worst, whatever the timetable."""

import math

import numpy as np
from scipy.sparse.csgraph import shortest_path

from solvers.periodic.arrays.moves import NONE, Array, Problem


def links_of(problem: Problem) -> Array:
    """The ways from a move's arrival to another's departure, as rows: source, target, least time, most time."""
    moves = problem.moves
    transfers = problem.transfers
    staying = np.flatnonzero((moves["next"] != NONE) & (moves["used"] > 0))
    most = transfers["least"] + moves["interval"][transfers["target"]] - 1
    return np.concatenate(
        [
            np.column_stack([staying, *(moves[field][staying] for field in ("next", "least", "most"))]),
            np.column_stack([*(transfers[field] for field in ("source", "target", "least")), most]),
        ]
    )


def between_arrivals(problem: Problem, slowest: bool = False, with_penalty: bool = False) -> Array:
    source, target, least, most = links_of(problem).T
    graph = np.full((len(problem.moves),) * 2, math.inf)
    graph[source, target] = (most if slowest else least) + problem.moves["run"][target]
    if with_penalty:
        graph[problem.transfers["source"], problem.transfers["target"]] += problem.transfers["penalty"]
    return shortest_path(graph)


def first_and_last(moves: Array, origin: int, destination: int) -> tuple[Array, Array]:
    """Which moves a journey can begin with, and end with."""
    boards, alights = ((moves["used"] & moves[field]) > 0 for field in ("boards", "alights"))
    return boards & (moves["origin"] == origin), alights & (moves["destination"] == destination)
