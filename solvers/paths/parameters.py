"""The path solvers' operators and parameters."""

from typing import ClassVar, Literal

from solvers.alns.catalogue import Catalogue
from solvers.alns.parameters import AlnsParameters, RelativeAnnealing, with_operator_weights
from solvers.base.builtin import ExactParameters
from sweep.api import Parameters, parameter
from sweep.api.parameters import with_default

CATALOGUE = Catalogue()
REMOVE_RANDOM = CATALOGUE.destroy("remove_random", "Remove random journeys.")
REMOVE_NEIGHBOURS = CATALOGUE.destroy("remove_neighbours", "Remove journeys that run close to each other.")
REMOVE_BLOCKERS = CATALOGUE.destroy(
    "remove_blockers", "Remove what is in a refused journey's way, and insert it first."
)
REMOVE_DISPLACED = CATALOGUE.destroy("remove_displaced", "Remove a journey that pays a penalty, and its neighbours.")
INSERT_BY_PROFIT = CATALOGUE.repair("insert_by_profit", "Insert on the best free paths, the more profitable first.")
INSERT_AT_RANDOM = CATALOGUE.repair("insert_at_random", "Insert on the best free paths, in random order.")
INSERT_PACKED = CATALOGUE.repair("insert_packed", "Insert as early, or as late, as can be, and then ease each back.")
INSERT_PUSHING = CATALOGUE.repair("insert_pushing", "Let each take a path that others have, who must find another.")


@with_operator_weights
class PathsParameters(RelativeAnnealing):
    catalogue: ClassVar[Catalogue] = CATALOGUE

    iterations: int | None = with_default(AlnsParameters, "iterations", 70_000)
    start_temperature: float = with_default(RelativeAnnealing, "start_temperature", 0.3)
    cooling: float = with_default(RelativeAnnealing, "cooling", 0.1)
    most_removed: int = parameter(8, "The most journeys that an iteration removes.", ge=1, le=10**6, tune=(2, 20))
    most_pushes: int = parameter(20, "The longest chain of `insert_pushing`.", ge=1, le=10**6, tune=(2, 100), log=True)


class MipParameters(ExactParameters):
    formulation: Literal["pairs", "steps"] = parameter(
        "pairs",
        "The paper's, which proves small cases sooner; or by time steps, for better plans and bounds on large ones.",
    )


class GeneticParameters(Parameters):
    iterations: int = parameter(70_000, "Evaluations, with those of the first population.", ge=1, le=10**12)
    time_limit: float | None = parameter(None, "Stop after this many seconds; not exactly repeatable.", gt=0)
    population: int = parameter(
        100, "Individuals, and children in a generation.", ge=2, le=10_000, tune=(10, 500), log=True
    )
    start: Literal["greedy", "random"] = parameter("greedy", "The first population.")
    selection: Literal["tournament", "roulette"] = parameter(
        "tournament", "How parents are chosen.", tune=("tournament", "roulette")
    )
    tournament_size: int = parameter(
        2, "Individuals that compete to be a parent.", ge=1, le=10_000, tune=(1, 8), when={"selection": "tournament"}
    )
    crossover_rate: float = parameter(0.9, "Share of children with two parents.", ge=0, le=1, tune=(0, 1))
    crossover_points: int = parameter(2, "1 is single-point crossover.", ge=1, le=1000, tune=(1, 20), log=True)
    whole_journeys: bool = parameter(True, "Cut only between journeys.", tune=(True, False))
    mutations: float = parameter(2, "Genes that mutate in a child, on average.", ge=0, le=1e6, tune=(0.3, 20), log=True)
    creep_share: float = parameter(
        0.5, "Share of mutations that move by one step; the others draw any value.", ge=0, le=1, tune=(0, 1)
    )
    rescheduling: float = parameter(
        0.7,
        "Addition: the share of children whose mutation schedules a few journeys greedily again.",
        ge=0,
        le=1,
        tune=(0, 1),
    )
    elitism: float = parameter(
        1, "Share of the parents, from the best, that compete with their children to live on.", ge=0, le=1, tune=(0, 1)
    )
    violation_penalty: float = parameter(
        0, "Share of its profit that a journey in conflict takes off the fitness.", ge=0, le=1e6, tune=(0, 0.5)
    )
