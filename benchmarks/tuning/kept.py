"""The peers' scores. They do not depend on the machine, so they are kept in a file and only the missing are made."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.tuning.peers import PEERS
from benchmarks.tuning.suite import SCENARIOS

_FILE = Path(__file__).with_name("peers.csv")


class Score(NamedTuple):
    scenario: str
    tuner: str
    budget: int
    seed: int
    per_cent: float


def kept_scores() -> list[Score]:
    with _FILE.open(newline="") as file:
        _, *rows = csv.reader(file)
    return [Score(name, tuner, int(budget), int(seed), float(score)) for name, tuner, budget, seed, score in rows]


def keep_scores(name: str, tuner: str, budgets: Sequence[int], seed: int) -> None:
    """Runs a peer's study, unless its scores are there."""
    known = {
        score.budget for score in kept_scores() if (score.scenario, score.tuner, score.seed) == (name, tuner, seed)
    }
    missing = [budget for budget in budgets if budget not in known]
    if not missing:
        return
    scenario = SCENARIOS[name]
    winners = PEERS[tuner](scenario, missing, seed)
    rows = [Score(name, tuner, budget, seed, round(scenario.judge(values), 3)) for budget, values in winners.items()]
    with _FILE.open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
