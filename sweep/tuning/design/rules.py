"""The settings of the race. Each is here because studies did worse without it: `benchmarks.tuning rules` shows that."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    elites: int = 3
    # The elites meet 1 + pairs_a_root × √runs + runs / runs_a_pair pairs of an instance and a seed.
    pairs_a_root: float = 0.6
    runs_a_pair: int = 200
    # A new challenger may be behind by an allowance, in standard errors, which grows as the runs double.
    allowance_a_doubling: float = 0.4
    runs_without_allowance: int = 250
    most_allowance: float = 1.5
    widest_instance: float = 1.5  # on one whose results spread more than this many times the usual, they are scaled down
    trimmed_share: float = 0.1  # of the instances, whose differences are the largest and count only as the next largest
    rotates: bool = True  # challengers start on different instances
    change_cost: float = 0.005  # the share of the winner's gain that each of its changes must carry
    credit: float = 0.5  # in the final, for the lead that the surrogate sees
    walks: bool = True
    leaps: bool = True
    jumps: bool = True
    operators: bool = True
    model_finalist: bool = True
    remembered: int = 40
    linear: float = 1.5
    final_share: float = 0.1
    first: int = 20
    switches: int = 3
    growth: float = 1.1
    daring: float = 1.5
