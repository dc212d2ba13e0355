"""A study's candidates: where each comes from, and what the surrogate expects of it."""

import math
import random
from collections import deque
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from sweep.campaign.loss.losses import FAILED
from sweep.store.campaigns import DEFAULTS
from sweep.tuning.accounting.evidence import Evidence
from sweep.tuning.accounting.journal import PROPOSED, Journal
from sweep.tuning.accounting.ledger import Candidate, Ledger
from sweep.tuning.design.design import Design
from sweep.tuning.design.repair import repaired
from sweep.tuning.design.space import Values
from sweep.tuning.proposing.encoding import Array, Encoding
from sweep.tuning.proposing.modelling import MOST_CANDIDATES, Modeller, next_fit_after
from sweep.tuning.proposing.operators import latest_records, probes, suggested
from sweep.tuning.proposing.pooling import Pool
from sweep.tuning.proposing.sampler import RaceSampler
from sweep.tuning.proposing.surrogate import MISFIT, Observations, on_one_thread
from sweep.tuning.proposing.trials import Board, Points, Trials
from sweep.verdict.study_record import FAILED_SCORE

_FEW_RUNS_A_PARAMETER = 15
_SAMPLER_PATIENCE = 4  # proposals in a row that cannot race, after which random ones are tried
_PATIENCE = 300  # such random ones, after which the space counts as used up
_USUAL_NOISE = 0.5  # until there is a surrogate
_FIRST_CONSULTATION = 20  # runs, after which the operators' statistics first suggest weights
_CONSULTATION_GROWTH = 3  # the factor by which the runs grow until they do so again


