"""How a study's budget is shared among its phases."""

import itertools

from sweep.tuning.design.design import Design

FEWEST_TEST_PAIRS = 6  # the fewest that can show anything


def closing_shares(design: Design) -> dict[str, float]:
    """Of the phases that follow the race."""
    calibration = {"calibration": 0.04} if design.equal_time else {}
    if design.each:
        return {"final": 0.16, "test": 0.25} | calibration
    usual = {"final": 0.1, "test": 0.07 * design.sides, "ablation": 0.05}
    return usual | {"pareto": 0.15 * design.options.pareto} | calibration


def fewest_test_runs(design: Design) -> int:
    return FEWEST_TEST_PAIRS * design.sides * len(design.each_case)


def shares(design: Design, budget: int) -> dict[str, int]:
    closing = {phase: int(share * budget) for phase, share in closing_shares(design).items()}
    sides = design.sides
    closing["test"] = max(closing["test"], min(fewest_test_runs(design), budget // 2)) // sides * sides
    if "ablation" in closing:
        closing["ablation"] = max(2, closing["ablation"])
    return {"race": budget - sum(closing.values()), **closing}


def budget_for_race(design: Design, runs: int) -> int:
    """The least budget whose share for the race is this many runs."""
    closing = sum(closing_shares(design).values())
    return next(
        budget
        for budget in itertools.count(max(runs, int(runs / (1 - closing)) - 10))
        if shares(design, budget)["race"] >= runs
    )
