"""The line solvers' operators and parameters, with the paper's values as defaults."""

from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from solvers.alns.catalogue import Catalogue
from solvers.alns.parameters import ANNEALING, AlnsParameters, with_operator_weights
from sweep.api import Parameters, parameter
from sweep.api.parameters import with_default

CATALOGUE = Catalogue()
REMOVE_RANDOM = CATALOGUE.destroy("remove_random", "Remove trains at random.")
REMOVE_CLOSEST = CATALOGUE.destroy("remove_closest", "Remove the first train of the smallest interval.")
REMOVE_EMPTIEST = CATALOGUE.destroy("remove_emptiest", "Remove the train with the least load on a track.")
INSERT_RANDOM = CATALOGUE.repair("insert_random", "Insert trains at random times.")
INSERT_IN_WIDEST_GAP = CATALOGUE.repair("insert_in_widest_gap", "Insert a train into the largest interval.")
INSERT_BEFORE_FULLEST = CATALOGUE.repair("insert_before_fullest", "Insert a train one headway before the fullest.")
# Not in the paper, whose operators can only redraw a train: they rarely hit the very best times.
SHIFT_TRAINS = CATALOGUE.destroy("shift_trains", "Addition: move some neighbouring departures a little.", family=1)
PUSH_NEIGHBOURS = CATALOGUE.repair("push_neighbours", "Addition: move what a shift runs into.", family=1)


@with_operator_weights
class LineParameters(AlnsParameters):
    catalogue: ClassVar[Catalogue] = CATALOGUE
    published: ClassVar[dict[str, Any]] = {"weight_shift_trains": 0, "weight_push_neighbours": 0, "most_removed": None}

    # The paper cools 20 times, over 70,000 iterations each.
    iterations: int | None = with_default(AlnsParameters, "iterations", 1_400_000)
    reheatings: int = with_default(AlnsParameters, "reheatings", 19)
    start_temperature: float = parameter(
        60_000, "In passenger-minutes.", gt=0, tune=(100, 1e6), log=True, when=ANNEALING
    )
    end_temperature: float = parameter(
        0.01,
        "Reached at the end of each cooling; it sets the cooling rate.",
        gt=0,
        tune=(0.001, 100),
        log=True,
        when=ANNEALING,
    )
    start: Literal["empty", "regular"] = parameter("empty", "The first timetable.", tune=("empty", "regular"))

    most_removed: int | None = parameter(
        10, "Addition: the most trains that an iteration removes. With none, it may be all.", ge=1, le=10**6
    )

    def temperatures(self, reference: float) -> tuple[float, float]:
        return self.start_temperature, self.end_temperature

    @model_validator(mode="after")
    def _cools(self) -> Self:
        if self.end_temperature > self.start_temperature:
            raise ValueError("end_temperature is above start_temperature. Lower the one or raise the other.")
        return self


class RegularParameters(Parameters):
    timing: Literal["even", "best"] = parameter(
        "even", "Share the horizon equally, or take the first departure and interval with the least waiting."
    )
