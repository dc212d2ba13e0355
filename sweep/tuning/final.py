"""The final: the best of the race meet again on fresh seeds, the worse half leaving after each round."""

import itertools
import math

from sweep.tuning.design import Design
from sweep.tuning.ledger import FINAL, Candidate, Ledger, Pair, pairs_of
from sweep.tuning.race import Race
from sweep.tuning.scores import FAILED, Loss, more_failures
from sweep.tuning.surrogate import FEWEST_CANDIDATES, Surrogate

_FINALISTS = 4
_RACE_WEIGHT = 0.3
_WIDEST_WITH_ROUNDS = 50


def hold_final(design: Design, ledger: Ledger, race: Race, runs: int) -> Candidate:
    finalists = _finalists(design, race)[: min(_FINALISTS, runs // 3)]
    if len(finalists) < 2:  # no runs for a final, and the race may have ended before a leader could take over
        return min([race.incumbent, *race.tried()], key=race.score)
    usable = [instance for instance in design.training if instance not in ledger.infeasible] or design.training
    stream = pairs_of(usable, FINAL, design.options.seed)
    met = {pair.instance for pair in race.pairs}
    unmet_first = sorted(itertools.islice(stream, len(usable)), key=lambda pair: pair.instance in met)
    stream = itertools.chain(unmet_first, stream)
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
        standings = {finalist: _standing(race, finalist, losses) for finalist in finalists}
        staying = math.ceil(len(finalists) / 2) if rounds_left > 1 else 1
        finalists = sorted(finalists, key=standings.__getitem__)[:staying]
    return finalists[0]


def _finalists(design: Design, race: Race) -> list[Candidate]:
    """The incumbent, the surrogate's best guess, and the others by their own score and the surrogate's."""
    others = [candidate for candidate in race.tried() if candidate.losses]
    if len(others) < FEWEST_CANDIDATES:
        return list(dict.fromkeys([race.incumbent, *sorted(others, key=race.score)]))
    surrogate = Surrogate(design.space, race.history())
    others = sorted(others, key=race.score)[:100]
    others.sort(key=lambda candidate: race.score(candidate) / 2 + surrogate.predict(candidate.values))
    guess = design.space.legal(surrogate.best())
    return list(dict.fromkeys([race.incumbent, *([race.candidate_for(guess)] if guess else []), *others]))


def _standing(race: Race, own: Candidate, losses: dict[Candidate, list[Loss]]) -> tuple[int, float]:
    """Failures first. The race's pairs count too, but less: these candidates were picked for their luck on them."""
    total = 0.0
    for other in losses:
        total += sum(map(race.scales.difference, losses[own], losses[other]))
        total += _RACE_WEIGHT * sum(race.differences(own, other))
    return losses[own].count(FAILED) + max(more_failures(own.losses, other.losses) for other in losses), total
