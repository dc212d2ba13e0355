"""The paper's genetic algorithm. A generation is bred and evaluated in compiled code."""

import math
import time
from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, copy_array, entry_kernel, record, small_kernel
from solvers.alns.driver import checkpoints, note
from solvers.alns.randomness import below, between, seeded, shuffle, uniform
from solvers.paths.arrays.events import REFUSED, Problem
from solvers.paths.arrays.routing import Tables, insert_if_it_pays, new_tables
from solvers.paths.genetic.genes import Genome, decode, encode, genome_of
from solvers.paths.genetic.rescheduling import reschedule
from solvers.paths.parameters import GeneticParameters
from sweep.api import Outcome, TracePoint
from sweep.api.attending import should_stop

_COPIED = (
    "tournament_size",
    "crossover_rate",
    "crossover_points",
    "whole_journeys",
    "mutations",
    "creep_share",
    "rescheduling",
)


class Pool(NamedTuple):
    """Room for a generation and its children."""

    genes: Array
    fitness: Array
    ranking: Array  # rows: the generation, the fittest first, and then the free ones
    times: Array
    best_times: Array
    cuts: Array
    tables: Tables
    chosen: Array  # work space for journeys
    state: Record


@small_kernel
def _parent(pool: Pool, rng: Record) -> int:
    state = pool.state
    ranking = pool.ranking
    if not state.roulette:
        rank = state.size
        for _ in range(state.tournament_size):
            rank = min(rank, below(rng, state.size))
        return ranking[rank]
    best = pool.fitness[ranking[0]]
    worst = pool.fitness[ranking[state.size - 1]]
    while True:  # in proportion to the fitness above the worst
        row = ranking[below(rng, state.size)]
        if uniform(rng) * (best - worst) <= pool.fitness[row] - worst:
            return row


@small_kernel
def _cross(genome: Genome, pool: Pool, child: Array, other: Array, rng: Record) -> None:
    for _ in range(pool.state.crossover_points):
        gene = below(rng, len(child))
        gene = genome.segment[gene] if pool.state.whole_journeys else gene
        pool.cuts[gene] = not pool.cuts[gene]
    swapped = False
    for gene in range(len(child)):
        swapped = swapped != pool.cuts[gene]
        pool.cuts[gene] = False
        if swapped:
            child[gene] = other[gene]


@small_kernel
def _mutate(genome: Genome, state: Record, child: Array, rng: Record) -> None:
    # Each gene mutates with the same chance, so the distance to the next that does is geometric.
    log_spared = math.log1p(-min(state.mutations / len(child), 1 - 1e-12))
    gene = -1
    while log_spared < 0:
        gene += 1 + int(min(math.log(1 - uniform(rng)) / log_spared, len(child)))
        if gene >= len(child):
            break
        low = genome.low[gene]
        high = genome.high[gene]
        if uniform(rng) < state.creep_share:
            step = 1 if child[gene] == low or (child[gene] < high and uniform(rng) < 0.5) else -1
            child[gene] = min(child[gene] + step, high)
        else:
            child[gene] = between(rng, low, high)


@entry_kernel
def evaluate(problem: Problem, genome: Genome, pool: Pool, row: int) -> None:
    state = pool.state
    worth, stopped = decode(problem, genome, pool.genes[row], pool.times)
    pool.fitness[row] = worth - state.violation_penalty * stopped
    state.evaluations += 1
    if worth > state.best + 1e-7:
        state.best = worth
        state.best_evaluation = state.evaluations
        copy_array(pool.times, pool.best_times)


@entry_kernel
def breed(problem: Problem, genome: Genome, pool: Pool, children: int, rng: Record) -> None:
    for index in range(children):
        row = pool.ranking[pool.state.size + index]
        copy_array(pool.genes[_parent(pool, rng)], pool.genes[row])
        if uniform(rng) < pool.state.crossover_rate:
            _cross(genome, pool, pool.genes[row], pool.genes[_parent(pool, rng)], rng)
        if pool.state.rescheduling and uniform(rng) < pool.state.rescheduling:
            decode(problem, genome, pool.genes[row], pool.times)
            reschedule(problem, genome, pool.tables, pool.genes[row], pool.times, pool.chosen, rng)
        else:
            _mutate(genome, pool.state, pool.genes[row], rng)
        evaluate(problem, genome, pool, row)


