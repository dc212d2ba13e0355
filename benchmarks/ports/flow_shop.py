"""flow_shop.cpp, ported by someone who is at home in Python: with lists, slices and new arrays."""

import numpy as np
from numpy.random import Generator

from solvers.alns import alns_solver

MACHINES, REMOVALS = 10, 4
State = tuple[np.ndarray, np.ndarray]  # the jobs with the removed ones last, and how many are removed


def heads(times: np.ndarray, jobs: list[int]) -> np.ndarray:
    done = np.zeros((len(jobs) + 1, MACHINES), np.int64)
    for i, job in enumerate(jobs):
        t = 0
        for m in range(MACHINES):
            t = max(t, done[i][m]) + times[job][m]
            done[i + 1][m] = t
    return done


def tails(times: np.ndarray, jobs: list[int]) -> np.ndarray:
    left = np.zeros((len(jobs) + 1, MACHINES), np.int64)
    for i in range(len(jobs) - 1, -1, -1):
        t = 0
        for m in range(MACHINES - 1, -1, -1):
            t = max(t, left[i + 1][m]) + times[jobs[i]][m]
            left[i][m] = t
    return left


def makespan(times: np.ndarray, state: State) -> int:
    return heads(times, list(state[0]))[-1][-1]


def take_out(state: State, positions: np.ndarray) -> None:
    order, removed = state
    kept = [job for i, job in enumerate(order) if i not in positions]
    order[:] = np.concatenate((np.array(kept), order[positions]))
    removed[0] = len(positions)


def random_jobs(times: np.ndarray, state: State, rng: Generator) -> None:
    take_out(state, rng.permutation(len(times))[:REMOVALS])


def long_jobs(times: np.ndarray, state: State, rng: Generator) -> None:
    keys = np.array([-times[job].sum() * rng.random() for job in state[0]])
    take_out(state, np.argsort(keys)[:REMOVALS])


def best_insertion(times: np.ndarray, state: State, rng: Generator) -> None:
    order, removed = state
    jobs = list(order[: len(order) - removed[0]])
    for job in order[len(jobs) :]:
        done, left, spans = heads(times, jobs), tails(times, jobs), []
        for i in range(len(jobs) + 1):
            t = span = 0
            for m in range(MACHINES):
                t = max(t, done[i][m]) + times[job][m]
                span = max(span, t + left[i][m])
            spans.append(span)
        jobs.insert(spans.index(min(spans)), job)
    order[:] = jobs
    removed[0] = 0


@alns_solver(cost=makespan, destroy=[random_jobs, long_jobs], repair=[best_insertion])
def solver(times: np.ndarray, seed: int) -> tuple[np.ndarray, State]:
    state = np.arange(len(times)), np.array([len(times)])
    best_insertion(times, state, np.random.default_rng(seed))
    return times, state
