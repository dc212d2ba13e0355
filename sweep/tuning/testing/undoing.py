"""Which of the winner's changes carry its gain: each is undone in turn, and a loss shows what it carried."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sweep.campaign.keys.runs import Setting
from sweep.tuning.accounting.ledger import Candidate, Ledger, Pair
from sweep.tuning.design.design import Design
from sweep.tuning.design.space import Space, Values
from sweep.tuning.testing.held_out import hold_test
from sweep.verdict.statistics import FEWEST_UNITS
from sweep.verdict.study_record import Undoing

_FEWEST_GROUPS = 2  # the change that carries most, and the others
_MOST_GROUPS = 6  # with more, each would get too few runs to show anything


@dataclass(frozen=True)
class Ablation:
    undone: Mapping[str, tuple[list[str], Setting]]  # by label: the parameters that go back, and the setting then
    pairs: Sequence[Pair]
    inseparable: Sequence[str]  # the parameters that cannot go back without breaking a constraint

    def request(self, ledger: Ledger) -> None:
        for label, (_, setting) in self.undone.items():
            ledger.request(label, setting, self.pairs)

    def measure(self, design: Design, ledger: Ledger, winner: Candidate) -> list[Undoing]:
        self.request(ledger)
        whole = winner.label, winner.setting
        rows = []
        for label, (group, setting) in self.undone.items():
            _, held_out = hold_test(design, ledger, (label, setting), whole, self.pairs)
            if held_out:
                evidence = held_out.verdict.evidence
                rows.append(
                    Undoing(**vars(held_out.paired), undone=group, failed=evidence.failed[0], runs=evidence.runs)
                )
        return rows


def plan_ablation(
    design: Design, winner: Candidate, carried: Mapping[str, float], pairs: Sequence[Pair], runs: int
) -> Ablation:
    """The changes that are thought to carry most are undone singly, and the remainder together."""
    space = design.space
    changed = sorted(space.changes(winner.values), key=lambda name: -carried.get(name, 0))
    affordable = min(runs // min(len(pairs), FEWEST_UNITS), max(_MOST_GROUPS, runs // len(pairs)))
    affordable = max(affordable, min(runs, _FEWEST_GROUPS))
    groups = [[name] for name in changed]
    if len(groups) > affordable:
        groups = [*groups[: affordable - 1], changed[affordable - 1 :]] if affordable else []
    undone = {}
    inseparable = []
    for group in groups:
        group, bound = _separable(space, winner.values, group)
        inseparable += bound
        if group:
            label = f"winner without {group[0] if len(group) == 1 else 'its other changes'}"
            undone[label] = group, space.setting(_without(space, winner.values, group))
    return Ablation(undone, pairs[: runs // max(1, len(groups))], inseparable)


def _separable(space: Space, values: Values, group: list[str]) -> tuple[list[str], list[str]]:
    """Those of the group that can go back together without breaking a constraint, and the others."""
    if space.allows(_without(space, values, group)):
        return group, []
    free: list[str] = []
    for name in group:
        if space.allows(_without(space, values, [*free, name])):
            free.append(name)
    return free, [name for name in group if name not in free]


def _without(space: Space, values: Values, names: Sequence[str]) -> Values:
    return values | {name: space.defaults[name] for name in names}
