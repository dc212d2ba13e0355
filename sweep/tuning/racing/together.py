"""The races of a study's cases, which share one budget, and their final, which also finds one setting for all."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sweep.campaign.equal_time import budget_of
from sweep.tuning.accounting.ledger import Candidate, Ledger
from sweep.tuning.design.design import Design
from sweep.tuning.design.space import Values
from sweep.tuning.proposing.modelling import Modeller
from sweep.tuning.proposing.pooling import Pool
from sweep.tuning.racing.final import Final
from sweep.tuning.racing.race import Race


class Lane(NamedTuple):
    """One case."""

    design: Design
    ledger: Ledger
    race: Race

    @property
    def cost(self) -> float:
        """Of a run. Times steer only a study whose budget is a time, so that any other repeats exactly."""
        design = self.design
        if design.options.seconds or design.options.solver_seconds:
            return self.ledger.pace
        return (
            budget_of(design.space.baseline, design.equal_time) if design.equal_time else design.space.baseline.budget
        )

    def entrant(self, values: Values) -> Candidate | None:
        """None if the setting is not legal in this case."""
        space = self.design.space
        return self.race.proposer.candidate_for(space.legal(values) or values) if space.allows(values) else None


def race_together(lanes: Sequence[Lane]) -> None:
    """A case whose runs cost four times as much gets half as many, which gives the least summed error for the time."""
    for lane in lanes:
        lane.race.start()
    while racing := [lane for lane in lanes if lane.race.is_on]:
        min(racing, key=lambda lane: lane.race.proposer.results * math.sqrt(lane.cost)).race.step()
    for lane in lanes:
        lane.race.close()


def hold_finals(lanes: Sequence[Lane], pool: Pool, runs: int) -> tuple[list[Candidate], Values]:
    """Each case's winner, and the one setting for all. Each case has its own final, and then meets the others' best."""
    rules = lanes[0].design.rules
    own_share = (own := rules.finalists + rules.simpler_versions) / (own + len(lanes))
    raced = sum(lane.ledger.spent for lane in lanes)
    allowed = [runs * lane.ledger.spent // raced for lane in lanes]
    finals = []
    winners = []
    for lane, share in zip(lanes, allowed, strict=True):
        lane.race.refit()
        finals.append(Final(*lane, int(own_share * share)))
        winners.append(finals[-1].winner())
        finals[-1].extend(share - int(own_share * share))
    contenders = [winner.values for winner in winners] + _guess_for_all(lanes[0], pool)
    entrants = [[lane.entrant(values) for values in contenders] for lane in lanes]
    for number, (final, own_entrants) in enumerate(zip(finals, entrants, strict=True)):
        if final.pairs:
            others = [one for one in dict.fromkeys(own_entrants) if one and one is not winners[number]]
            winners[number] = final.best_of(winners[number], others, rules.credit)

    def summed_standing(everywhere: Sequence[Candidate]) -> tuple[int, float]:
        standings = [
            final.standing(one, winner, rules.credit)
            for final, one, winner in zip(finals, everywhere, winners, strict=True)
        ]
        units = [lane.race.evidence.scores.usual for lane in lanes]
        losses = [unit * loss for unit, (_, loss) in zip(units, standings, strict=True)]
        return sum(failures for failures, _ in standings), sum(losses)

    legal = [list(filter(None, row)) for row in zip(*entrants, strict=True) if all(row)]
    return winners, min(legal, key=summed_standing)[0].values if legal else lanes[0].design.space.defaults


def _guess_for_all(lane: Lane, pool: Pool) -> list[Values]:
    if not (model := pool.for_all()):
        return []
    modeller = Modeller(model.encoding, lane.design.options.seed, lane.design.rules)
    modeller.adopt(model)
    guess = lane.race.proposer.best_guess(modeller)
    return [guess] if guess else []
