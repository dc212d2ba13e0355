"""The periodic solvers' operators and parameters."""

from typing import Any, ClassVar, Literal

from pydantic import model_validator

from solvers.alns.catalogue import Catalogue
from solvers.alns.parameters import AlnsParameters, RelativeAnnealing, with_operator_weights
from sweep.api import Parameters, parameter
from sweep.api.parameters import with_default

CATALOGUE = Catalogue()
REMOVE_RANDOM = CATALOGUE.destroy("remove_random", "Remove random lines; in an event network, one.")
REMOVE_RIVALS = CATALOGUE.destroy("remove_rivals", "Remove lines that share track.")
REMOVE_CONNECTED = CATALOGUE.destroy("remove_connected", "Remove lines between which passengers wait long.")
SHIFT_LINES = CATALOGUE.destroy("shift_lines", "Shift some lines together, and remove those that then conflict.")
INSERT_BEST = CATALOGUE.repair("insert_best", "Insert each line on the free path that suits today's passengers best.")
INSERT_NOISY = CATALOGUE.repair("insert_noisy", "The same, with the passengers' numbers disturbed.")
INSERT_PUSHING = CATALOGUE.repair("insert_pushing", "Let a line take the path of others, which must find another.")
SHIFT_CUT = CATALOGUE.destroy("shift_cut", "Event networks only: shift some events a little, with those tied to them.")
INSERT_CONNECTING = CATALOGUE.repair("insert_connecting", "Event networks only: make a random connection short.")
INSERT_HOPEFUL = CATALOGUE.repair("insert_hopeful", "Event networks only: suit those who would ride if nobody waited.")
OFF_FOR_LINES = {"weight_shift_cut": 0, "weight_insert_connecting": 0, "weight_insert_hopeful": 0}


@with_operator_weights
class PeriodicParameters(RelativeAnnealing):
    catalogue: ClassVar[Catalogue] = CATALOGUE

    iterations: int | None = with_default(AlnsParameters, "iterations", 10_000)
    start_temperature: float = with_default(RelativeAnnealing, "start_temperature", 3.0)
    cooling: float = with_default(RelativeAnnealing, "cooling", 0.05)
    most_removed: int = parameter(4, "The most lines that an iteration removes.", ge=1, le=10**6, tune=(1, 8))
    most_pushes: int = parameter(4, "The most lines that may push others in a repair.", ge=0, le=10**6, tune=(0, 12))
    noise: float = parameter(
        0.7, "Event networks: how far a repair disturbs the passengers' numbers.", ge=0, le=10, tune=(0.1, 3)
    )
    memory: float = parameter(
        0.8,
        "Event networks: the share of the usual flows of passengers that a recount leaves.",
        ge=0,
        lt=1,
        tune=(0, 0.99),
    )
    recount_after: int = parameter(
        10, "Event networks: accepted moves between counts of the flows.", ge=1, le=10**9, tune=(2, 100), log=True
    )
    cut_strength: float = parameter(
        0.02,
        "Event networks: the loss at which shift_cut takes an event along.",
        gt=0,
        le=1e3,
        tune=(0.001, 1),
        log=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _time_limit_alone_sets_the_length(cls, values: Any) -> Any:
        has_limit = str(values.get("time_limit")).casefold() != "none"
        return {"iterations": None} | values if has_limit else values


class ColumnParameters(Parameters):
    iterations: int = parameter(200, "Dives, with those that find the first timetable.", ge=1, le=10**9)
    time_limit: float | None = parameter(None, "Stop after this many seconds; not exactly repeatable.", gt=0)
    search: Literal["lns", "restarts"] = parameter("lns", "Plan some lines again, or all of them from the root.")
    accept: Literal["travel-time", "path-length"] = parameter("travel-time", "What a new timetable must improve.")
    removed: int | None = parameter(
        None,
        "Lines that an iteration plans again (ρ). Default: a third, like the paper's 5 of 15. "
        "With guided, it is the most.",
        ge=1,
        le=10**6,
        tune=(1, 8),
        when={"search": "lns"},
    )
    guided: bool = parameter(
        True,
        "Addition: price paths by what the passengers would wait, and accept some worse timetables.",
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
