"""The tram solvers' operators and parameters."""

from typing import Any, ClassVar

from solvers.alns.catalogue import Catalogue
from solvers.alns.parameters import Acceptance, Adaptation, AlnsParameters, RelativeAnnealing, with_operator_weights
from sweep.api import Parameters, parameter
from sweep.api.parameters import with_default

CATALOGUE = Catalogue()
REMOVE_AND_SHIFT = CATALOGUE.destroy("remove_and_shift", "Remove a random service, and shift those on one side.")
REMOVE_FOR_PASSENGERS = CATALOGUE.destroy(
    "remove_for_passengers", "Remove a service short of dwell time, or the emptiest."
)
REMOVE_FOR_FREIGHT = CATALOGUE.destroy("remove_for_freight", "Remove the service after a rejected or late container.")
INSERT_IN_WIDEST_GAP = CATALOGUE.repair("insert_in_widest_gap", "Insert a service in the middle of the largest gap.")
INSERT_FOR_PASSENGERS = CATALOGUE.repair("insert_for_passengers", "Insert a service where it saves the most waiting.")
# Not in the paper, whose operators cannot choose a service's dwells for the passengers' sake.
REMOVE_NEIGHBOURS = CATALOGUE.destroy("remove_neighbours", "Addition: remove up to three services in a row.")
INSERT_BEST_PATH = CATALOGUE.repair("insert_best_path", "Addition: choose a service's time and all its dwells at once.")
SHIFT_CALLS = CATALOGUE.destroy("shift_calls", "Addition: move some departures of some services a little.", family=1)
PUSH_NEIGHBOURS = CATALOGUE.repair("push_neighbours", "Addition: move what a shift runs into.", family=1)


@with_operator_weights
class TramParameters(RelativeAnnealing):
    catalogue: ClassVar[Catalogue] = CATALOGUE
    published: ClassVar[dict[str, Any]] = {
        **{operator.parameter: 0 for operator in CATALOGUE.operators[REMOVE_NEIGHBOURS:]},
        **{"iterations": 2000, "acceptance": "hill-climbing", "stagnation": 500, "layovers": False},
    }

    iterations: int | None = with_default(AlnsParameters, "iterations", 10_000)
    acceptance: Acceptance = with_default(AlnsParameters, "acceptance", "annealing")
    adaptation: Adaptation = with_default(AlnsParameters, "adaptation", "decay")
    start_deviation: float = with_default(AlnsParameters, "start_deviation", 0.25)
    end_deviation: float = with_default(AlnsParameters, "end_deviation", 0.01)
    warm_up: int = parameter(100, "Iterations at first in which freight is not looked at.", ge=0, le=10**12)
    extra_dwell: int = parameter(
        0, "Periods above the least dwell, in the first schedule and in new services.", ge=0, le=10**6, tune=(0, 2)
    )
    layovers: bool = parameter(True, "Addition: dwell at the first and last stop as long as there is room to.")
    assignment_nodes: int = parameter(
        100, "Branch-and-bound nodes for the last assignment of containers; 0 skips it.", ge=0, le=10**9
    )


class ExactParameters(Parameters):
    time_limit: float = parameter(300, "Seconds for each of the two objectives.", gt=0)
