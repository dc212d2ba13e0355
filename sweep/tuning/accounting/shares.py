"""How a study's budget is shared among its phases."""

import itertools

from sweep.tuning.design.reading import Design

FEWEST_TEST_RUNS = 12  # six pairs: the fewest that can show anything


def closing_shares(design: Design) -> dict[str, float]:
    """Of the phases that follow the race."""
    usual = {"final": 0.1, "test": 0.14, "ablation": 0.05}
    return usual | {"pareto": 0.15 * design.options.pareto} | ({"calibration": 0.04} if design.equal_time else {})


def shares(design: Design, budget: int) -> dict[str, int]:
    closing = {phase: int(share * budget) for phase, share in closing_shares(design).items()}
    closing["test"] = max(closing["test"] // 2 * 2, min(FEWEST_TEST_RUNS, 2 * (budget // 4)))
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
