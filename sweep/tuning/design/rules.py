"""The settings of the race and its final. The benchmark `tuning rules` switches them off, one at a time."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    elites: int = 3
    # The elites meet 1 + pairs_a_root × √runs + runs / runs_a_pair pairs of an instance and a seed.
    pairs_a_root: float = 0.6
    runs_a_pair: int = 200
    fewest_runs_a_pair: int = 15  # so that they leave most of a short study to the challengers
    haste: float = 1.2  # takes the place of pairs_a_root once some settings fail, until they have met each instance

    # A new challenger may be behind by an allowance, in standard errors, which grows as the runs double.
    allowance_a_doubling: float = 0.4
    runs_without_allowance: int = 250
    most_allowance: float = 1.5
    elite_allowance: float = 2.0  # behind the leader
    pairs_a_step: int = 3  # a challenger's next step has one more pair for every so many that it has met
    fastest_growth: int = 9  # a wide race has time for few steps in a row, so they grow up to this many times as fast
    rotates: bool = True  # challengers start on different instances

    widest_instance: float = 1.5  # results are scaled down where they spread more than this many times the usual
    trimmed_share: float = 0.1  # of the instances: those whose differences are largest count only as the next
    rare_errors: float = 0.15  # the share of a candidate's runs, and of an instance's, up to which errors are chance

    random_starts: int = 20  # candidates, before the surrogate is followed
    near_starts: float = 0.6  # the share of parameters that those leave alone, if these are many and the runs few
    daring: float = 1.5  # fits are drawn this much more widely than the surrogate thinks necessary
    leaps: bool = True  # searches also start from settings in which every parameter has moved
    switches: int = 3  # proposals in a batch, that change a choice on which other parameters depend
    jumps: bool = True  # a batch has a proposal that is half random
    operators: bool = True  # their statistics suggest weights

    finalists: int = 4
    model_finalist: bool = True  # the surrogate's best guess is one of them
    credit: float = 0.5  # for the lead that the surrogate sees in a finalist, since it helped to pick them
    simpler_versions: int = 4  # of the best finalist, that the budget is planned for
    change_cost: float = 0.005  # the share of the winner's gain that each of its changes must carry
    simplicity: float = 0.25  # and what all of them together must carry, in standard deviations of a run
    stragglers: float = 0.05  # the share of a round in the final that may be left behind
