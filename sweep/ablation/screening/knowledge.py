"""All that the rounds so far have shown: the failing sets, the parts' effects, and where those differ."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.ablation.design.account import Account, Finished
from sweep.ablation.design.reading import Design, Switches
from sweep.ablation.screening.classes import Difference, cuts_of, differences_by_class
from sweep.ablation.screening.groups import fit, without_groups
from sweep.ablation.screening.model import Estimates, Model, Observations
from sweep.ablation.screening.rules import breaks_any, learn_rules
from sweep.ablation.screening.scale import Scale, scored
from sweep.campaign.equal_time import WIDEST_FACTOR, budget_of, time_of
from sweep.verdict.statistics import ALPHA, FEWEST_UNITS, Floats, holm

_WIDEST_GUESS = 8  # the factor by which each round lets a predicted time scale a budget further
_NEAR_IN_TIME = 3  # the factor on the whole solver's time, beyond which a run says little of equal time
_LEAST_NEAR = 0.5  # the share of the runs that must be that near, for the others to be left out
_FEWEST_NEAR = 10  # runs that must then have each part on, and as many that have it off
_MANY_TIES = 1 / 3  # of the pairs of runs in a block, from which on the second objective is what tells sets apart


class Tried(NamedTuple):
    on: Switches
    block: int
    round: int
    finished: Finished


def is_clear(estimates: Estimates) -> NDArray[np.bool_]:
    """Which differ from zero, with Holm's correction for testing them all."""
    return np.array(holm(estimates.p_values.tolist()), float) <= ALPHA


class Knowledge:
    def __init__(self, design: Design, account: Account, tried: Sequence[Tried]) -> None:
        self.design = design
        self._account = account
        numbers = {instance: number for number, instance in enumerate(design.training)}
        instances = np.array([numbers[one.finished.run.instance] for one in tried])
        on = np.array([one.on for one in tried])
        blocks = np.array([one.block for one in tried])
        rounds = np.array([one.round for one in tried])
        first, second = np.array([account.loss(one.finished) for one in tried], float).T
        is_solved = np.isfinite(first)
        is_solvable = np.isin(instances, instances[is_solved])
        self.rules = learn_rules(on[is_solvable], ~is_solved[is_solvable])
        is_refused = is_solvable & breaks_any(self.rules, on)
        is_open = is_solvable & ~is_refused
        self.refused_runs = int(is_refused.sum())
        self.other_failures = int((is_open & ~is_solved).sum())
        is_latest = is_open & (rounds == rounds.max())
        self.failure_rate = float((is_latest & ~is_solved).sum() / max(1, is_latest.sum()))  # that no rule explains
        self.is_by_instance = len(set(instances[is_solved])) >= FEWEST_UNITS
        units = instances if self.is_by_instance else blocks

        self._widest_guess = min(_WIDEST_GUESS ** (1 + int(rounds.max())), WIDEST_FACTOR)
        solved = [one.finished for one, has_result in zip(tried, is_solved, strict=True) if has_result]
        log_times, log_budgets = log_times_of(design, solved), _log_budgets(design, solved)

        def fitted(losses: Floats) -> tuple[Model, Scale]:
            scores, scale = scored(losses[is_solved], instances[is_solved], design.average)
            seen = Observations(on[is_solved], scores, blocks[is_solved], units[is_solved], log_times, log_budgets)
            return fit(_near_equal_time(seen)), scale

        ties = _share_of_ties(blocks[is_solved], first[is_solved])
        self.uses_second = ties >= _MANY_TIES and bool(np.isfinite(second[is_solved]).all())
        self.model, self.scale = fitted(second if self.uses_second else first)
        # Where the model is of the second objective, this one of the first overrules it.
        self.first = fitted(first) if self.uses_second and ties < 1 else None
        self._failures: Model | None = None
        if self.other_failures:
            shares = 100.0 * ~is_solved[is_open]
            each_run = np.arange(len(shares))  # failing on a few of the instances is reason enough
            self._failures = fit(Observations(on[is_open], shares, blocks[is_open], each_run, np.zeros(len(shares))))

    def is_legal(self, on: Switches) -> bool:
        """Whether the solver accepts this set, and is not known to fail on it."""
        return not breaks_any(self.rules, on) and self.design.accepts(on)

    def can_switch(self, on: Switches) -> NDArray[np.bool_]:
        """For each part, whether the set stays legal if that alone is switched."""
        return np.array(list(map(self.is_legal, on ^ np.eye(len(on), dtype=bool))))

    def failure_signs(self, kept: Switches) -> NDArray[np.int_]:
        """For each part: 1 if runs clearly fail more often without it, -1 if with it, and else 0."""
        if self._failures is None:
            return np.zeros(len(kept), int)
        worths = self._failures.worths(kept)
        return np.sign(worths.means).astype(int) * is_clear(worths)

    def differences(self, kept: Switches) -> dict[int, Difference]:
        """By part, how its worth differs between classes of instances, if it clearly does."""
        if not self.is_by_instance:
            return {}
        units, worths, weights = self.model.worths_by_unit(kept)
        attributes = [self._attributes.get(self.design.training[unit].name, {}) for unit in units]
        is_known = np.isfinite(self.model.worths(kept).errors) & self.can_switch(kept)
        return differences_by_class(worths, weights * is_known, cuts_of(attributes))

    def budget_factor(self, on: Switches) -> float:
        """By which this set's budget is expected to make it as slow as the whole solver."""
        if not self.design.equal_time:
            return 1.0
        logarithm = -float(self.model.log_time(on[None])[0]) / max(self.model.elasticity, 0.5)
        widest = math.log(self._widest_guess)
        return math.exp(min(max(logarithm, -widest), widest))

    @cached_property
    def _attributes(self) -> Mapping[str, Mapping[str, float | str]]:
        return self._account.source.attributes()


def _share_of_ties(blocks: NDArray[np.int_], losses: Floats) -> float:
    """Among the pairs of runs that share a block."""
    tied = sum(math.comb(count, 2) for count in Counter(zip(blocks, losses, strict=True)).values())
    pairs = sum(math.comb(count, 2) for count in Counter(blocks).values())
    return tied / pairs if pairs else 1.0


def _near_equal_time(seen: Observations) -> Observations:
    """Without the runs whose budget was far from equal time. What time is worth is known only near it."""
    if seen.log_budgets is None:
        return seen
    model = without_groups(seen)
    is_near = np.abs(model.log_time(seen.on) + model.elasticity * seen.log_budgets) <= math.log(_NEAR_IN_TIME)
    states = np.hstack([seen.on, ~seen.on])
    shows_each_part = (states[is_near].sum(axis=0) >= np.minimum(states.sum(axis=0), _FEWEST_NEAR)).all()
    return seen.only(is_near) if shows_each_part and is_near.mean() >= _LEAST_NEAR else seen


def log_times_of(design: Design, solved: Sequence[Finished]) -> Floats:
    """The logarithms of these runs' times. One that was too short to measure counts as half of the shortest other."""
    times = [time_of(facts, design.measure) if design.equal_time else facts.clocked for _, facts in solved]
    least = min((time for time in times if time and time > 0), default=1) / 2
    return np.log([max(time or 0, least) for time in times])


def _log_budgets(design: Design, solved: Sequence[Finished]) -> Floats | None:
    if not (parameter := design.equal_time):
        return None
    return np.log([budget_of(run.setting, parameter) / budget_of(design.baseline, parameter) for run, _ in solved])
