"""The verdicts of a study with `for_each`, and its answer to whether one setting is enough.

That the best setting differs is claimed only if two things are shown on held-out instances. Two winners each beat the
other in their own case, and the one setting for all is worse than some case's winner. Either alone can come from a
search that was luckier in one case, although the true best setting is the same everywhere.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sweep.store.campaigns import DEFAULTS
from sweep.verdict.equivalence import change_in_per_cent
from sweep.verdict.held_out import Duel, duel_of, is_stored, word_for
from sweep.verdict.judging import BETTER, WORSE, judge
from sweep.verdict.results import Results
from sweep.verdict.statistics import ALPHA, FEWEST_UNITS
from sweep.verdict.study_record import EARLIER, FOR_ALL, CaseRecord, StudyRecord

DIFFERS = "the best setting differs"
ONE_WINNER = "one setting won everywhere"
ENOUGH = "one setting is enough"
UNDECIDED = "cannot tell"

MOST_COST = 1.0  # per cent, up to which one setting is enough
_MOST_OF_THE_GAIN = 0.25  # and that share of what the tuning has gained


@dataclass(frozen=True)
class CaseReview:
    record: CaseRecord
    against_defaults: Mapping[str, Duel]  # by side; only the verdict on its own winner is corrected for the cases
    against_winner: Mapping[str, Duel]  # the same for that on the setting for all
    against_earlier: Duel | None  # its own winner

    @property
    def gain(self) -> Duel | None:
        return self.against_defaults.get(self.record.name)

    @property
    def cost(self) -> Duel | None:
        """Of the setting for all. None if that is the winner."""
        return self.against_winner.get(FOR_ALL)

    def has_as_winner(self, side: str) -> bool:
        tested = self.record.tested
        return side in tested and tested[side] == tested[self.record.name]

    @property
    def most_cost(self) -> float:
        """The upper end of the cost's interval, in per cent. Infinite where the objective does not tell all."""
        if self.has_as_winner(FOR_ALL):
            return 0
        if not self.cost or (evidence := self.cost.held_out.verdict.evidence).units < FEWEST_UNITS:
            return math.inf
        change = change_in_per_cent(evidence)
        is_worse_otherwise = evidence.failed[0] > evidence.failed[1] or evidence.second[evidence.plain == 0].any()
        return math.inf if is_worse_otherwise or not change or change.high is None else change.high


@dataclass(frozen=True)
class JointReview:
    study: StudyRecord
    cases: Sequence[CaseReview] = ()
    crossing: Sequence[tuple[str, str]] = ()  # the cases whose winners each beat the other at home
    is_complete: bool = True  # whether the store has all the runs of the test


def review_cases(results: Results, study: StudyRecord) -> JointReview:
    """Reaches the verdicts from the stored runs. Those that the record holds already are replaced."""
    assert study.for_each
    records = study.for_each.cases
    if not all(is_stored(results, record.tested) for record in records):
        return JointReview(replace(study, improved=False), is_complete=False)
    of_defaults = [_against(results, record, DEFAULTS) for record in records]
    of_winners = [_against(results, record, record.name) for record in records]
    of_earlier = [_against(results, record, EARLIER, [record.name]) for record in records]
    names = [record.name for record in records]
    _correct(of_defaults, names)
    _correct(of_earlier, names)
    _correct(of_winners, [FOR_ALL] * len(records))
    cases = []
    for record, gains, costs, earlier in zip(records, of_defaults, of_winners, of_earlier, strict=True):
        gain = gains.get(record.name)
        judged = replace(record, improved=gain is not None and word_for(gain.held_out, record.lost) == BETTER)
        cases.append(CaseReview(judged, gains, costs, earlier.get(record.name)))
    crossing = _crossing(cases)
    each = replace(study.for_each, cases=[case.record for case in cases], answer=_answer(cases, bool(crossing)))
    improved = any(case.record.improved for case in cases)
    return JointReview(replace(study, for_each=each, improved=improved), cases, crossing)


def _against(results: Results, record: CaseRecord, other: str, sides: Sequence[str] = ()) -> dict[str, Duel]:
    duels = {side: duel_of(results, record.tested, side, other) for side in sides or record.tested}
    return {side: duel for side, duel in duels.items() if duel}


def _correct(duels: Sequence[dict[str, Duel]], sides: Sequence[str]) -> None:
    """Judges one duel of each case again, with Holm's correction for making them all.

    On a few instances, signs alone could never pass that. So where all of them agree, the sizes count too.
    """
    family = [(own, side) for own, side in zip(duels, sides, strict=True) if side in own]
    verdicts = judge([own[side].held_out.verdict.evidence for own, side in family], is_sharp=True)
    for (own, side), verdict in zip(family, verdicts, strict=True):
        own[side] = own[side]._replace(held_out=replace(own[side].held_out, verdict=verdict))


def _crossing(cases: Sequence[CaseReview]) -> list[tuple[str, str]]:
    """Both tests of a pair must succeed, so each may be one-sided. The pairs share the chance of an error."""
    pairs = list(itertools.combinations(cases, 2))
    return [
        (one.record.name, other.record.name)
        for one, other in pairs
        if max(_p_of_a_loss(one, other), _p_of_a_loss(other, one)) <= ALPHA / len(pairs)
    ]


def _p_of_a_loss(home: CaseReview, guest: CaseReview) -> float:
    """For the claim that the guest's winner is worse than the home's there. One that cannot even run there is."""
    if home.record.tested and guest.record.name not in home.record.tested:
        return 0
    if not (duel := home.against_winner.get(guest.record.name)):
        return 1
    evidence = duel.held_out.verdict.evidence
    if (p := evidence.sharp_p) is None:
        return 1
    lead = evidence.failures if evidence.failures.p <= p else evidence.quality
    return p / 2 if lead.side > 0 else 1


def _answer(cases: Sequence[CaseReview], do_cross: bool) -> str:
    if all(case.has_as_winner(FOR_ALL) for case in cases):
        return ONE_WINNER
    if do_cross and any(case.cost and case.cost.held_out.verdict.word == WORSE for case in cases):
        return DIFFERS
    return ENOUGH if all(map(_is_negligible, cases)) else UNDECIDED


def _is_negligible(case: CaseReview) -> bool:
    gain = change_in_per_cent(case.gain.held_out.verdict.evidence) if case.gain else None
    return case.most_cost <= min(MOST_COST, _MOST_OF_THE_GAIN * max(0, -gain.mean if gain else 0))
