"""The race. A challenger is run on the incumbent's pairs of instance and seed until a paired test drops it.

It starts with the newest pair. The incumbent was lucky on the old ones, and would be hard to pass there. And if the
first pair were always the same, most of a study would be spent on one instance.

Several challengers are under way at once, but their steps are judged in the order in which they were asked for.
So the workers stay busy, and nothing depends on which of them finishes first.
A wide race has time for few steps in a row, so its steps are longer, and its challengers also compete for places.
"""

import itertools
import math
import random
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

import optuna

from sweep.campaign.keys.limits import Cap
from sweep.campaign.keys.runs import Setting
from sweep.campaign.loss.losses import FAILED, Loss
from sweep.campaign.loss.status import Status
from sweep.store.campaigns import DEFAULTS
from sweep.tuning.accounting.ledger import RACE, Candidate, Ledger, Pair, pairs_of
from sweep.tuning.accounting.scores import Scales, cautious_mean, more_failures, ordered_mean
from sweep.tuning.design.reading import NARROW, Design
from sweep.tuning.design.space import Values
from sweep.tuning.proposing.modelling import Modeller
from sweep.tuning.proposing.operators import Record, latest_records, probes, suggested
from sweep.tuning.proposing.proposals import Proposer, Scored
from sweep.tuning.racing.capping import Caps, Duel, TimeCaps
from sweep.tuning.racing.envelopes import QualityCaps
from sweep.tuning.racing.hazards import Hazards
from sweep.verdict.study_record import FAILED_SCORE

_SCREEN_PAIRS = 4  # on which a screened candidate must hold its own
_PESSIMISM = 0.7  # the scaled difference of one imagined extra run
_PATIENCE = 300  # proposals in a row that are illegal or known, after which the space counts as exhausted
_SAMPLER_PATIENCE = 4  # such proposals of the sampler, after which random ones are tried
_REFUSALS = 2  # illegal proposals that are dropped, before the next are repaired
_HASTE = 1.2  # pairs for each square root of the runs spent, once some settings fail
_MODEL_RUNS = 10  # what the surrogate's doubts about a new challenger count for
_MOST_DOUBT = 1.0  # in a cap, since even a doomed run must go far enough to teach the surrogate something
_FIRST_CONSULTATION = 20  # runs, after which the operators' statistics first suggest weights
_CONSULTATION_GROWTH = 3  # the factor by which the runs grow until they do so again
_GROWTH = 1.1  # the factor by which the results grow between two fits of the surrogate
_FEWEST_NEWS = 6  # and the fewest new results
_PAIRS_A_STEP = 3  # a challenger's next step has one more pair for every so many that it has met
# These four matter only in a wide race.
_WIDTH_A_LEAP = 100  # each place beyond a narrow race's lets the pairs grow by one in so many at once
_LONGEST_LEAP = 0.5  # the share by which the pairs grow at once
_FASTEST_GROWTH = 9  # a step adds at most this many pairs for every _PAIRS_A_STEP that the challenger has met
_THINNING = 12  # of the challengers that have had n runs, one in this many times n may go on

# The incumbent meets 1 + _PAIRS_A_ROOT × √runs + runs / _RUNS_A_PAIR pairs. So a short study tries many settings on few
# pairs, and a long one can tell close settings apart.
_PAIRS_A_ROOT = 0.4
_RUNS_A_PAIR = 200
# A challenger may be behind by an allowance, in standard errors. That grows with the incumbent's pairs, and shrinks to
# nothing as the challenger meets them. The values were chosen on the tuning benchmark's development scenarios.
_PAIRS_WITHOUT_ALLOWANCE = 15
_ALLOWANCE_A_PAIR = 0.02
_MOST_ALLOWANCE = 0.5
_ALLOWANCE_FADING = 1.5  # so it is gone after two thirds of the pairs
_PLAIN_ALLOWANCE = 0.3  # under the plain mean, one large gain to come can make up for many small losses


class _Step(NamedTuple):
    candidate: Candidate
    screening: bool
    pairs: list[int]
    trial: optuna.Trial | None


