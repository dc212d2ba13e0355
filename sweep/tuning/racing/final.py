"""The final: a few settings meet on fresh seeds, the worse half leaving after each round.

Of settings that the runs cannot tell apart, the one with fewer changes wins.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean

import numpy as np
from scipy import stats

from sweep.campaign.instances.instance import Instance
from sweep.campaign.loss.losses import FAILED, Loss
from sweep.tuning.accounting.ledger import FINAL, Candidate, Ledger, Pair, pairs_of
from sweep.tuning.accounting.scores import more_failures
from sweep.tuning.design.reading import Design
from sweep.tuning.proposing.encoding import Array
from sweep.tuning.racing.race import Race

_FINALISTS = 4
_RACE_WEIGHT = 0.3  # of a run in the race against a fresh one: the finalists were picked for their luck there
_WIDEST_WITH_ROUNDS = 50
# What it is worth to have none of the changes rather than all, in standard errors of a score against the mean.
# Between two finalists that is twice the error of their difference: the simple one wins unless it is clearly worse.
_SIMPLICITY = 4.0
_NOISE_PAIRS = 2
_RUNNERS_UP = 100
_CHANCE = 0.005
_CHECKING_SHARE = 0.35  # of the final's runs, that may go to the pairs on which others have failed
_HAZARDS = 2  # such pairs, for each finalist


def hold_final(design: Design, ledger: Ledger, race: Race, runs: int) -> Candidate:
    spent = ledger.spent
    finalists = _safe(race, ledger, _finalists(design, race), min(_FINALISTS, runs // 3), int(_CHECKING_SHARE * runs))
    runs -= ledger.spent - spent
    if len(finalists) < 2:  # no runs for a final, and the race may have ended before a leader could take over
        return min([race.incumbent, *race.tried()], key=race.score)
    stream = _fresh_pairs(design, ledger, race)
    pairs: list[Pair] = []
    while len(finalists) > 1:
        # Workers idle at the end of each round, so a wide study holds only one.
        rounds_left = 1 if design.width > _WIDEST_WITH_ROUNDS else math.ceil(math.log2(len(finalists)))
        fresh = list(itertools.islice(stream, runs // rounds_left // len(finalists)))
        runs -= len(fresh) * len(finalists)
        pairs += fresh
        for pair, finalist in itertools.product(fresh, finalists):
            ledger.request(finalist.label, finalist.setting, [pair])
        losses = {finalist: [ledger.loss(finalist.setting, pair) for pair in pairs] for finalist in finalists}
        staying = math.ceil(len(finalists) / 2) if rounds_left > 1 else 1
        finalists = _ranked(design, race, losses)[:staying]
        if ledger.has_failures and staying > 1 and race.incumbent not in finalists:
            finalists[-1] = race.incumbent  # it alone has met all the race's instances, and the others may yet fail
    return finalists[0]


def _safe(race: Race, ledger: Ledger, ranked: list[Candidate], count: int, runs: int) -> list[Candidate]:
    """The first of these that do not fail where others have. Without runs to check, only those that have shown it."""
    limit = ledger.spent + runs
    safe = (one for one in ranked if race.survives_hazards(one, _HAZARDS, limit - ledger.spent))
    return list(itertools.islice(safe, count))


def _fresh_pairs(design: Design, ledger: Ledger, race: Race) -> Iterator[Pair]:
    """First the instances that the race has not met, and then those on which its candidates failed most often."""
    usable = [instance for instance in design.training if instance not in ledger.infeasible] or design.training
    failed: dict[Instance, list[bool]] = defaultdict(list)
    for candidate in race.tried():
        for pair, loss in candidate.losses.items():
            failed[race.pairs[pair].instance].append(loss == FAILED)
    stream = pairs_of(design, usable, FINAL)
    first_round = itertools.islice(stream, len(usable))
    return itertools.chain(sorted(first_round, key=lambda pair: -fmean(failed[pair.instance] or [math.inf])), stream)


def _finalists(design: Design, race: Race) -> list[Candidate]:
    """The incumbent, the surrogate's best guesses, and the others by their own score and the surrogate's."""
    others = sorted((candidate for candidate in race.tried() if candidate.losses), key=race.score)[:_RUNNERS_UP]
    model = race.model()
    if not model.can_propose:
        return list(dict.fromkeys([race.incumbent, *others]))
    others.sort(key=lambda candidate: race.score(candidate) / 2 + model.expected([candidate])[0])
    legal = (race.proposer.repair(guess, race.incumbent.values) for guess in model.finalists())
    guesses = [race.candidate_for(values) for values in legal if values]
    return list(dict.fromkeys([race.incumbent, *guesses, *others]))


def _ranked(design: Design, race: Race, losses: dict[Candidate, list[Loss]]) -> list[Candidate]:
    """By failures first, and then by the estimated score with a charge for changes."""
    finalists = list(losses)
    failures = [
        losses[own].count(FAILED) + max(more_failures(own.losses, other.losses) for other in finalists)
        for own in finalists
    ]
    scores, error = _estimates(race, losses)
    changes = np.array([len(design.space.changes(finalist.values)) for finalist in finalists])
    scores = scores + _SIMPLICITY * error * changes / max(1, changes.max())
    # Else the surrogate's opinion could prevail, where a few huge losses such as timeouts have made it coarse.
    is_outclassed = [any(_always_loses(losses[own], losses[other]) for other in finalists) for own in finalists]
    return [finalists[index] for index in np.lexsort(np.array([changes, scores, is_outclassed, failures]))]


def _always_loses(own: list[Loss], other: list[Loss]) -> bool:
    """On every pair, and by so steady a margin that it is hardly chance."""
    losses, others = (np.array([loss.first for loss in side]) for side in (own, other))
    if len(losses) < 2 or FAILED in own or not (losses > others).all():
        return False
    has_ratios = (np.sign(losses) == np.sign(others)).all() and losses.all()
    margins = np.abs(np.log(losses / others)) if has_ratios else losses - others
    return bool(margins.mean() >= stats.t.isf(_CHANCE, len(margins) - 1) * stats.sem(margins))


def _estimates(race: Race, losses: dict[Candidate, list[Loss]]) -> tuple[Array, float]:
    """Each finalist's score against the others, from the fresh runs and from the race, and its standard error."""
    finalists = list(losses)
    against = [[list(map(race.scales.difference, losses[own], losses[other])) for other in losses] for own in losses]
    fresh = np.mean(against, axis=1)  # by finalist and pair
    pairs = fresh.shape[1]
    model = race.model()
    # A few runs may well tie by chance, so the noise in the race counts too.
    earlier = model.surrogate.noise if model.surrogate else 1.0
    noise = (pairs * float(fresh.var(axis=1).mean()) + _NOISE_PAIRS * earlier) / (pairs - 1 + _NOISE_PAIRS)
    if not model.can_propose:
        raced = [np.mean([sum(race.differences(own, other)) for other in finalists]) for own in finalists]
        return fresh.mean(axis=1) + _RACE_WEIGHT * np.array(raced) / max(1, pairs), math.sqrt(noise / max(1, pairs))
    expected, variance = model.standings(finalists)
    worth = noise / variance  # of the surrogate's opinion, in fresh runs
    return (fresh.sum(axis=1) + worth * expected) / (pairs + worth), math.sqrt(noise / (pairs + worth))