class Proposer:
    def __init__(self, design: Design, ledger: Ledger, journal: Journal, board: Board, pool: Pool | None) -> None:
        self._pool = pool
        self._design = design
        self.space = space = design.space
        self._ledger = ledger
        self._journal = journal
        self.modeller = Modeller(Encoding.of(space), design.options.seed, design.rules)
        self._own = None if design.sampler else RaceSampler(self.modeller, space, self._is_new)
        sampler = design.sampler.sampler if design.sampler else self._own
        assert sampler
        self.trials = Trials(design, sampler, board)
        self.defaults = Candidate(DEFAULTS, space.defaults, space.baseline)
        self._candidates = {space.baseline.digest: self.defaults}
        self._untold: dict[Candidate, list[int]] = {}  # the numbers of the trials that wait for its score
        self._told: dict[Candidate, float] = {}
        self._rows: dict[Candidate, Array] = {}
        self._anchor = space.defaults  # towards which illegal proposals are moved
        self._settled: tuple[Points, Candidate | None] = {}, None  # the latest
        self._initial = deque(design.initial)
        self._is_used_up = False
        self._repeats = True  # whether the sampler has proposed again all that the journal has
        self.results = 0
        self._next_fit = 0.0
        self._asked_at_fit = 0
        self._next_consultation = _FIRST_CONSULTATION
        self.enrol(self.defaults)
        self.earlier = [self._start_from(values) for values in design.starts]  # the earlier winner, as the space has it

    @property
    def noise(self) -> float:
        """The variance of a run's score."""
        return self.modeller.surrogate.noise if self.modeller.surrogate else _USUAL_NOISE

    @property
    def is_fit_due(self) -> bool:
        return self.results >= self._next_fit

    def tried(self) -> list[Candidate]:
        return [candidate for candidate in self._candidates.values() if candidate.results]

    def candidate_for(self, values: Values) -> Candidate:
        candidate = self._draft(values)
        return self._candidates.setdefault(candidate.setting.digest, candidate)

    def propose(self, may_enter: Callable[[Candidate], bool]) -> Candidate | None:
        """The next challenger, unless the space is used up. One that is proposed again may get another step."""
        while self._initial:
            if self.enrol(candidate := self.candidate_for(self._initial.popleft())):
                return candidate
        for attempt in range(_SAMPLER_PATIENCE + 1):
            if self._is_used_up or not (trial := self._ask(at_random=attempt == _SAMPLER_PATIENCE)):
                self._is_used_up = True
                return None
            number, points = trial
            self._journal.note([PROPOSED, points])
            if (draft := self._settle(points)) is None:
                self.trials.tell(number, math.inf)
                continue
            candidate = self._candidates.setdefault(draft.setting.digest, draft)
            self._attach(candidate, number, points)
            if may_enter(candidate):
                return candidate
            if candidate in self._told:
                self.tell(candidate, self._told[candidate])
        return None

    def enrol(self, candidate: Candidate) -> bool:
        """Gives a trial to a candidate that no sampler has proposed, unless it has had one."""
        if is_new := candidate not in self._untold:
            self._attach(candidate, *self.trials.ask(self.space.points(candidate.values)))
        return is_new

    def owes_a_score_for(self, candidate: Candidate) -> bool:
        return bool(self._untold[candidate])

    def tell(self, candidate: Candidate, score: float | None) -> None:
        if score is not None:
            self._told[candidate] = score
        while self._untold[candidate]:
            number = self._untold[candidate].pop()
            self.trials.describe(number, "runs", len(candidate.losses))
            self.trials.tell(number, score)

    def refit(self, evidence: Evidence, leader: Candidate) -> None:
        self._next_fit = next_fit_after(self.results)
        self._consult_operators(leader)
        tried = self.tried()[-MOST_CANDIDATES:]
        seen = self._observations(tried, evidence, leader) if tried else None
        if self._pool:
            self._share(self._pool, seen, leader)
        elif seen:
            self.modeller.fit(seen)
        self._anchor = leader.values
        self._settled = {}, None
        self._asked_at_fit = self.trials.count
        if self._own:
            self._own.restart()

    def best_guess(self) -> Values | None:
        """The surrogate's best setting, if it is the sampler."""
        guess = self.modeller.best_guess() if self._own else None
        settled = self._settle(self.space.points(guess)) if guess else None
        return settled.values if settled else None

    @on_one_thread
    def contrast(self, values: Values, other: Values) -> tuple[float, float]:
        """By how much the surrogate expects the first to be worse, and the variance of that.

        A difference that is hardly above its error counts for less, since the settings were picked for such luck.
        """
        if not (model := self.modeller.trusted):
            return 0.0, self.noise
        (mean,), (error,) = model.contrasts(*(model.encoding.encode(one)[None] for one in (values, other)))
        clarity = mean**2 / (mean**2 + error**2) if mean else 0
        return float(clarity * mean), float(error) ** 2 + 2 * MISFIT * model.noise

    @on_one_thread
    def simpler_versions(self, values: Values) -> list[Values]:
        """Ever fewer of its changes, down to one. Each version undoes the change that is expected to carry least."""
        space = self.space
        changes = space.changes(values)
        undone = [values | {name: space.defaults[name]} for name in changes]
        if undone and (model := self.modeller.surrogate):
            rows = model.encoding.undone(values, list(changes))
            undone = [undone[index] for index in np.argsort(model.predict(rows), kind="stable")]
        for legal in (space.legal(one) for one in undone if space.allows(one)):
            if legal and 0 < len(space.changes(legal)) < len(changes):
                return [legal, *self.simpler_versions(legal)]
        return []

    def _start_from(self, values: Values) -> Candidate:
        candidate = self.candidate_for(values)
        self.enrol(candidate)
        return candidate

    def _share(self, pool: Pool, seen: Observations | None, leader: Candidate) -> None:
        """Learns from all that the pool has, and lets the leaders of the other cases race here."""
        case = pool.number_of(self._design)
        if model := pool.fit(case, seen, self.modeller.hints, self.modeller.encoding):
            self.modeller.adopt(model)
        pool.leaders[case] = leader.values
        self._initial.extend(filter(None, map(self.space.legal, pool.leaders.values())))

    def _ask(self, at_random: bool) -> tuple[int, Points] | None:
        """The journal's proposal is taken as it is from the surrogate, and from a sampler that does not repeat it."""
        noted, *_ = self._journal.expected(PROPOSED) or [{}]
        noted = noted if noted.keys() == self.space.dimensions.keys() else None
        if noted and (self._own or not self._repeats):
            return self.trials.ask(noted)
        if at_random or (self._own and not self._own.choose(2 + self.trials.count - self._asked_at_fit)):
            rng = random.Random(f"{self._design.options.seed} {self.trials.count}")
            drawn = (self.space.points(self._at_random(rng)) for _ in range(_PATIENCE))
            points = next(filter(self._is_new, drawn), None)
            return self.trials.ask(points) if points else None
        number, points = self.trials.ask()
        if noted and noted != points:
            self._repeats = False
            self.trials.tell(number, None)
            return self.trials.ask(noted)
        return number, points

    def _at_random(self, rng: random.Random) -> Values:
        """A setting that changes many parameters is nearly always bad, and a small budget cannot make up for that."""
        values = self.space.at_random(rng)
        rules = self._design.rules
        runs = self._design.options.runs
        if len(values) <= rules.random_starts or not runs or runs >= _FEW_RUNS_A_PARAMETER * len(values):
            return values
        return values | {name: self.space.defaults[name] for name in values if rng.random() < rules.near_starts}

    def _attach(self, candidate: Candidate, number: int, points: Points) -> None:
        self._untold.setdefault(candidate, []).append(number)
        self.trials.describe(number, "trial", candidate.label)

    def _settle(self, points: Points) -> Candidate | None:
        """With the legal setting that would be run for this proposal."""
        if points != self._settled[0]:
            values = {name: self._value(name, point) for name, point in points.items()}
            rng = random.Random(repr(sorted(points.items())))
            legal = repaired(self.space, values, self._anchor, rng)
            self._settled = points, self._draft(legal) if legal else None
        return self._settled[1]

    def _draft(self, values: Values) -> Candidate:
        number = len(self._candidates)
        return Candidate(f"trial {number}", values, self.space.setting(values), number)

    def _value(self, name: str, point: object) -> object:
        """A default is kept with all its digits."""
        dimension = self.space.dimensions[name]
        default = self.space.defaults[name]
        return default if point == default and not dimension.choices else dimension.value(point)

    def _is_new(self, points: Points) -> bool:
        candidate = self._settle(points)
        return candidate is not None and candidate.setting.digest not in self._candidates

    def _rows_of(self, candidates: Sequence[Candidate]) -> Array:
        for candidate in candidates:
            if candidate not in self._rows:
                self._rows[candidate] = self.modeller.encoding.encode(candidate.values)
        return np.array([self._rows[candidate] for candidate in candidates])

    def _observations(self, tried: Sequence[Candidate], evidence: Evidence, leader: Candidate) -> Observations:
        """A candidate that lost by failing counts as one failure, however good its other runs were.

        That is put on its first pair, since on one where most fail, it would pass for the instance's doing.
        """
        instances: dict[Hashable, int] = {}
        pairs: dict[Hashable, int] = {}
        runs = []
        for number, candidate in enumerate(tried):
            losses = candidate.screen_losses | candidate.losses
            if FAILED in losses.values():
                solved = {pair: loss for pair, loss in losses.items() if loss != FAILED}
                has_lost = not solved or evidence.more_failures(candidate, leader) > 0
                losses = {next(iter(losses)): FAILED} if has_lost else solved
            for pair, loss in losses.items():
                score = FAILED_SCORE if loss == FAILED else evidence.scores.score(pair.group, loss)
                places = instances.setdefault(pair.group, len(instances)), pairs.setdefault(pair, len(pairs))
                runs.append((number, *places, score))
        return Observations(self._rows_of(tried), *map(np.array, zip(*runs, strict=True)))

    def _consult_operators(self, leader: Candidate) -> None:
        if not (self._own and self._design.rules.operators) or self.results < self._next_consultation:
            return
        self._next_consultation *= _CONSULTATION_GROWTH
        space = self.space
        if records := latest_records(space, self._ledger, self.tried()):
            self.modeller.hints = np.log([records[name].success if name in records else 1 for name in space.dimensions])
            best = leader.values
            legal = map(space.legal, suggested(space, best, records) + probes(space, best, random.Random(self.results)))
            self._initial.extend(values for values in legal if values)
