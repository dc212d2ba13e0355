"""The rounds. Each runs random sets of parts, so that every run informs on every part (Corstjens et al., 2020).

The first rounds use random halves, each beside its complement. Later ones lean towards the best set so far, since that
is where a part's worth counts. No part is ever left off for good, so one that was misjudged can come back.
"""

import itertools
import random
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from pydantic import ValidationError
from scipy import stats

from sweep.ablation.design.account import ROUNDS, Account
from sweep.ablation.design.reading import Design, Switches
from sweep.ablation.screening.choosing import choose
from sweep.ablation.screening.knowledge import Knowledge, Tried
from sweep.ablation.screening.rules import breaks_any
from sweep.campaign.equal_time import require_elastic
from sweep.campaign.keys.runs import Run, Setting
from sweep.campaign.loss.losses import FAILED
from sweep.messages.errors import EverythingFails
from sweep.verdict.ablation_record import WHOLE
from sweep.verdict.statistics import Floats

_BLOCK = 8  # runs on one instance and seed
_CHECKS = 8  # runs of the whole solver, at a time
_MOST_CHECKS = 3  # times that it is tried, on further instances
_ROUNDS_OF_HALVES = 2
_CHANCES = (0.15, 0.7)  # the least and the most with which a part is on in a later round
# A part whose effect is this plain is rarely switched against it, since such runs say little of the others.
_PLAIN_ERRORS = 6
_PLAIN_MARGINS = 8
_RARELY = 0.08
_SHARPNESS = 2  # how much more firmly a later round leans than the doubt about a part would have it
_BUDGET_STEP = 1.5  # at equal time, each run's budget is divided or multiplied by this, to show what time is worth
_MOST_FAILURES = 0.5  # the share of unexplained ones, above which a round has more of the parts on


def screen(design: Design, account: Account) -> Knowledge:
    tried = _check_whole(design, account)
    pairs = design.pairs(design.training, "rounds")
    blocks = itertools.count()
    knowledge = None
    off_factor = 1.0  # on each part's chance of being off
    for number, label in enumerate(ROUNDS):
        if knowledge and knowledge.failure_rate > _MOST_FAILURES:
            off_factor /= 2
        elif knowledge:
            off_factor = min(1.0, 2 * off_factor)
        chances = _chances(knowledge) if knowledge and number >= _ROUNDS_OF_HALVES else np.full(len(design.parts), 0.5)
        drawer = _Drawer(
            design, knowledge, 1 - off_factor * (1 - chances), random.Random(f"{design.options.seed} {label}")
        )
        allowed = max(account.allowance(label), design.fewest_runs // (2 * len(ROUNDS)))
        drawn: dict[str, tuple[Switches, int, Run]] = {}
        while len(drawn) < allowed:
            (instance, seed), block = next(pairs), next(blocks)
            for on, setting in itertools.islice(drawer.block(), allowed - len(drawn)):
                run = setting.run(instance, seed)
                drawn[run.key] = on, block, run
        finished = account.make([(label, run) for _, _, run in drawn.values()])
        tried += [Tried(on, block, number, one) for (on, block, _), one in zip(drawn.values(), finished, strict=True)]
        knowledge = Knowledge(design, account, tried)
        if design.equal_time and number == _ROUNDS_OF_HALVES - 1 and knowledge.model.is_determined:
            require_elastic(design.plan.config, knowledge.model.elasticity)
    assert knowledge
    return knowledge


def _check_whole(design: Design, account: Account) -> list[Tried]:
    """Raises unless the whole solver solves something. Otherwise its failures would be blamed on the sets."""
    pairs = design.pairs(design.training, WHOLE)
    count = min(_CHECKS, design.fewest_runs // _CHECKS // 2)
    finished = []
    for _ in range(_MOST_CHECKS):
        finished += account.make([(WHOLE, design.baseline.run(*next(pairs))) for _ in range(count)])
        if any(account.loss(one) != FAILED for one in finished):
            whole = np.ones(len(design.parts), bool)
            return [Tried(whole, -1 - index, 0, one) for index, one in enumerate(finished)]
    run, facts = finished[0]
    raise EverythingFails(
        f"Stopped early: with all its parts on, the solver solved none of its first {len(finished)} runs. "
        f"The first is {run.instance.name}, seed {run.seed} ({facts.status}):\n"
        f"{account.source.error_of(run) or 'It gave no reason.'}\n"
        "Correct that, and run the same command with --retry-failed."
    )


def _chances(knowledge: Knowledge) -> Floats:
    """For each part, the chance of being on: high if it is likely to stay, and about a half while that is open."""
    kept = choose(knowledge).kept
    worths = knowledge.model.worths(kept)
    certainty = stats.norm.cdf(_SHARPNESS * np.abs(worths.means - knowledge.design.margin / 3) / worths.errors)
    chances = np.clip(np.where(kept, certainty, 1 - certainty), *_CHANCES)
    is_plain = np.abs(worths.means) > np.maximum(
        _PLAIN_ERRORS * worths.errors, _PLAIN_MARGINS * knowledge.design.margin
    )
    return np.where(is_plain & (kept == (worths.means > 0)), np.where(kept, 1 - _RARELY, _RARELY), chances)


class _Drawer:
    def __init__(self, design: Design, knowledge: Knowledge | None, chances: Floats, rng: random.Random) -> None:
        self._design = design
        self._knowledge = knowledge
        self._chances = chances
        self._rng = rng

    def block(self) -> Iterator[tuple[Switches, Setting]]:
        """Pairs of sets that are as unlike as the chances allow. At a half, each is the other's complement."""
        for pair in range(_BLOCK // 2):
            draws = np.array([self._rng.random() for _ in self._chances])
            step = _BUDGET_STEP if pair % 2 else 1 / _BUDGET_STEP
            for on in (draws < self._chances, 1 - draws < self._chances):
                yield self._legal(on, step)

    def _legal(self, on: Switches, step: float) -> tuple[Switches, Setting]:
        if not (self._knowledge and breaks_any(self._knowledge.rules, on)):
            with suppress(ValidationError):
                return on, self._setting(on, step)
        repaired = self._repaired(on)
        return repaired, self._setting(repaired, step)

    def _setting(self, on: Switches, step: float) -> Setting:
        return self._design.setting(on, step * (self._knowledge.budget_factor(on) if self._knowledge else 1))

    def _repaired(self, on: Switches) -> Switches:
        """The set with as few more parts on as the solver needs."""
        is_legal = self._knowledge.is_legal if self._knowledge else self._design.accepts
        added = np.flatnonzero(~on).tolist()
        self._rng.shuffle(added)
        repaired = np.ones(len(on), bool)
        for part in added:
            repaired[part] = False
            repaired[part] = not is_legal(repaired)
        return repaired
