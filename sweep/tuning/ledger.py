"""Candidates, the (instance, seed) pairs that they meet, and the account of the runs asked for."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from sweep.api.outcome import OperatorStatistics
from sweep.campaign.instances import Instance
from sweep.campaign.runs import Run, Setting
from sweep.execute.result import OBJECTIVE2, Result
from sweep.tuning.scores import FAILED, Loss
from sweep.tuning.space import Values

# Each phase has seeds of its own, so that no run that chose the winner also judges it.
RACE, FINAL, TEST = range(3)
_SEEDS_A_PHASE = 10**8


class Measurement(NamedTuple):
    status: str
    objective: float | None
    seconds: float | None
    objective2: float | None

    @classmethod
    def of(cls, result: Result) -> "Measurement":
        return cls(result.status, result.objective, result.seconds, result.metrics.get(OBJECTIVE2))


class Source(Protocol):
    """Where a study's runs come from. Only the order of these calls may shape the study, never their timing."""

    def request(self, run: Run) -> None: ...

    def measure(self, run: Run) -> Measurement:
        """Waits for a requested run. Raises OutOfTime if the study's time ends first."""

    def operators(self, runs: Sequence[Run]) -> list[OperatorStatistics]:
        """What these runs, which have been measured, reported of their operators."""


class OutOfTime(Exception):
    pass


class Pair(NamedTuple):
    instance: Instance
    seed: int


@dataclass(eq=False)
class Candidate:
    label: str
    values: Values
    setting: Setting
    losses: dict[int, Loss] = field(default_factory=dict)  # by the number of the race's pair
    screen_losses: dict[int, Loss] = field(default_factory=dict)


def pairs_of(instances: Sequence[Instance], phase: int, study_seed: int) -> Iterator[Pair]:
    """Without end: round after round of the instances, each round shuffled, each pair with a new seed."""
    rng, (shift, block) = random.Random(f"{study_seed} {phase}"), divmod(study_seed, 7)
    # From 1 to below 2**31, which is all that many programs can take.
    seed = 1 + (3 * block + phase) * _SEEDS_A_PHASE + shift * 104_729 % (_SEEDS_A_PHASE // 2)
    while True:
        for instance in sorted(instances, key=lambda _: rng.random()):
            yield Pair(instance, seed)
            seed += 1


class Ledger:
    """A run counts against the budget whether or not the store has it, so a resumed study decides alike."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.members: dict[str, tuple[str, str]] = {}  # key: candidate's label, instance's name
        self.infeasible: set[Instance] = set()  # that a run has called so, and none has solved
        self._solved: set[Instance] = set()
        self._failed: set[Instance] = set()
        self._outcomes: dict[str, dict[Instance, bool]] = defaultdict(dict)  # by setting: whether it ever solved each

    @property
    def spent(self) -> int:
        return len(self.members)

    @property
    def has_failures(self) -> bool:
        """Whether a run has failed on an instance that another has solved."""
        return not self._failed.isdisjoint(self._solved)

    def request(self, label: str, setting: Setting, pairs: Sequence[Pair]) -> None:
        for run in (setting.run(*pair) for pair in pairs):
            if run.key not in self.members:
                self.members[run.key] = (label, run.instance.name)
                self.source.request(run)

    def measure(self, setting: Setting, pair: Pair) -> Measurement:
        return self.source.measure(setting.run(*pair))

    def loss(self, setting: Setting, pair: Pair) -> Loss:
        """Lower is better, also for a solver that maximises; a run without a solution loses to any other."""
        status, objective, _, objective2 = self.measure(setting, pair)
        self._note(setting, pair.instance, status, is_solved=objective is not None)
        if objective is None:
            return FAILED
        sign = -1 if setting.solver.solver.maximise else 1
        return Loss(sign * objective, None if objective2 is None else sign * objective2)

    def unsolved_by(self, setting: Setting) -> list[Instance]:
        """The instances that it has met, and never solved."""
        return [instance for instance, is_solved in self._outcomes[setting.digest].items() if not is_solved]

    def _note(self, setting: Setting, instance: Instance, status: str, is_solved: bool) -> None:
        outcomes = self._outcomes[setting.digest]
        outcomes[instance] = is_solved or outcomes.get(instance, False)
        (self._solved if is_solved else self._failed).add(instance)
        if instance in self._solved:
            self.infeasible.discard(instance)
        elif status == "infeasible":
            self.infeasible.add(instance)
