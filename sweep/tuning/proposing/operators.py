"""What runs report of their operators, turned into settings to try. An operator's weight is `weight_<operator>`."""

import random
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from sweep.api.outcome import OperatorStatistics
from sweep.tuning.accounting.ledger import Candidate, Ledger
from sweep.tuning.design.space import Space, Values

PREFIX = "weight_"
_REPORTS = 200  # runs
_USUAL_BESTS = 3  # imagined, at its role's rate: an operator with few calls counts as an ordinary one
# In each round, every operator is off in one of the groups.
_PROBE_ROUNDS = 2
_PROBE_GROUPS = 4
_WEAK = (0.3, 0.7)  # of its role's success, below which an operator is dropped by a careful and by a bold proposal


class Record(NamedTuple):
    role: str
    calls: int
    bests: int  # the calls that found a new best solution
    success: float  # new bests for each call, as a multiple of its role's
    learned: float | None  # its mean weight during the runs, as a multiple of its role's, if they reported weights


def latest_records(space: Space, ledger: Ledger, tried: Sequence[Candidate]) -> dict[str, Record]:
    """From the first run of each of the latest candidates."""
    if not any(name.startswith(PREFIX) for name in space.dimensions):
        return {}
    latest = [candidate for candidate in tried if candidate.losses and not candidate.was_capped][-_REPORTS:]
    runs = [ledger.run(candidate.setting, next(iter(candidate.losses))) for candidate in latest]
    return _records(space, ledger.source.operators(runs))


def _records(space: Space, reports: Iterable[OperatorStatistics]) -> dict[str, Record]:
    """By the parameter, for the operators that were called and whose weights are tuned."""
    roles: dict[str, dict[str, list[OperatorStatistics]]] = defaultdict(lambda: defaultdict(list))
    for report in reports:
        if report.calls > 0:
            roles[report.role][PREFIX + report.operator].append(report)
    records = {}
    for role, operators in roles.items():
        calls = {name: sum(report.calls for report in own) for name, own in operators.items()}
        bests = {name: sum(report.best for report in own) for name, own in operators.items()}
        weights = {name: fmean(fmean(report.weights or [1]) for report in own) for name, own in operators.items()}
        rate = sum(bests.values()) / sum(calls.values())
        usual_weight = fmean(weights.values())
        for name in operators.keys() & space.dimensions.keys():
            success = (bests[name] + _USUAL_BESTS) / (rate * calls[name] + _USUAL_BESTS)
            has_weights = 0 < usual_weight < float("inf") and any(report.weights for report in operators[name])
            learned = weights[name] / usual_weight if has_weights else None
            records[name] = Record(role, calls[name], bests[name], success, learned)
    return dict(sorted(records.items()))


def suggested(space: Space, values: Values, records: Mapping[str, Record]) -> list[Values]:
    """These values with weights that follow success, with those that the runs learnt, and without weak operators."""
    factors = [
        {name: record.success**2 for name, record in records.items()},
        {name: 1.0 if record.learned is None else record.learned for name, record in records.items()},
        *({name: float(record.success >= weak) for name, record in records.items()} for weak in _WEAK),
    ]
    return [values | {name: _scaled(space, name, factor) for name, factor in own.items()} for own in factors if own]


def probes(space: Space, values: Values, rng: random.Random) -> list[Values]:
    """These values with a few operators off at a time, so that each is missed in some runs and its worth shows."""
    names = [name for name, own in space.dimensions.items() if name.startswith(PREFIX) and own.contains(0)]
    settings = []
    for _ in range(_PROBE_ROUNDS):
        rng.shuffle(names)
        groups = (names[start::_PROBE_GROUPS] for start in range(min(len(names), _PROBE_GROUPS)))
        settings += [values | {name: _scaled(space, name, 0) for name in group} for group in groups]
    return settings


def usual_weight(space: Space, name: str) -> object:
    """A weight that has the operator on: its default, if that does."""
    dimension = space.dimensions[name]
    if space.defaults[name]:
        return space.defaults[name]
    return next(filter(None, dimension.choices), None) or dimension.value(dimension.point(1))


def _scaled(space: Space, name: str, factor: float) -> object:
    """The usual weight times the factor, or the nearest that the space has."""
    dimension = space.dimensions[name]
    usual = usual_weight(space, name)
    numbers = [choice for choice in dimension.choices if isinstance(choice, int | float)]
    if not isinstance(usual, int | float) or len(numbers) < len(dimension.choices):
        return space.defaults[name]
    if numbers:
        return min(numbers, key=lambda choice: abs(choice - usual * factor))
    return dimension.value(dimension.point(usual * factor))
