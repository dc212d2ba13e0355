"""The yard solvers' parameters, with the paper's values as defaults."""

import math
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from solvers.alns.catalogue import Catalogue
from solvers.alns.parameters import ANNEALING, Adaptation, AlnsParameters, with_operator_weights
from solvers.yard.alns.catalogue import ADDITIONS, CATALOGUE
from sweep.api import Parameters, parameter
from sweep.api.parameters import with_default

Ranking = Literal["slack", "active-time", "demand", "any"]
_COOLING_BUDGET = 25_000


class Costs(Parameters):
    resource_cost: float = parameter(10, "Cost of each resource used.", ge=0, le=1e9)
    bank_cost: float = parameter(
        30, "Cost of each request left without one. The paper does not state it.", ge=0, le=1e9
    )


def _share(default: float, help: str, low: float, high: float) -> Any:
    return parameter(default, help, ge=0, le=1, tune=(low, high))


def _count(default: int, help: str, low: int, high: int) -> Any:
    return parameter(default, help, ge=1, le=10_000, tune=(low, high))


def _weight(default: float, help: str) -> Any:
    return parameter(default, help, ge=0, le=1e6, tune=(0, 3))


@with_operator_weights
class YardParameters(Costs, AlnsParameters):
    catalogue: ClassVar[Catalogue] = CATALOGUE
    published: ClassVar[dict[str, Any]] = dict.fromkeys([*ADDITIONS, "emptying_reward", "least_temperature"], 0)

    adaptation: Adaptation = with_default(AlnsParameters, "adaptation", "decay")
    reset_every: int | None = with_default(AlnsParameters, "reset_every", 100)
    scale_by_work: bool = with_default(AlnsParameters, "scale_by_work", True)
    start_worsening: float = parameter(
        0.01,
        "A plan worse by this share is at first accepted half the time (w).",
        gt=0,
        le=100,
        tune=(0.001, 0.1),
        log=True,
        when=ANNEALING,
    )
    cooling: float = parameter(
        0.9995,
        "Cooling an iteration at a budget of 25,000; scaled to others.",
        gt=0,
        le=1,
        tune=(0.999, 0.99999),
        when=ANNEALING,
    )
    least_temperature: float = parameter(
        0.04,
        "Addition: cooling ends no lower than this share of a resource's cost.",
        ge=0,
        le=100,
        tune=(0.001, 0.1),
        log=True,
        when=ANNEALING,
    )
    emptying_reward: float = _share(
        0.3, "Addition: the discount, in the search alone, on a nearly empty resource.", 0, 0.95
    )
    emptying_power: float = parameter(
        0.5, "How fast that discount fades as a resource fills.", gt=0, le=10, tune=(0.1, 2)
    )

    min_request_share: float = _share(0.1, "Least share of the requests to remove.", 0.01, 0.2)
    max_request_share: float = _share(0.4, "Greatest share of the requests to remove.", 0.1, 0.6)
    min_requests: int = _count(30, "Cap on that least number.", 2, 40)
    max_requests: int = _count(60, "Cap on that greatest number.", 10, 100)
    min_block_share: float = _share(0.1, "Least share of the blocks to unload.", 0.01, 0.2)
    max_block_share: float = _share(0.4, "Greatest share of the blocks to unload.", 0.1, 0.8)
    min_blocks: int = _count(4, "Cap on that least number.", 1, 8)
    max_blocks: int = _count(8, "Cap on that greatest number.", 4, 24)

    remembered_plans: int = _count(100, "Best plans that dQ8 learns from (B).", 10, 200)
    regret: int = parameter(2, "Regret compares the best resource with this one in rank (k).", ge=2, le=8, tune=(2, 4))
    ranking: Ranking = parameter("any", "How rQ4 ranks resources; `any` draws one each time.")
    greediness: float = parameter(
        4, "How closely removals keep to their ranking; 1 is at random.", ge=1, le=100, tune=(1, 12)
    )
    longest_string: int = _count(6, "Most requests in a string of dQ19 and dQ20.", 2, 12)
    similar_resources: float = _weight(1, "Weight of shared resources in dQ6.")
    similar_start: float = _weight(1, "Weight of a close start in dQ6.")
    similar_duration: float = _weight(0.3, "Weight of a like duration in dQ6.")
    rated_track_time: float = _weight(1, "Weight of the time from classification to departure in dB2.")
    rated_dwell: float = _weight(1, "Weight of the block's stay in dB2.")
    rated_waiting: float = _weight(1, "Weight of the share of track time before its humping in dB2.")
    transition_weight: float = parameter(
        3,
        "Among equally cheap positions: minutes of slack worth one of transition.",
        ge=0,
        le=1000,
        tune=(0, 20),
    )
    noise: float = parameter(
        50, "Among equally cheap positions: random minutes of slack.", ge=0, le=1e5, tune=(1, 1000), log=True
    )

    def temperatures(self, reference: float) -> tuple[float, float]:
        start = self.start_worsening * reference / math.log(2)
        end = max(start * self.cooling**_COOLING_BUDGET, self.least_temperature * self.resource_cost)
        return max(start, end), end

    @model_validator(mode="after")
    def _sizes_are_in_order(self) -> Self:
        for size in ("request_share", "requests", "block_share", "blocks"):
            if getattr(self, f"min_{size}") > getattr(self, f"max_{size}"):
                raise ValueError(f"min_{size} is above max_{size}. Lower the one or raise the other.")
        return self


class ExactParameters(Costs):
    time_limit: float = parameter(120, "Seconds after which the best plan and the bound are reported.", gt=0)
