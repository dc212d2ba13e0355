"""The one test: the reduced solver against the whole, on held-out instances and fresh seeds."""

import itertools
import math
import random
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sweep.ablation.design.account import TEST, Account, shares
from sweep.ablation.design.reading import Design, Switches
from sweep.ablation.screening.knowledge import Knowledge
from sweep.ablation.screening.scale import scored
from sweep.campaign.equal_time import CALIBRATION, calibrate
from sweep.campaign.keys.runs import Run, Setting
from sweep.campaign.loss.measure import Facts
from sweep.campaign.loss.status import Status
from sweep.store.campaigns import DEFAULTS
from sweep.verdict.ablation_record import REDUCED, SECOND, Claim, Outcome
from sweep.verdict.held_out import HeldOut, judge_pairs
from sweep.verdict.judging import BETTER, WORSE, Runs
from sweep.verdict.sizes import shows_per_cent
from sweep.verdict.statistics import FEWEST_UNITS, Floats, Interval

_FAILURES_P = 0.2  # more failures speak against a claim on less evidence than a claim takes
_ERRORS_TO_SHOW = 2.9  # between the true change and the margin, for four tests in five to show that
_MOSTLY_INSTANCES = 0.7  # the share of the allowed variance, beyond which more seeds are no cure
LEAST_GROWTH = 1.5  # of a budget, that is worth advising


def reduced_solver(knowledge: Knowledge, account: Account, kept: Switches) -> Setting:
    """The solver with only these parts and, at equal time, with the budget that makes it as slow as the whole."""
    design = knowledge.design
    guess = design.setting(kept, knowledge.budget_factor(kept))
    if not design.equal_time:
        return guess

    def make_runs(runs: Sequence[Run]) -> list[Facts]:
        return [facts for _, facts in account.make([(CALIBRATION, run) for run in runs])]

    runs = account.allowance(CALIBRATION)
    instances = {guess.solver: design.training}
    (calibrated,) = calibrate(make_runs, design.plan.config, design.baseline, [guess], instances, runs)
    return calibrated or guess


def hold_test(design: Design, account: Account, reduced: Setting, uses_second: bool) -> Claim | None:
    """None if no test instance has a solution. The second objective is judged if the first is within the margin."""
    pairs = list(itertools.islice(design.pairs(design.test, TEST), max(1, account.allowance(TEST) // 2)))
    sides = [(REDUCED, reduced), (DEFAULTS, design.baseline)]
    rng = random.Random(design.options.seed)
    batch = [(label, setting.run(*pair)) for pair in pairs for label, setting in rng.sample(sides, 2)]
    by_key = {one.run.key: one for one in account.make(batch)}
    finished = [[by_key[setting.run(*pair).key] for pair in pairs] for _, setting in sides]
    own, whole = (Runs(*np.array(list(map(account.loss, side)), float).T) for side in finished)
    instances = np.unique([instance.name for instance, _ in pairs], return_inverse=True)[1]
    infeasible = np.array(
        [Status.INFEASIBLE in (one.facts.status for one in pair) for pair in zip(*finished, strict=True)]
    )

    def judged(own: Runs, whole: Runs, measured: str) -> Claim | None:
        held_out = judge_pairs(instances, own, whole, infeasible, design.average)
        return _claim(design, account, held_out, measured, instances, own.losses, whole.losses) if held_out else None

    claim = judged(own, whole, design.measure.name)
    if uses_second and claim and claim.outcome == "within margin":
        own, whole = (Runs.of(np.where(np.isfinite(side.losses), side.second, np.inf)) for side in (own, whole))
        if by_second := judged(own, whole, SECOND):
            return replace(by_second, first=claim.change)
    return claim


def _claim(
    design: Design,
    account: Account,
    held_out: HeldOut,
    measured: str,
    instances: NDArray[np.int_],
    own: Floats,
    whole: Floats,
) -> Claim:
    """The arrays are by pair of runs."""
    change = _per_cent(held_out)
    paired = held_out.paired
    evidence = held_out.verdict.evidence
    claim = Claim(
        outcome=outcome_of(held_out, change, design.margin),
        measured=measured,
        change=change,
        second=paired.second,
        p=held_out.verdict.p,
        tally=(paired.better, paired.same, paired.worse),
        unit=held_out.unit,
        instances=held_out.instances,
        runs=evidence.runs,
        failed=evidence.failed,
    )
    if claim.outcome != "not shown" or change is None:
        return claim
    both = np.isfinite(own) & np.isfinite(whole)
    scores, _ = scored(np.concatenate([own[both], whole[both]]), np.tile(instances[both], 2), design.average)
    differences = np.subtract(*np.split(scores, 2))
    by_instance = instances[both] if held_out.unit == "instance" else np.zeros(len(differences), int)
    more_pairs, more_instances = _needed(differences, by_instance, design.margin - min(change.mean, design.margin / 2))
    runs = more_pairs and max(2 * more_pairs / shares(design)[TEST], LEAST_GROWTH * account.spent)
    return replace(claim, runs_needed=rounded_up(runs) if runs else None, instances_needed=more_instances)


def _per_cent(held_out: HeldOut) -> Interval | None:
    """The verdict's own per cent or, where it has none, the plain change as a share of the whole solver's losses."""
    evidence = held_out.verdict.evidence
    if shows_per_cent(evidence):
        return held_out.paired.per_cent
    if (plain := held_out.paired.difference) is None:
        return None
    size = float(np.abs(evidence.baseline_losses).mean() or np.abs(evidence.losses).mean() or 1)
    low, high = (None if end is None else 100 * end / size for end in (plain.low, plain.high))
    return Interval(100 * plain.mean / size, low, high)


def outcome_of(held_out: HeldOut, change: Interval | None, margin: float) -> Outcome:
    verdict = held_out.verdict
    failures = verdict.evidence.failures
    if failures.side > 0 and (failures.p <= _FAILURES_P or change is None or 1 in verdict.evidence.sole_solver):
        return "fails more"
    if change is None or change.low is None or change.high is None or verdict.evidence.solved.sum() < FEWEST_UNITS:
        return "not shown"
    if verdict.word == BETTER and change.high < 0:
        return "better"
    if change.high <= margin:
        return "within margin"
    return "worse" if change.low > margin or (verdict.word == WORSE and change.mean > margin) else "not shown"


def _needed(differences: Floats, instances: NDArray[np.int_], distance: float) -> tuple[int | None, int | None]:
    """The pairs that would show a change which is this far below the margin or, if none would, the instances."""
    instances = np.unique(instances, return_inverse=True)[1]
    counts = np.bincount(instances)
    means = np.bincount(instances, differences) / counts
    allowed = (distance / _ERRORS_TO_SHOW) ** 2  # the variance of the estimate
    if len(differences) < 2:
        return FEWEST_UNITS, None
    within, between = float(differences.var(ddof=1)), 0.0
    if 1 < len(counts) < len(differences):
        within = float(((differences - means[instances]) ** 2).sum() / (len(differences) - len(counts)))
        between = max(0.0, float(means.var(ddof=1) - within * (1 / counts).mean()))
    if between / len(counts) > _MOSTLY_INSTANCES * allowed:
        return None, rounded_up(max(float(means.var(ddof=1)) / allowed, LEAST_GROWTH * len(counts)))
    return max(FEWEST_UNITS, math.ceil(within / (allowed - between / len(counts)))), None


def rounded_up(count: float) -> int:
    """To two digits, which is all that such a guess is good for."""
    step = 10 ** max(0, math.floor(math.log10(count)) - 1)
    return int(math.ceil(count / step) * step)
