"""railsweep's studies on a scenario, judged. Their scores go to the store, so that an interrupted benchmark goes on."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.tuning.kept import Score
from benchmarks.tuning.ours import winner
from benchmarks.tuning.suite import SCENARIOS
from benchmarks.tuning.virtual import simulate
from sweep.execute.result import Result
from sweep.tuning.design.rules import Rules

OURS = "railsweep"


def own_scores(store: Path, name: str, budgets: Sequence[int], seed: int, sampler: str = "auto") -> list[Score]:
    scenario = SCENARIOS[name]
    scores = []
    results: dict[str, Result] = {}  # a larger budget repeats the smaller one's race, whose runs are then made once
    for budget in budgets:
        path = store / "tuners" / f"{name} {sampler} {budget} {seed}"
        if not path.exists():
            config = scenario.config(budget, seed)
            config["tune"]["sampler"] = sampler
            per_cent = scenario.judge(winner(config, results, Rules()))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(str(per_cent))
        scores.append(Score(name, OURS if sampler == "auto" else sampler, budget, seed, float(path.read_text())))
    return scores


def score_under(rules: Rules, name: str, budget: int, seed: int) -> float:
    scenario = SCENARIOS[name]
    return scenario.judge(winner(scenario.config(budget, seed), {}, rules))


def simulated_study(job: tuple[str, int, int, float, int]) -> tuple[float, ...]:
    name, runs, workers, sigma, seed = job
    scenario = SCENARIOS[name]
    found = simulate(scenario.config(runs, seed), workers, sigma)
    return scenario.judge(found.winner), found.busy, found.campaign_busy, found.seconds, found.tuner_seconds