class Race:
    def __init__(self, design: Design, ledger: Ledger, may_spend: Callable[[int], bool]) -> None:
        self._design = design
        self._ledger = ledger
        self._may_spend = may_spend
        self._modeller = Modeller(design.space, design.options.seed)
        self.proposer = Proposer(design.space, design.options.sampler, design.options.seed, self._modeller.proposals)
        self.scales = Scales(design.average)
        self.incumbent = Candidate(DEFAULTS, design.space.defaults, design.space.baseline)
        ledger.leader = self.incumbent
        self.candidates = {self.incumbent.setting.digest: self.incumbent}
        self.promotions = [(0, self.incumbent)]  # with the runs spent by then
        self.pairs: list[Pair] = []
        self._caps = self._choose_caps()
        self._stream = pairs_of(design, design.training, RACE)
        self._steps: deque[_Step] = deque()
        self._initial = deque(design.initial)
        self._hazards = Hazards()
        self._recalled: deque[Candidate] = deque()
        self._open = True
        self._judged = 0  # runs of challengers
        self._next_fit = 0.0
        self._next_consultation = _FIRST_CONSULTATION

    def run(self) -> None:
        self._deepen()
        while True:
            while self._open and self._has_room() and self._enter_challenger():
                pass
            if not self._steps:
                break
            self._judge(self._steps.popleft())
            self._deepen()
        self._await(self.incumbent, False, range(len(self.pairs)))

    def score(self, candidate: Candidate) -> float:
        """Mean scaled difference from the incumbent, pulled towards a loss where there are few runs."""
        if not candidate.losses:
            screened = self.differences(candidate, self.incumbent, screening=True)
            return 1 + cautious_mean(screened, 0)
        if more_failures(candidate.losses, self.incumbent.losses) > 0:
            return FAILED_SCORE
        return cautious_mean(self.differences(candidate, self.incumbent), _PESSIMISM)

    def recorded_score(self, candidate: Candidate) -> float:
        """As `score`, but few runs are no excuse, and a worse candidate always has a higher one."""
        score = self.score(candidate)
        differences = self.differences(candidate, self.incumbent)
        return max(score, ordered_mean(differences)) if differences else score

    def survives_hazards(self, candidate: Candidate, count: int, most_runs: int) -> bool:
        """Whether it does as well as the incumbent on this many of the pairs on which others have failed most."""
        unmet = [pair for pair in self._hazards.worst_first()[:count] if pair not in candidate.losses]
        if len(unmet) > most_runs or more_failures(candidate.losses, self.incumbent.losses) > 0:
            return False
        self._request(candidate, False, unmet)
        return more_failures(self._await(candidate, False, unmet), self.incumbent.losses) <= 0

    def differences(self, candidate: Candidate, other: Candidate, screening: bool = False) -> list[float]:
        """Scaled, on the pairs that both have met."""
        others = _losses(other, screening)
        return [
            self.scales.difference(loss, others[pair], screening)
            for pair, loss in _losses(candidate, screening).items()
            if pair in others
        ]

    def model(self) -> Modeller:
        """The surrogate, fitted to all the runs so far."""
        self._modeller.update(self.tried(), self.incumbent, self.pairs, self.scales)
        return self._modeller

    def operator_records(self) -> dict[str, Record]:
        whole = [candidate for candidate in self.tried() if not candidate.was_capped]
        return latest_records(self._design.space, self._ledger, whole, self.pairs)

    def tried(self) -> list[Candidate]:
        return [candidate for candidate in self.candidates.values() if candidate.losses or candidate.screen_losses]

    def candidate_for(self, values: Values) -> Candidate:
        setting = self._design.space.setting(values)
        return self.candidates.setdefault(setting.digest, Candidate(f"trial {len(self.candidates)}", values, setting))

    def _choose_caps(self) -> Caps | None:
        if self._design.caps_by_quality:
            return QualityCaps(self._design, self._ledger, self.pairs, self.scales)
        return TimeCaps(self._ledger, self.pairs) if self._design.is_capped else None

    def _has_room(self) -> bool:
        """A wide race is measured in runs, since those are what keeps workers busy."""
        steps = len(self._steps)
        width = self._design.width
        return steps < width and (steps < NARROW or sum(len(step.pairs) for step in self._steps) < width)

    def _deepen(self) -> None:
        """The incumbent meets more pairs as runs are spent. The budget has no say: a larger one repeats this."""
        # A wide race gets them in leaps. Else each step would bring new ones, and no challenger could meet them all.
        leap = min(_LONGEST_LEAP, max(0, self._design.width - NARROW) / _WIDTH_A_LEAP)
        if self._depth() < len(self.pairs) * (1 + leap):
            return
        while len(self.pairs) < self._depth() and self._spend(1):
            drawn = itertools.islice(self._stream, 2 * len(self._design.training))
            solvable = (pair for pair in drawn if pair.instance not in self._ledger.infeasible)
            if not (pair := next(solvable, None) or next(self._stream, None)):
                return
            self.pairs.append(pair)
            self._request(self.incumbent, False, [len(self.pairs) - 1])

    def _depth(self) -> float:
        """Once some settings fail where others do not, the race hastens to meet every instance."""
        spent = self._ledger.spent
        usual = 1 + _PAIRS_A_ROOT * math.sqrt(spent) + spent / _RUNS_A_PAIR
        if not self._ledger.has_failures:
            return usual
        return max(usual, min(len(self._design.training), _HASTE * math.sqrt(spent)))

    def _spend(self, runs: int) -> bool:
        self._open = self._open and self._may_spend(runs)
        return self._open

    def _enter_challenger(self) -> bool:
        """A candidate that is proposed again after it was dropped gets another step."""
        self._consult_operators()
        while self._recalled:
            candidate = self._recalled.popleft()
            if self._may_enter(candidate):
                return self._take_step(candidate, False, None)
        while self._initial:
            known = len(self.candidates)
            candidate = self.candidate_for(self._initial.popleft())
            if len(self.candidates) > known:
                return self._take_step(candidate, False, None)
        self._refit()
        for attempt in range(_PATIENCE):
            sampling = attempt < _SAMPLER_PATIENCE
            proposal, trial = self.proposer.ask() if sampling else (self.proposer.at_random(), None)
            values = self._design.space.legal(proposal)
            if values is None and attempt >= _REFUSALS:
                values = self.proposer.repair(proposal, self.incumbent.values)
            if values is None:
                self.proposer.tell(trial, FAILED_SCORE)
                continue
            candidate = self.candidate_for(values)
            if self._may_enter(candidate):
                screening = bool(self._design.options.screen) and not candidate.screen_losses
                return self._take_step(candidate, screening, trial)
            self.proposer.tell(trial, self.score(candidate))
        return False

    def _may_enter(self, candidate: Candidate) -> bool:
        is_racing = candidate is self.incumbent or any(step.candidate is candidate for step in self._steps)
        may_go_on = not candidate.was_capped and len(candidate.losses) < len(self.pairs)
        return may_go_on and not is_racing and self.score(candidate) < FAILED_SCORE

    def _consult_operators(self) -> None:
        if not self.proposer.is_refitted or self._judged < self._next_consultation:
            return
        self._next_consultation *= _CONSULTATION_GROWTH
        space = self._design.space
        records = self.operator_records()
        if not records:
            return
        self._modeller.hint({name: math.log(record.success) for name, record in records.items()})
        best = self.incumbent.values
        legal = map(space.legal, suggested(space, best, records) + probes(space, best, random.Random(self._judged)))
        self._initial.extend(values for values in legal if values)

    def _refit(self) -> None:
        """Whenever the results have grown by a share, so that the cost for each run stays small."""
        if not self.proposer.is_refitted or self._judged < self._next_fit:
            return
        self._next_fit = max(self._judged + _FEWEST_NEWS, self._judged * _GROWTH)
        tried = self.tried()
        if self.model().can_propose:
            scores = self._modeller.expected(tried).tolist()
        else:
            scores = [self.score(candidate) for candidate in tried]
        self.proposer.refit([Scored(one.values, score) for one, score in zip(tried, scores, strict=True)])

    def _take_step(self, candidate: Candidate, screening: bool, trial: optuna.Trial | None) -> bool:
        met = _losses(candidate, screening)
        unmet = [pair for pair in reversed(range(len(self.pairs))) if pair not in met]
        breadth = self._design.width // NARROW
        if not met:  # else all of a wide race's newcomers would meet the same instance
            unmet = unmet[len(self.candidates) % max(1, min(breadth, len(unmet))) :]
        if not screening:
            unmet = self._hazards.put_first(unmet, candidate, self.incumbent)
        growth = min(max(1, breadth), _FASTEST_GROWTH)
        pairs = unmet[: 1 + len(met) * growth // _PAIRS_A_STEP]
        if not self._spend(len(pairs) * (1 + screening)):
            return False
        self._request(candidate, screening, pairs, None if screening else self._cap(candidate, pairs))
        self._request(self.incumbent, screening, pairs)
        self._steps.append(_Step(candidate, screening, pairs, trial))
        return True

    def _cap(self, candidate: Candidate, pairs: list[int]) -> Cap | None:
        """Waits for the incumbent on these pairs and the challenger's earlier ones. None if it failed on any."""
        best = self.incumbent
        numbers = [*candidate.losses, *pairs]
        if not self._caps or FAILED in map(self._await(best, False, numbers).get, numbers):
            return None
        behind = sum(self.differences(candidate, best)) + min(_MOST_DOUBT, self._doubt(candidate))
        return self._caps.cap(Duel(candidate, best, pairs), behind)

    def _judge(self, step: _Step) -> None:
        candidate, screening, pairs, trial = step
        if not screening:  # first, since what it has found bears on how the challenger's runs are read
            self._await(self.incumbent, screening, pairs)
        own = self._await(candidate, screening, pairs)
        self._judged += len(pairs)
        if self._caps:
            self._caps.learn(candidate)
        if unmet := [pair for pair in own if screening and pair not in self.incumbent.screen_losses]:
            if not self._spend(len(unmet)):  # another may have been promoted since this step was asked for
                return
            self._request(self.incumbent, screening, unmet)
        best = self._await(self.incumbent, screening, own)
        for pair in pairs:
            self.scales.observe(own[pair], best[pair], screening)
        failures = more_failures(own, best)
        is_dropped = candidate.was_capped or failures > 0 or (failures == 0 and self._is_beaten(candidate, screening))
        if is_dropped or (not screening and len(own) < len(self.pairs) and self._is_outdone(candidate)):
            self.proposer.tell(trial, self.score(candidate))
        elif screening or len(own) < len(self.pairs):
            self._take_step(candidate, screening and len(own) < min(_SCREEN_PAIRS, len(self.pairs)), trial)
        else:
            self.proposer.tell(trial, self.score(candidate))
            self.incumbent = self._ledger.leader = candidate
            self.promotions.append((self._ledger.spent, candidate))

    def _is_beaten(self, candidate: Candidate, screening: bool) -> bool:
        """A sequential paired test, in which ties carry no evidence. A full race must be won, not tied.

        A short study does best to drop whatever is behind. A long one can allow for some bad luck at first.
        """
        differences = self.differences(candidate, self.incumbent, screening)
        progress = len(differences) / (2 * _SCREEN_PAIRS if screening else len(self.pairs))
        behind = sum(differences) + self._doubt(candidate) * max(0.0, 1 - progress)
        evidence = behind / math.sqrt(max(1, len(differences) - differences.count(0)))
        first_allowance = min(_MOST_ALLOWANCE, _ALLOWANCE_A_PAIR * max(0, len(self.pairs) - _PAIRS_WITHOUT_ALLOWANCE))
        allowance = first_allowance * max(0.0, 1 - _ALLOWANCE_FADING * progress)
        if self._design.average == "plain":
            allowance = max(allowance, _PLAIN_ALLOWANCE * (1 - progress))
        return evidence > allowance or (progress >= 1 and evidence == 0)

    def _doubt(self, candidate: Candidate) -> float:
        """Where the surrogate expects a challenger to be worse, that counts like some runs that it has lost."""
        if not self._modeller.can_propose:
            return 0.0
        own, best = self._modeller.expected([candidate, self.incumbent])
        return _MODEL_RUNS * max(0.0, own - best)

    def _is_outdone(self, candidate: Candidate) -> bool:
        """Where many are ahead of the incumbent, only the best go on. The further they have come, the fewer."""
        runs = len(candidate.losses)
        places = max(NARROW, self._design.width / (_THINNING * runs))
        rivals = [step.candidate for step in self._steps if len(step.candidate.losses) >= runs]
        if len(rivals) < places:
            return False
        own = self.score(candidate)
        return sum(self.score(rival) < own for rival in rivals) >= places

    def _setting(self, candidate: Candidate, screening: bool) -> Setting:
        space = self._design.space
        iterations = self._design.options.screen
        return space.setting(candidate.values, iterations=iterations) if screening else candidate.setting

    def _request(self, candidate: Candidate, screening: bool, pairs: list[int], cap: Cap | None = None) -> None:
        setting = self._setting(candidate, screening)
        self._ledger.request(candidate.label, setting, [self.pairs[pair] for pair in pairs], cap)

    def _await(self, candidate: Candidate, screening: bool, pairs: Iterable[int]) -> dict[int, Loss]:
        losses = _losses(candidate, screening)
        setting = self._setting(candidate, screening)
        for pair in (pair for pair in pairs if pair not in losses):
            if self._caps and self._ledger.measure(setting, self.pairs[pair]).status == Status.CENSORED:
                candidate.was_capped = True
                losses[pair] = self._caps.guessed_loss(candidate, self.incumbent, pair)
            else:
                losses[pair] = self._ledger.loss(setting, self.pairs[pair])
            if not screening:
                self._note_outcome(candidate, pair)
        return losses

    def _note_outcome(self, candidate: Candidate, pair: int) -> None:
        """When the incumbent fails, its forerunners get another chance: they are the best that may not."""
        has_failed = candidate.losses[pair] == FAILED
        self._hazards.note(pair, has_failed)
        if has_failed and candidate is self.incumbent:
            self._recalled = deque(forerunner for _, forerunner in reversed(self.promotions[:-1]))


def _losses(candidate: Candidate, screening: bool) -> dict[int, Loss]:
    return candidate.screen_losses if screening else candidate.losses