@entry_kernel
def randomise(genome: Genome, genes: Array, rng: Record) -> None:
    for gene in range(len(genes)):
        genes[gene] = between(rng, genome.low[gene], genome.high[gene])


@entry_kernel
def schedule_greedily(problem: Problem, tables: Tables, times: Array, order: Array, rng: Record) -> None:
    shuffle(rng, order, len(order))
    for turn in range(2):  # the mandatory ones first
        for number in order:
            if problem.journeys[number].mandatory != turn:
                insert_if_it_pays(problem, tables, times, number, 0.0)


def _best_paths_alone(problem: Problem, tables: Tables) -> Array:
    wishes = np.full(len(problem.events), REFUSED)
    for number in range(len(problem.journeys)):
        times = np.full(len(wishes), REFUSED)
        schedule_greedily(problem, tables, times, np.array([number]), seeded(0))
        wishes = np.maximum(wishes, times)
    return wishes


def _first_population(
    problem: Problem, genome: Genome, params: GeneticParameters, rng: Record, deadline: float
) -> Pool:
    size = min(params.population, params.iterations)
    tables = new_tables(problem)
    count = len(genome.low)
    state = record(
        **{name: getattr(params, name) for name in (*_COPIED, "violation_penalty")},
        **{"size": size, "roulette": params.selection == "roulette"},
        **{"evaluations": 0, "best": -math.inf, "best_evaluation": 0},
    )
    times, best_times = np.full((2, len(problem.events)), REFUSED)
    genes = np.zeros((2 * size, count), np.int32)
    fitness = np.full(2 * size, -math.inf)
    pool = Pool(
        genes,
        fitness,
        np.arange(2 * size),
        times,
        best_times,
        np.zeros(count, bool),
        tables,
        genome.order.copy(),
        state,
    )
    wishes = _best_paths_alone(problem, tables)
    for row in range(size):
        randomise(genome, genes[row], rng)
        if params.start == "greedy":
            times[:] = REFUSED
            encode(problem, genome, wishes, genes[row])
            schedule_greedily(problem, tables, times, genome.order.copy(), rng)
            encode(problem, genome, times, genes[row])
        evaluate(problem, genome, pool, row)
        if time.perf_counter() > deadline:
            break
    return pool


def evolve(problem: Problem, params: GeneticParameters, rng: Record) -> tuple[Array, Outcome]:
    started = time.perf_counter()
    genome = genome_of(problem)
    deadline = started + (params.time_limit or math.inf)
    pool = _first_population(problem, genome, params, rng, deadline)
    state = pool.state
    ranking = pool.ranking
    fitness = pool.fitness
    trace = list[TracePoint]()
    size = int(state["size"])
    bonus = (problem.journeys["worth"] - problem.journeys["profit"]).sum()
    due = checkpoints(params.iterations)
    while True:
        # Among equals the children come first, which lets the population drift.
        rows = np.roll(ranking, size)
        ranking[:] = rows[np.argsort(-fitness[rows], kind="stable")]
        done = int(state["evaluations"])
        now = time.perf_counter()
        is_cut_short = now > deadline or should_stop(done / params.iterations)
        if done >= due[0] or is_cut_short:
            note(trace, TracePoint(done, now - started, state["best"] - bonus, fitness[ranking[0]] - bonus))
            due = [point for point in due if point > done]
        if not due or is_cut_short:
            break
        fitness[ranking[size:]] = -math.inf
        breed(problem, genome, pool, min(size, params.iterations - done), rng)
        fitness[ranking[math.ceil(params.elitism * size) : size]] = -math.inf
    metrics = {"iterations_done": done, "best_iteration": int(state["best_evaluation"])}
    return pool.best_times, Outcome(metrics=metrics, trace=trace, repeatable=not due)
