"""The races of a study's cases, which share one budget, and their final, which also finds one setting for all."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from sweep.campaign.equal_time import budget_of
from sweep.files.values import is_same
from sweep.tuning.accounting.ledger import Candidate, Ledger
from sweep.tuning.design.design import Design
from sweep.tuning.design.space import Space, Values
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
        if not space.changes(values):
            return self.race.proposer.defaults
        legal = space.legal(values) if space.allows(values) else None
        return self.race.proposer.candidate_for(legal) if legal else None


def race_together(lanes: Sequence[Lane]) -> None:
    """A case whose runs cost four times as much gets half as many, which gives the least summed error for the time."""
    for lane in lanes:
        lane.race.start()
    while racing := [lane for lane in lanes if lane.race.is_on]:
        min(racing, key=lambda lane: lane.race.proposer.results * math.sqrt(lane.cost)).race.step()
    for lane in lanes:
        lane.race.close()


def hold_finals(lanes: Sequence[Lane], runs: int) -> tuple[list[Candidate], Values]:
    """Each case's winner, and the one setting for all.

    Each case has its own final. Its winner then meets those of the others, their middle, and the defaults.
    """
    rules = lanes[0].design.rules
    space = lanes[0].design.space
    own_share = (own := rules.finalists + rules.simpler_versions) / (own + len(lanes) + 1)
    raced = sum(lane.ledger.spent for lane in lanes)
    allowed = [runs * lane.ledger.spent // raced for lane in lanes]
    finals = []
    winners = []
    for lane, share in zip(lanes, allowed, strict=True):
        lane.race.refit()
        finals.append(Final(*lane, int(own_share * share)))
        winners.append(finals[-1].winner())
        finals[-1].extend(share - int(own_share * share))
    own_bests = [winner.values for winner in winners]
    contenders = [_middle(space, own_bests), *own_bests, space.defaults]
    entrants = [[lane.entrant(values) for values in contenders] for lane in lanes]
    for number, (final, own_entrants) in enumerate(zip(finals, entrants, strict=True)):
        if final.pairs:
            others = [one for one in dict.fromkeys(own_entrants) if one and one is not winners[number]]
            winners[number] = final.best_of(winners[number], others, rules.credit)

    def summed_loss(place: int) -> tuple[float, float]:
        losses = [
            final.plain_standing(entrant, winner) if (entrant := own[place]) else (math.inf, 0)
            for final, own, winner in zip(finals, entrants, winners, strict=True)
        ]
        return sum(failures for failures, _ in losses), sum(loss for _, loss in losses)

    return winners, contenders[min(range(len(contenders)), key=summed_loss)]


def _middle(space: Space, settings: Sequence[Values]) -> Values:
    """The mean along each range, and the most common of each choice."""
    middle = {}
    for name, dimension in space.dimensions.items():
        values = [setting[name] for setting in settings]
        if dimension.is_categorical or None in values or all(is_same(value, values[0]) for value in values):
            middle[name] = max(values, key=values.count)
        else:
            middle[name] = dimension.at(fmean(map(dimension.position, values)))
    return middle
