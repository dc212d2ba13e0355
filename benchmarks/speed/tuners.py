"""Each tuner with one budget of solver time, and with capping unless its name says otherwise."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import sweep
from benchmarks.measuring import Row
from benchmarks.speed.timed import BUDGET, CUTOFF, PENALTY, Timed, penalised
from benchmarks.tuning.peers import decoded, run_irace, smac_facade
from sweep.tuning.design.space import Values

_SHORTEST_CAP = 0.01  # seconds
_BEYOND_THE_CAP = 1.5  # what SMAC is told of a capped run, as a multiple of its cap, so that it loses
_MOST_TRIALS = 100_000


class Tuned(NamedTuple):
    winner: Values
    candidates: int
    seconds: float  # of all its runs


class _Account:
    """Makes a peer's runs, and counts them."""

    def __init__(self, scenario: Timed) -> None:
        self._scenario = scenario
        self._settings: set[str] = set()
        self.seconds = 0.0

    def run(self, values: Values, instance: str, seed: int, cap: float) -> float:
        seconds = self._scenario.seconds(values, instance, seed, cap)
        self._settings.add(repr(values))
        self.seconds += seconds
        return seconds

    def closed(self, winner: Values) -> Tuned:
        return Tuned(winner, len(self._settings), self.seconds)


def railsweep(scenario: Timed, seed: int, capping: bool = True) -> Tuned:
    """As a user runs it. Its final, test and ablation come out of the same budget."""
    with tempfile.TemporaryDirectory() as store:
        config = scenario.config(BUDGET, seed)
        overrides = {"tune.capping": capping}
        trials = sweep.tune(config, store=store, workers=0, mlflow=False, overrides=overrides).to_pylist()
        seconds = sum(sweep.export("speed", store=store)["seconds"].to_pylist())
    return Tuned({name: trials[0][name] for name in scenario.space.dimensions}, len(trials), seconds)


def irace(scenario: Timed, seed: int) -> Tuned:
    account = _Account(scenario)

    def answer(values: Values, instance: str, seed: int, bound: float | None) -> tuple[float, float]:
        seconds = account.run(values, instance, seed, bound or CUTOFF)
        return seconds, seconds  # irace adds the penalty

    bounds = {"capping": "TRUE", "boundMax": CUTOFF, "boundPar": PENALTY, "boundDigits": 3}
    return account.closed(run_irace(scenario, {"maxTime": BUDGET, "seed": seed + 1, **bounds}, answer))


def smac(scenario: Timed, seed: int) -> Tuned:
    from smac.runhistory import TrialValue

    account = _Account(scenario)
    with smac_facade(scenario, _MOST_TRIALS, seed, adaptive_capping=True) as facade:
        while account.seconds < BUDGET:
            trial = facade.ask()
            cap = min(CUTOFF, max(_SHORTEST_CAP, (trial.additional_info or {}).get("cutoff", CUTOFF)))
            seconds = account.run(decoded(scenario, trial.config), trial.instance, trial.seed, cap)
            cost = _BEYOND_THE_CAP * cap if seconds == cap < CUTOFF else penalised(seconds)
            facade.tell(trial, TrialValue(cost), save=False)
        return account.closed(decoded(scenario, facade.intensifier.get_incumbent()))


TUNERS: dict[str, Callable[[Timed, int], Tuned]] = {
    "railsweep": railsweep,
    "railsweep without capping": partial(railsweep, capping=False),
    "irace": irace,
    "SMAC3": smac,
}


def contest(name: str, seed: int) -> list[Row]:
    """Every tuner in turn, and then their winners on unseen instances."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = Timed.written_to(Path(folder), name)
        tuned = {tuner: tune(scenario, seed) for tuner, tune in TUNERS.items()}
        defaults, *pars = scenario.par([scenario.space.defaults, *(one.winner for one in tuned.values())])
    return [
        {"program": name, "tuner": tuner, "par": par, "share": 100 * par / defaults, **one._asdict()}
        for (tuner, one), par in zip(tuned.items(), pars, strict=True)
    ]
