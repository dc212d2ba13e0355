"""A study's verdict: its winner against the defaults, on the held-out instances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.campaign.config.reading import Average
from sweep.campaign.loss.status import Status
from sweep.store.campaigns import DEFAULTS
from sweep.verdict.judging import BETTER, MIXED, Evidence, Runs, Verdict, judge
from sweep.verdict.results import MISSING, Results, as_runs
from sweep.verdict.sizes import Paired, measure
from sweep.verdict.statistics import FEWEST_UNITS
from sweep.verdict.study_record import EARLIER, WINNER, HeldOutTest, StudyRecord, Tested
from sweep.verdict.timing import Timing, timing_of


@dataclass(frozen=True)
class HeldOut:
    """One setting against another, on held-out instances."""

    verdict: Verdict
    unit: str  # "instance" or, with too few of those, "run"
    instances: int

    @cached_property
    def paired(self) -> Paired:
        return measure(self.verdict.evidence)


class Duel(NamedTuple):
    held_out: HeldOut
    timing: Timing


@dataclass(frozen=True)
class Review:
    """A study with its verdict, and what it takes to explain that."""

    study: StudyRecord
    is_complete: bool = True  # whether the store has all the runs of the test
    held_out: HeldOut | None = None  # None if nothing could be compared
    timing: Timing | None = None
    against_earlier: Duel | None = None  # the winner against the one that the study started from


def judge_pairs(
    instances: NDArray[Any], own: Runs, baseline: Runs, infeasible: NDArray[np.bool_], average: Average
) -> HeldOut | None:
    """The verdict on pairs of runs, or None if no instance has a solution.

    The arrays have each pair's instance, its two results, and whether either run said that there is no solution.
    """
    is_solved = np.isfinite(own.losses) | np.isfinite(baseline.losses)
    kept = np.isin(instances, instances[is_solved]) | ~np.isin(instances, instances[infeasible])
    if not kept.any():
        return None
    count = len(set(instances[kept]))
    unit = "instance" if count >= FEWEST_UNITS else "run"
    units = instances[kept] if unit == "instance" else np.flatnonzero(kept)
    own, baseline = (Runs(side.losses[kept], side.second[kept]) for side in (own, baseline))
    (verdict,) = judge([Evidence(units, own, baseline, average)])
    return HeldOut(verdict, unit, count)


def word_for(held_out: HeldOut, lost: Sequence[str]) -> str:
    """The verdict on a winner. One that fails on training instances which the defaults solve is not simply better."""
    return MIXED if lost and held_out.verdict.word == BETTER else held_out.verdict.word


def review(results: Results, study: StudyRecord) -> Review:
    """Reaches a study's verdict from its stored runs. Whatever verdict the record holds already is replaced."""
    reviewed = _against_defaults(results, study)
    if not (start := study.start):
        return reviewed
    if not is_stored(results, start.tested):
        return replace(reviewed, is_complete=False)
    duel = duel_of(results, start.tested, WINNER, EARLIER)
    start = replace(start, word=duel.held_out.verdict.word if duel else None)
    return replace(reviewed, study=replace(reviewed.study, start=start), against_earlier=duel)


def is_stored(results: Results, tested: Tested) -> bool:
    runs = results.runs
    return {key for keys in tested.values() for key in keys} <= set(runs.loc[runs["status"] != MISSING, "key"])


def duel_of(results: Results, tested: Tested, side: str, other: str) -> Duel | None:
    """None if one of the sides was not tested, if they are the same setting, or if no instance has a solution."""
    if not (tested.get(side) and tested.get(other)) or tested[side] == tested[other]:
        return None
    own, baseline = results.with_keys(tested[side]), results.with_keys(tested[other])
    held_out = _judge_rows(own, baseline, results.average)
    return Duel(held_out, timing_of(own, baseline)) if held_out else None


def _judge_rows(own: pd.DataFrame, baseline: pd.DataFrame, average: Average) -> HeldOut | None:
    infeasible = (own["status"].to_numpy() == Status.INFEASIBLE) | (baseline["status"].to_numpy() == Status.INFEASIBLE)
    return judge_pairs(own["instance"].to_numpy(str), as_runs(own), as_runs(baseline), infeasible, average)


def _against_defaults(results: Results, study: StudyRecord) -> Review:
    test = study.verdict
    if not test.was_held:
        return Review(study)
    own, baseline = tested_runs(results, study)
    held_out = _judge_rows(own, baseline, results.average)
    if len(own) < (test.pairs or test.runs):
        return Review(replace(study, improved=False, verdict=HeldOutTest()), is_complete=False)
    if held_out is None:
        return Review(study)
    evidence = held_out.verdict.evidence
    test = replace(
        test,
        pairs=len(own),
        word=word_for(held_out, test.lost),
        paired=held_out.paired,
        unit=held_out.unit,
        instances=held_out.instances,
        runs=evidence.runs,
        failed=evidence.failed,
    )
    judged = replace(study, improved=test.word == BETTER, verdict=test)
    return Review(judged, held_out=held_out, timing=timing_of(own, baseline))


def is_held_out(runs: pd.DataFrame, study: StudyRecord) -> pd.Series:
    """For each run, whether it is on a test instance and a seed of the test."""
    return runs["instance"].isin(study.test) & (runs["seed"] >= study.verdict.first_seed)


def tested_runs(results: Results, study: StudyRecord) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The winner's and the defaults' runs in the held-out test, row for row."""
    arms = {arm.variant: index for index, arm in enumerate(results.arms)}
    own, baseline = results.side_by_side(arms[study.winner], arms[DEFAULTS])
    tested = np.flatnonzero(is_held_out(own, study))
    # Pairs that ended after the study's time did are no part of its verdict.
    tested = tested[np.argsort(own["seed"].to_numpy()[tested])][: study.verdict.pairs]
    return own.iloc[tested], baseline.iloc[tested]
