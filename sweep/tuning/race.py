"""The race. Challengers meet the incumbent's pairs in order, a few at a time, until a paired test drops them.

Several are under way at once, but their steps are judged in the order in which they were asked for.
So the workers stay busy, and nothing depends on how many there are or which finishes first.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Hashable
from typing import NamedTuple

import optuna

from sweep.campaign.runs import Setting
from sweep.tuning.design import Design
from sweep.tuning.ledger import RACE, Candidate, Ledger, Pair, pairs_of
from sweep.tuning.proposals import Proposer
from sweep.tuning.scores import FAILURE, Scales, failures
from sweep.tuning.space import Values
from sweep.tuning.surrogate import Scored

_SCREEN_PAIRS = 4
_PESSIMISM = 0.7  # the scaled difference of one imagined extra run
_PATIENCE = 300  # proposals in a row that are illegal or known, after which the space counts as exhausted
_SAMPLER_PATIENCE = 4


class _Step(NamedTuple):
    candidate: Candidate
    screening: bool
    until: int
    trial: optuna.Trial | None


class Race:
    def __init__(self, design: Design, ledger: Ledger, may_spend: Callable[[int], bool]) -> None:
        self._design, self._ledger, self._may_spend = design, ledger, may_spend
        self.proposer = Proposer(design.space, design.options.sampler, design.options.seed)
        self.scales = Scales()
        self.incumbent = Candidate("defaults", design.space.defaults, design.space.baseline)
        self.candidates = {self.incumbent.setting.digest: self.incumbent}
        self.promotions = [(0, self.incumbent)]  # with the runs spent by then
        self.pairs: list[Pair] = []
        self._stream = pairs_of(design.training, RACE, design.options.seed)
        self._steps: deque[_Step] = deque()
        self._open = True

    def run(self) -> None:
        self._deepen()
        while True:
            while self._open and len(self._steps) < self._design.options.parallel and self._enter_challenger():
                pass
            if not self._steps:
                break
            self._judge(self._steps.popleft())
            self._deepen()
        self._catch_up(self.incumbent, False, len(self.pairs))

    def score(self, candidate: Candidate) -> float:
        """Mean scaled difference from the incumbent, pulled towards a loss where there are few runs."""
        if not candidate.losses:
            return 1 + _mean(self._differences(candidate, screening=True))
        if failures(candidate.losses) > failures(self.incumbent.losses[: len(candidate.losses)]):
            return FAILURE
        differences = self._differences(candidate, screening=False)
        return (sum(differences) + _PESSIMISM) / (len(differences) + 1)

    def history(self) -> list[Scored]:
        return [Scored(candidate.values, self.score(candidate), len(candidate.losses)) for candidate in self.tried()]

    def tried(self) -> list[Candidate]:
        return [candidate for candidate in self.candidates.values() if candidate.losses or candidate.screen_losses]

    def candidate_for(self, values: Values) -> Candidate:
        setting = self._design.space.setting(values)
        return self.candidates.setdefault(setting.digest, Candidate(f"trial {len(self.candidates)}", values, setting))

    def _deepen(self) -> None:
        """The incumbent meets more pairs as runs are spent. The budget has no say: a larger one repeats this."""
        while len(self.pairs) < _depth(self._ledger.spent) and self._spend(1):
            known = itertools.islice(self._stream, 2 * len(self._design.training))
            pair = next((pair for pair in known if pair.instance not in self._ledger.infeasible), None) or next(
                self._stream
            )
            self.pairs.append(pair)
            self._request(self.incumbent, False, len(self.pairs))

    def _spend(self, runs: int) -> bool:
        self._open = self._open and self._may_spend(runs)
        return self._open

    def _enter_challenger(self) -> bool:
        """A candidate that is proposed again after it was dropped gets another step."""
        for attempt in range(_PATIENCE):
            if attempt < _SAMPLER_PATIENCE and self.proposer.wants_history:
                self.proposer.refit(self.history())
            proposal, trial = self.proposer.ask() if attempt < _SAMPLER_PATIENCE else (self.proposer.at_random(), None)
            if (values := self._design.space.legal(proposal)) is None:
                self.proposer.tell(trial, FAILURE)
                continue
            candidate = self.candidate_for(values)
            racing = candidate is self.incumbent or any(step.candidate is candidate for step in self._steps)
            if not racing and len(candidate.losses) < len(self.pairs) and math.inf not in candidate.losses[-1:]:
                return self._take_step(
                    candidate, bool(self._design.options.screen) and not candidate.screen_losses, trial
                )
            self.proposer.tell(trial, self.score(candidate))
        return False

    def _take_step(self, candidate: Candidate, screening: bool, trial: optuna.Trial | None) -> bool:
        done = len(_losses(candidate, screening))
        until = min(done + 1 + done // 3, len(self.pairs))
        if not self._spend((until - done) * (1 + screening)):
            return False
        self._request(candidate, screening, until)
        if screening:
            self._request(self.incumbent, screening, until)
        self._steps.append(_Step(candidate, screening, until, trial))
        return True

    def _judge(self, step: _Step) -> None:
        candidate, screening, until, trial = step
        done = len(_losses(candidate, screening))
        if screening and len(self.incumbent.screen_losses) < until:  # it may have been promoted since this step began
            if not self._spend(until):
                return
            self._request(self.incumbent, screening, until)
        own, best = self._catch_up(candidate, screening, until), self._catch_up(self.incumbent, screening, until)
        for unit, loss, other in list(zip(self._units(screening), own, best, strict=False))[done:]:
            self.scales.observe(unit, loss, other)
        lead = failures(best[:until]) - failures(own)
        if lead < 0 or (lead == 0 and self._is_beaten(self._differences(candidate, screening), screening)):
            self.proposer.tell(trial, self.score(candidate))
        elif screening or until < len(self.pairs):
            self._take_step(candidate, screening and until < min(_SCREEN_PAIRS, len(self.pairs)), trial)
        else:
            self.proposer.tell(trial, self.score(candidate))
            self.incumbent = candidate
            self.promotions.append((self._ledger.spent, candidate))

    def _is_beaten(self, differences: list[float], screening: bool) -> bool:
        """A sequential paired test, in which ties carry no evidence. A full race must be won, not tied.

        A short study does best to drop whatever is behind. In a long one the incumbent has outlived many, partly by
        luck on the first pairs, so a challenger gets an allowance for those.
        """
        progress = len(differences) / (2 * _SCREEN_PAIRS if screening else len(self.pairs))
        evidence = sum(differences) / math.sqrt(max(1, len(differences) - differences.count(0)))
        allowance = min(0.7, 0.05 * max(0, len(self.pairs) - 6)) * max(0.0, 1 - 1.5 * progress)
        return evidence > allowance or (progress >= 1 and evidence == 0)

    def _differences(self, candidate: Candidate, screening: bool) -> list[float]:
        return self.scales.differences(
            self._units(screening), _losses(candidate, screening), _losses(self.incumbent, screening)
        )

    def _units(self, screening: bool) -> list[Hashable]:
        return [(pair.instance, "screen") if screening else pair.instance for pair in self.pairs]

    def _setting(self, candidate: Candidate, screening: bool) -> Setting:
        return (
            self._design.space.setting(candidate.values, iterations=self._design.options.screen)
            if screening
            else candidate.setting
        )

    def _request(self, candidate: Candidate, screening: bool, until: int) -> None:
        pairs = self.pairs[len(_losses(candidate, screening)) : until]
        self._ledger.request(candidate.label, self._setting(candidate, screening), pairs)

    def _catch_up(self, candidate: Candidate, screening: bool, until: int) -> list[float]:
        losses, setting = _losses(candidate, screening), self._setting(candidate, screening)
        for pair in self.pairs[len(losses) : until]:
            losses.append(self._ledger.loss(setting, pair))
        return losses


def _depth(spent: int) -> float:
    return 1 + 0.2 * math.sqrt(spent) + spent / 150


def _losses(candidate: Candidate, screening: bool) -> list[float]:
    return candidate.screen_losses if screening else candidate.losses


def _mean(values: list[float]) -> float:
    return sum(values) / len(values) if values else 0.0
