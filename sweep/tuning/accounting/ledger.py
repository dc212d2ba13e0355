"""Candidates, the (instance, seed) pairs that they meet, and the account of the runs asked for."""

import random
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from sweep.api.outcome import OperatorStatistics
from sweep.campaign.equal_time import changed, time_of
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.limits import Cap
from sweep.campaign.keys.runs import Run, Setting
from sweep.campaign.loss.losses import FAILED, Loss, Losses
from sweep.campaign.loss.measure import Facts, Reading
from sweep.campaign.loss.status import Status
from sweep.store.campaigns import Members
from sweep.tuning.accounting.equal_time import EqualTime
from sweep.tuning.accounting.measurements import Measurement
from sweep.tuning.design.design import Design
from sweep.tuning.design.space import Values

# Each phase has seeds of its own, so that no run that chose the winner also judges it.
RACE, FINAL, TEST = range(3)
_SEEDS_A_PHASE = 10**8
_UNMEASURABLE = 0.01  # what a time of zero counts for, so that a budget of solver time runs out


class Source(Protocol):
    """Where a study's runs come from. Only `first_finished` lets their timing shape the study."""

    def request(self, run: Run) -> None: ...

    def foresee(self, runs: Sequence[Run]) -> None:
        """These will be asked for later, and may be made whenever a worker would be idle."""

    def first_finished(self, keys: Collection[str]) -> str:
        """Waits for any of these requested runs, which are known by the keys of the whole runs."""

    def measure(self, run: Run) -> Measurement:
        """Waits for a requested run, or one that went further. Raises OutOfTime if the study's time ends first."""

    def operators(self, runs: Sequence[Run]) -> list[OperatorStatistics]:
        """What these runs, which have been measured, reported of their operators."""


class OutOfTime(Exception):
    pass


class Pair(NamedTuple):
    instance: Instance
    seed: int
    is_short: bool = False  # for a screening

    @property
    def group(self) -> tuple[Instance, bool]:
        """Runs of one group have objectives of one size."""
        return self.instance, self.is_short


@dataclass(eq=False)
class Candidate:
    label: str
    values: Values
    setting: Setting
    number: int = 0
    losses: dict[Pair, Loss] = field(default_factory=dict)
    screen_losses: dict[Pair, Loss] = field(default_factory=dict)
    errors: set[Pair] = field(default_factory=set)  # the failures that may be no fault of its own
    pending: set[Pair] = field(default_factory=set)  # its runs that the race has asked for, and not yet judged
    was_capped: bool = False

    @property
    def results(self) -> dict[Pair, Loss]:
        """Its whole runs, or its short ones until it has any."""
        return self.losses or self.screen_losses

    @property
    def has_only_failed(self) -> bool:
        return set(self.results.values()) == {FAILED}

    def losses_like(self, pair: Pair) -> dict[Pair, Loss]:
        return self.screen_losses if pair.is_short else self.losses

    def has_had(self, pair: Pair) -> bool:
        return pair in self.pending or pair in self.losses_like(pair)


