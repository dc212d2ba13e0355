"""The periodic solvers' operators and parameters."""

from typing import ClassVar, Literal

from solvers.alns.catalogue import Catalogue
from solvers.alns.parameters import AlnsParameters, RelativeAnnealing, with_operator_weights
from sweep.api import Parameters, parameter
from sweep.api.parameters import with_default

CATALOGUE = Catalogue()
REMOVE_RANDOM = CATALOGUE.destroy("remove_random", "Remove random lines.")
REMOVE_RIVALS = CATALOGUE.destroy("remove_rivals", "Remove lines that share track.")
REMOVE_CONNECTED = CATALOGUE.destroy("remove_connected", "Remove lines between which passengers wait long.")
SHIFT_LINES = CATALOGUE.destroy("shift_lines", "Shift some lines together, and remove those that then conflict.")
INSERT_BEST = CATALOGUE.repair("insert_best", "Insert each line on the free path that suits today's passengers best.")
INSERT_NOISY = CATALOGUE.repair("insert_noisy", "The same, with the passengers' numbers disturbed.")
INSERT_PUSHING = CATALOGUE.repair("insert_pushing", "Let a line take the path of others, which must find another.")


@with_operator_weights
class PeriodicParameters(RelativeAnnealing):
    catalogue: ClassVar[Catalogue] = CATALOGUE

    iterations: int = with_default(AlnsParameters, "iterations", 10_000)
    start_temperature: float = with_default(RelativeAnnealing, "start_temperature", 3.0)
    cooling: float = with_default(RelativeAnnealing, "cooling", 0.05)
    most_removed: int = parameter(4, "The most lines that an iteration removes.", ge=1, le=10**6, tune=(1, 8))
    most_pushes: int = parameter(4, "The most lines that may push others in a repair.", ge=0, le=10**6, tune=(0, 12))


class ColumnParameters(Parameters):
    iterations: int = parameter(200, "Dives, with those that find the first timetable.", ge=1, le=10**9)
    time_limit: float | None = parameter(None, "Stop after this many seconds; not exactly repeatable.", gt=0)
    search: Literal["lns", "restarts"] = parameter("lns", "Plan some lines again, or all of them from the root.")
    accept: Literal["travel-time", "path-length"] = parameter("travel-time", "What a new timetable must improve.")
    removed: int | None = parameter(
        None,
        "Lines that an iteration plans again (ρ). Default: a third, like the paper's 5 of 15.",
        ge=1,
        le=10**6,
        tune=(1, 8),
        when={"search": "lns"},
    )
    cuts: bool = parameter(False, "Add Benders cuts from the passengers' routes.", tune=(False, True))
    most_cuts: int = parameter(
        130, "Cuts in a whole run.", ge=1, le=5000, tune=(10, 300), log=True, when={"cuts": True}
    )
    cut_weight: float = parameter(
        1,
        "Weight of the mean travel time beside the path length (α).",
        gt=0,
        le=1e4,
        tune=(0.1, 100),
        log=True,
        when={"cuts": True},
    )
