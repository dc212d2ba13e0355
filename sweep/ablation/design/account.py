"""An ablation's runs: where they come from, what they count for, and how many each stage may have."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from sweep.ablation.design.reading import Design
from sweep.campaign.config.reading import MAX_RUNS
from sweep.campaign.equal_time import CALIBRATION
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.losses import Loss, Losses
from sweep.campaign.loss.measure import Facts
from sweep.store.campaigns import Members

# The shares of the budget, in the order in which they are spent. The first round is short, so that sets on which the
# solver fails are soon known.
ROUNDS = {"round 1": 0.08, "round 2": 0.14, "round 3": 0.15, "round 4": 0.15, "round 5": 0.15}
LADDER = "ladder"
TEST = "test"
_SHARES = {**ROUNDS, LADDER: 0.09, CALIBRATION: 0.05, TEST: 0.24}

_UNMEASURABLE = 0.01  # what a time of zero counts for, so that a budget of solver time runs out


class Source(Protocol):
    def get(self, runs: Sequence[Run], members: Members) -> list[Facts]:
        """Waits for a batch of runs. `members` are all that have been asked for, with these."""

    def error_of(self, run: Run) -> str | None:
        """Why a run that has finished has no solution."""

    def runs_in_time(self) -> float:
        """How many more runs a budget of `time` allows. The n-th call gives the same whenever the ablation resumes."""

    def attributes(self) -> Mapping[str, Mapping[str, float | str]]:
        """By the instance's name, with those that the runs so far have told."""


class Finished(NamedTuple):
    run: Run
    facts: Facts


def shares(design: Design) -> dict[str, float]:
    own = {stage: share for stage, share in _SHARES.items() if stage != CALIBRATION or design.equal_time}
    return {stage: share / sum(own.values()) for stage, share in own.items()}


class Account:
    """A stored run counts like a new one, so that a resumed ablation decides alike."""

    def __init__(self, design: Design, source: Source) -> None:
        self.source = source
        self.members: Members = {}
        self.solver_time = 0.0
        self._design = design
        self._losses = Losses(design.measure, design.baseline.solver.solver.maximise, design.plan.best_known)

    @property
    def spent(self) -> int:
        return len(self.members)

    def allowance(self, stage: str) -> int:
        """The runs that a stage may make: its share of what the stages before it have left."""
        options = self._design.options
        left = min((options.runs or MAX_RUNS) - self.spent, self.source.runs_in_time())
        if options.solver_seconds is not None:
            left = min(left, (options.solver_seconds - self.solver_time) * self.spent / self.solver_time)
        own = shares(self._design)
        later = list(own)[list(own).index(stage) :]
        return max(0, math.floor(left * own[stage] / sum(own[name] for name in later) + 1e-9))

    def make(self, labelled: Sequence[tuple[str, Run]]) -> list[Finished]:
        """Gets a batch of runs, each of which is listed under its label."""
        runs = [run for _, run in labelled]
        new = {run.key for run in runs} - self.members.keys()
        self.members |= {run.key: (label, run.instance.name) for label, run in labelled}
        finished = list(map(Finished, runs, self.source.get(runs, self.members)))
        for run, facts in finished:
            self._losses.note(run.instance.name, facts)
        times = {run.key: facts.clocked or self._design.measure.cutoff for run, facts in finished if run.key in new}
        self.solver_time += sum(time or _UNMEASURABLE for time in times.values())
        return finished

    def loss(self, finished: Finished) -> Loss:
        name = finished.run.instance.name
        return self._losses.of(name, finished.facts, self._losses.note(name, finished.facts))
