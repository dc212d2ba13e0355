"""How a study's budget is shared among its phases."""

import itertools

from sweep.tuning.design.reading import Design

FINAL_SHARE = 0.08
TEST_SHARE = 0.14
ABLATION_SHARE = 0.05
PARETO_SHARE = 0.15
CALIBRATION_SHARE = 0.04
FEWEST_TEST_RUNS = 12  # six pairs: the fewest that can show anything


def shares(design: Design, budget: int) -> dict[str, int]:
    closing = {
        "final": int(FINAL_SHARE * budget),
        "test": max(2 * int(TEST_SHARE * budget / 2), min(FEWEST_TEST_RUNS, 2 * (budget // 4))),
        "ablation": max(2, int(ABLATION_SHARE * budget)),
        "pareto": int(PARETO_SHARE * budget) if design.options.pareto else 0,
    }
    if design.equal_time:
        closing["calibration"] = int(CALIBRATION_SHARE * budget)
    return {"race": budget - sum(closing.values()), **closing}


def closing_share(design: Design) -> float:
    optional = PARETO_SHARE if design.options.pareto else CALIBRATION_SHARE if design.equal_time else 0
    return FINAL_SHARE + TEST_SHARE + ABLATION_SHARE + optional


def budget_for_race(design: Design, runs: int) -> int:
    """The least budget whose share for the race is this many runs."""
    closing = closing_share(design)
    return next(
        budget
        for budget in itertools.count(max(runs, int(runs / (1 - closing)) - 10))
        if shares(design, budget)["race"] >= runs
    )