def pairs_of(design: Design, instances: Sequence[Instance], phase: int) -> Iterator[Pair]:
    """Round after round of the instances, each round shuffled, each pair with a new seed.

    A deterministic solver has one round and one seed.
    """
    study_seed = design.options.seed
    rng = random.Random(f"{study_seed} {phase}")
    (shift, block) = divmod(study_seed, 7)
    # From 1 to below 2**31, which is all that many programs can take.
    seed = 1 + (3 * block + phase) * _SEEDS_A_PHASE + shift * 104_729 % (_SEEDS_A_PHASE // 2)
    if design.options.deterministic:
        yield from (Pair(instance, 1) for instance in sorted(instances, key=lambda _: rng.random()))
        return
    while instances:
        for instance in sorted(instances, key=lambda _: rng.random()):
            yield Pair(instance, seed)
            seed += 1


class Ledger:
    """The account of a study's runs. A stored run counts like a new one, so that a resumed study decides alike."""

    def __init__(self, source: Source, design: Design, whole: "Ledger | None" = None) -> None:
        """That of a case also writes its runs and their times into the `whole` study's."""
        self.source = source
        self._whole = whole
        self._labelled = design.labelled
        self._measure = design.measure
        self._screen = design.options.screen
        self._losses = Losses(design.measure, design.space.baseline.solver.solver.maximise, design.plan.best_known)
        self.equal_time = EqualTime(design.equal_time, design.space.baseline) if design.equal_time else None
        self._caps: dict[str, Cap] = {}  # by the whole run's key
        self._censored: set[str] = set()
        self.times: dict[str, float] = {}  # of the runs that have been measured, by key, on the measure's clock
        self.solver_time = 0.0  # their sum
        self.members: Members = {}
        self.leader: Candidate | None = None  # the race's best so far, for those who watch
        self.infeasible: set[Instance] = set()  # that a run has called so, and none has solved
        self._solved: set[Instance] = set()
        self._failed: set[Instance] = set()
        self._outcomes: dict[str, dict[Instance, bool]] = defaultdict(dict)  # by setting: whether it ever solved each

    @property
    def spent(self) -> int:
        return len(self.members)

    @property
    def pace(self) -> float:
        """The mean time of its runs so far."""
        return self.solver_time / len(self.times) if self.times else _UNMEASURABLE

    @property
    def has_failures(self) -> bool:
        """Whether a run has failed on an instance that another has solved."""
        return not self._failed.isdisjoint(self._solved)

    def run(self, setting: Setting, pair: Pair) -> Run:
        """The run that stands for a setting on a pair. At equal time, it has a budget of its own."""
        if self.equal_time:
            return self.equal_time.run(setting, *pair[:2], self.leader.setting if self.leader else setting)
        if pair.is_short:
            setting = changed(setting, {"iterations": self._screen})
        return setting.run(pair.instance, pair.seed)

    def calibrated(self, setting: Setting) -> Setting:
        """With the budget that it has in the test."""
        return self.equal_time.fixed.get(setting.digest, setting) if self.equal_time else setting

    def request(self, label: str, setting: Setting, pairs: Sequence[Pair], cap: Cap | None = None) -> None:
        self._request(label, [self.run(setting, pair) for pair in pairs], cap)

    def make(self, label: str, runs: Sequence[Run]) -> list[Facts]:
        """Asks for these very runs, and waits for them."""
        self._request(label, runs, None)
        return [self._measure_run(run).facts for run in runs]

    def _request(self, label: str, runs: Sequence[Run], cap: Cap | None) -> None:
        for run in runs:
            if run.key in self.members and run.key not in self._censored:
                continue
            self.members[run.key] = (label, run.instance.name)
            if self._whole:
                self._whole.members.setdefault(run.key, (self._labelled(label), run.instance.name))
            self._censored.discard(run.key)
            self._caps.pop(run.key, None)
            if cap:
                self._caps[run.key] = cap
            self.source.request(run.capped(cap))

    def measure(self, setting: Setting, pair: Pair) -> Measurement:
        return self._measure_run(self.run(setting, pair))

    def _measure_run(self, run: Run) -> Measurement:
        cap = self._caps.get(run.key)
        measurement = self.source.measure(run.capped(cap)).under(cap, self._measure)
        if measurement.status == Status.CENSORED:
            self._censored.add(run.key)
        cutoff = self._measure.cutoff if measurement.status == Status.TIMEOUT else None
        time = next(one for one in (measurement.facts.clocked, cutoff, measurement.seconds, 0) if one is not None)
        time = time if time > 0 else _UNMEASURABLE
        for ledger in filter(None, (self, self._whole)):
            ledger.solver_time += time - ledger.times.get(run.key, 0)
            ledger.times[run.key] = time
        return measurement

    def reading(self, setting: Setting, pair: Pair) -> Reading:
        """Waits for a run and measures it. From then on it bears on the losses of its instance's other runs."""
        return self._losses.note(pair.instance.name, self.measure(setting, pair).facts)

    def loss(self, setting: Setting, pair: Pair) -> Loss:
        """Waits for a run, and returns its loss by what is known of its instance so far."""
        facts = self.measure(setting, pair).facts
        name = pair.instance.name
        loss = self._losses.of(name, facts, self._losses.note(name, facts))
        self._note(setting, pair.instance, facts.status, is_solved=loss != FAILED)
        if self.equal_time:
            return self.equal_time.charged(setting, self.run(setting, pair), time_of(facts, self._measure), loss)
        return loss

    def met_by(self, setting: Setting) -> set[Instance]:
        return set(self._outcomes[setting.digest])

    def unsolved_by(self, setting: Setting) -> list[Instance]:
        """The instances that it has met, and never solved."""
        return [instance for instance, is_solved in self._outcomes[setting.digest].items() if not is_solved]

    def _note(self, setting: Setting, instance: Instance, status: str, is_solved: bool) -> None:
        outcomes = self._outcomes[setting.digest]
        outcomes[instance] = is_solved or outcomes.get(instance, False)
        (self._solved if is_solved else self._failed).add(instance)
        if instance in self._solved:
            self.infeasible.discard(instance)
        elif status == Status.INFEASIBLE:
            self.infeasible.add(instance)
