"""The race. A challenger meets the elites' pairs of instance and seed, step by step, until it is dropped or joins them.

The race decides only how many runs a candidate gets. The budget has no say in that, so a larger one repeats the race.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence

from sweep.campaign.loss.losses import FAILED, Loss
from sweep.campaign.loss.status import ERRORS, Status
from sweep.tuning.accounting.evidence import Evidence
from sweep.tuning.accounting.journal import Journal
from sweep.tuning.accounting.ledger import RACE, Candidate, Ledger, Pair, pairs_of
from sweep.tuning.design.design import NARROW, Design
from sweep.tuning.proposing.proposals import Proposer
from sweep.tuning.racing.agenda import Agenda
from sweep.tuning.racing.capping import Caps, Duel, TimeCaps
from sweep.tuning.racing.dropping import Standing, allowance_after, is_beaten
from sweep.tuning.racing.elites import Elites
from sweep.tuning.racing.envelopes import QualityCaps

_SCREEN_PAIRS = 4  # on which a screened candidate must hold its own


class Race:
    def __init__(
        self, design: Design, ledger: Ledger, proposer: Proposer, journal: Journal, may_spend: Callable[[int], bool]
    ) -> None:
        self._design = design
        self._rules = design.rules
        self._ledger = ledger
        self._may_spend = may_spend
        self.proposer = proposer
        self.evidence = Evidence(design)
        self.elites = Elites(design, ledger, self.evidence, proposer.defaults)
        self._agenda = Agenda(ledger, journal, design.on_arrival)
        self._pairs: list[Pair] = []
        self._stream = pairs_of(design, design.training, RACE)
        self._caps: Caps | None = None
        if design.is_capped:
            self._caps = QualityCaps(design, ledger) if design.caps_by_quality else TimeCaps(ledger)
        self._racing: dict[Candidate, bool] = {}  # the challengers in a step, and whether it is their last
        self._waiting: dict[Candidate, float] = {}  # those between two steps, with their scores
        self._recalled: deque[Candidate] = deque()
        self._is_open = True

    def run(self) -> None:
        self.start()
        while self.is_on:
            self.step()
        self.close()

    def start(self) -> None:
        self.elites += [one for one in self.proposer.earlier if one not in self.elites]
        self._fill()

    @property
    def is_on(self) -> bool:
        return bool(self._agenda) and not self._leaves_stragglers()

    def step(self) -> None:
        """Judges one run, and asks for those that follow from it."""
        self._judge(*self._agenda.pop())
        self._fill()

    def close(self) -> None:
        self._rank()
        for candidate in [*self._racing, *self._waiting]:
            if not candidate.pending:
                self._tell(candidate)

    def meet(self, entrants: Sequence[tuple[Candidate, Sequence[Pair]]]) -> None:
        """Runs each on its pairs. A wide study goes on without the slowest few, unless slowness may be a fault."""
        for candidate, pairs in entrants:
            self.proposer.enrol(candidate)
            for pair in pairs:
                if not candidate.has_had(pair):
                    self._agenda.add(candidate, pair)
        awaited = {(candidate, pair) for candidate, pairs in entrants for pair in candidate.pending & set(pairs)}
        may_go_on = self._design.on_arrival and self._design.measure.kind != "time" and not self._ledger.has_failures
        stragglers = self._rules.stragglers * len(awaited) if may_go_on else 0
        while len(awaited) > stragglers:
            awaited.discard(run := self._agenda.pop())
            self._note(*run)
        for candidate, _ in entrants:
            self._tell(candidate)

    def finish(self) -> None:
        """Waits for the runs that have been left behind."""
        while self._agenda:
            self._note(*self._agenda.pop())
        for candidate in self.proposer.tried():
            self._tell(candidate)

    def _note(self, candidate: Candidate, pair: Pair) -> None:
        """Waits for a run, and adds it to the evidence."""
        status = self._ledger.measure(candidate.setting, pair).status
        if self._caps and status == Status.CENSORED:
            candidate.was_capped = True
            loss = self._caps.guessed_loss(candidate, pair)
        else:
            loss = self._ledger.loss(candidate.setting, pair)
        self.evidence.add(candidate, pair, loss, is_error=status in ERRORS)

    def _tell(self, candidate: Candidate) -> None:
        if self.proposer.owes_a_score_for(candidate):
            self.proposer.tell(candidate, self.elites.against_defaults(candidate))

    def refit(self) -> None:
        self.proposer.refit(self.evidence, self.elites.leader)

    def _leaves_stragglers(self) -> bool:
        """Once the budget is spent, a wide race does not keep its workers waiting for its slowest runs."""
        return self._design.on_arrival and not self._is_open and 2 * len(self._agenda) < self._design.width

    def _fill(self) -> None:
        while len(self._pairs) < self._depth() and self._add_pair():
            pass
        while self._has_room() and self._can_spend(2 if self._design.options.screen else 1):
            if not (self._waiting and self._has_room_to_go_on()) and (challenger := self._next_challenger()):
                self._take_step(challenger)
            elif self._waiting:
                self._go_on(min(self._waiting, key=self._waiting.__getitem__))
            else:
                break
        if not self._agenda and not self.elites.is_settled(self.proposer.noise):  # a small space has been used up
            self._add_pair()

    def _has_room(self) -> bool:
        """A wide race is measured in runs, since those are what keeps workers busy."""
        width = self._design.width
        if self._caps and self._agenda and not self.elites.leader.losses:  # no run could have a cap yet
            return False
        return len(self._racing) < min(width, NARROW) or (width > NARROW and len(self._agenda) < width)

    def _has_room_to_go_on(self) -> bool:
        """A wide race keeps half of its runs for newcomers. Else many would spend long on passing the same elites."""
        width = self._design.width
        return width <= NARROW or 2 * sum(len(one.pending) for one in self._racing if one.results) < width

    def _depth(self) -> float:
        """How many pairs the elites are to have met. Once some settings fail, they hasten to meet every instance."""
        spent = self._ledger.spent
        rules = self._rules
        by_root = min(rules.pairs_a_root * math.sqrt(spent), spent / rules.fewest_runs_a_pair)
        usual = 1 + by_root + spent / rules.runs_a_pair
        if not self._ledger.has_failures:
            return usual
        return max(usual, min(len(self._design.training), rules.haste * math.sqrt(spent)))

    def _add_pair(self) -> bool:
        """The defaults meet each instance once, since the scores that Optuna is told are against theirs."""
        training = len(self._design.training)
        drawn = itertools.islice(self._stream, 2 * training)
        solvable = (pair for pair in drawn if pair.instance not in self._ledger.infeasible)
        if not (pair := next(solvable, None) or next(self._stream, None)):
            return False
        self._pairs.append(pair)
        defaults = [self.proposer.defaults] if len(self._pairs) <= training else []
        return all(self._request(one, [pair]) for one in [*self.elites, *defaults])

    def _request(self, candidate: Candidate, pairs: Sequence[Pair], is_capped: bool = False) -> bool:
        """Asks for those of these runs that it lacks, if the budget allows."""
        pairs = [pair for pair in pairs if not candidate.has_had(pair)]
        for pair in pairs if self._can_spend(len(pairs)) else ():
            cap = None
            if self._caps and is_capped:
                cap = self._caps.cap(Duel(candidate, self.elites.leader, pair, pairs, self._is_beaten))
            self._agenda.add(candidate, pair, cap)
        return self._is_open

    def _can_spend(self, runs: int) -> bool:
        """The race closes for good when it first cannot."""
        self._is_open = self._is_open and self._may_spend(runs)
        return self._is_open

    def _next_challenger(self) -> Candidate | None:
        if self.proposer.is_fit_due:
            self._rank()
            self.refit()
        while self._recalled:
            if self._may_enter(candidate := self._recalled.popleft()):
                return candidate
        if newcomer := self.proposer.propose(self._may_enter):
            return newcomer
        return min(filter(self._may_enter, self.proposer.tried()), key=self.elites.score, default=None)

    def _may_enter(self, candidate: Candidate) -> bool:
        is_in = candidate in self.elites or candidate in self._racing or candidate in self._waiting
        if is_in or candidate.pending or candidate.was_capped or not self._unmet(candidate):
            return False
        return self.evidence.more_failures(candidate, self.elites.leader) <= 0

    def _unmet(self, candidate: Candidate) -> list[Pair]:
        """The pairs that it has yet to meet, in order: the newest first, since the elites were lucky on the old ones.

        Before those come the pairs on which the leader has failed and, after its first run, those on which others have.
        Last come those on which the leader is still running.
        """
        pairs = self._pairs[::-1]
        turn = candidate.number % min(len(pairs), len(self._design.training)) if self._rules.rotates else 0
        hazards = self.evidence.hazards() if candidate.losses else []
        urgent = [*self.evidence.chances_against(self.elites.leader), *hazards]
        ordered = dict.fromkeys([*urgent, *pairs[turn:], *pairs[:turn]])
        unmet = (pair for pair in ordered if not candidate.has_had(pair))
        return sorted(unmet, key=self.elites.leader.pending.__contains__)

    def _take_step(self, challenger: Candidate) -> None:
        unmet = self._unmet(challenger)
        is_screened = self._design.options.screen and not challenger.losses
        if is_screened and len(challenger.screen_losses) < min(_SCREEN_PAIRS, len(self._pairs)):
            shortened = (pair._replace(is_short=True) for pair in unmet)
            pairs = [next(pair for pair in shortened if not challenger.has_had(pair))]
            self._request(self.elites.leader, pairs)
        else:
            growth = min(max(1, self._design.width // NARROW), self._rules.fastest_growth)
            pairs = unmet[: 1 + len(challenger.losses) * growth // self._rules.pairs_a_step]
        self._racing[challenger] = pairs == unmet
        self._request(challenger, pairs, is_capped=True)

    def _go_on(self, challenger: Candidate) -> None:
        """The elites may have changed while it waited."""
        del self._waiting[challenger]
        if self._design.width > NARROW and self._is_beaten(challenger, {}):
            self._tell(challenger)
        else:
            self._take_step(challenger)

    def _judge(self, candidate: Candidate, pair: Pair) -> None:
        self._note(candidate, pair)
        self.proposer.results += 1
        if candidate not in self._racing:
            self._tell(candidate)
            if candidate in self.elites and candidate.losses_like(pair)[pair] == FAILED:
                self._rank()
                self._recalled = deque(one for _, one in reversed(self.elites.promotions))  # the best that may not fail
        for challenger in [candidate] if candidate in self._racing else list(self._racing):
            if challenger.results and not challenger.pending and not self.elites.owe_a_run_to(challenger):
                self._end_step(challenger)

    def _end_step(self, challenger: Candidate) -> None:
        is_last = self._racing.pop(challenger)
        if self._caps:
            self._caps.learn(challenger)
        if challenger.was_capped or self._is_beaten(challenger, {}):
            self._tell(challenger)
        elif is_last:
            self.elites.append(challenger)
            self._rank()
            self._tell(challenger)
            if challenger in self.elites:
                self._request(challenger, self._pairs)
        else:
            self._waiting[challenger] = self.elites.score(challenger)
            if len(self._waiting) > self._design.width:
                del self._waiting[worst := max(self._waiting, key=self._waiting.__getitem__)]
                self._tell(worst)

    def _rank(self) -> None:
        self.elites.rank(self.proposer.noise)

    def _is_beaten(self, challenger: Candidate, supposed: Mapping[Pair, Loss]) -> bool:
        """By its runs so far, and by any that it is supposed to have had besides. Fewer failures outweigh all else."""
        if failures := self.evidence.more_failures(challenger, self.elites.leader):
            return failures > 0
        losses = {**challenger.losses, **supposed} or challenger.screen_losses
        is_short = not (challenger.losses or supposed)
        standing = Standing(
            self.evidence.differences(losses, self.elites),
            noise=self.proposer.noise * (1 + 1 / len(self.elites)),
            progress=len(losses) / (2 * _SCREEN_PAIRS if is_short else len(self._pairs)),
        )
        return is_beaten(standing, allowance_after(self._ledger.spent, self._rules))
