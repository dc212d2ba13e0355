"""A study's verdict: its winner against the defaults, on the held-out instances."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.analyse.explaining import Explanation
from sweep.analyse.results import Results, as_runs
from sweep.analyse.sizes import Paired, measure
from sweep.analyse.statistics import FEWEST_UNITS
from sweep.analyse.timing import Timing, timing_of
from sweep.analyse.verdict import BETTER, MIXED, TOO_FEW, WORSE, Evidence, Runs, Verdict, judge
from sweep.analyse.wording import counted, listed, p_statement
from sweep.campaign.config import Average
from sweep.store.campaigns import DEFAULTS
from sweep.store.looks import Exposure, exposure_of

_NO_EVIDENCE = "No evidence of improvement"


@dataclass(frozen=True)
class HeldOut:
    verdict: Verdict | None = None  # None if the winner is the defaults, or nothing could be tested
    unit: str = "instance"  # or "run", with too few instances
    instances: int = 0
    pairs: int = 0  # that both have finished, those of instances without a solution included
    first_seed: int = 0  # seeds rise from pair to pair, and those of training are all lower
    lost: Sequence[str] = ()  # the training instances that the defaults solve, and the winner does not

    @property
    def word(self) -> str | None:
        if self.verdict is None:
            return None
        return MIXED if self.lost and self.verdict.word == BETTER else self.verdict.word

    @property
    def improved(self) -> bool:
        return self.word == BETTER

    @cached_property
    def paired(self) -> Paired | None:
        return measure(self.verdict.evidence) if self.verdict else None

    def record(self) -> dict[str, Any]:
        """Its keys in study.json."""
        evidence = self.verdict and self.verdict.evidence
        verdict = {
            "word": self.word,
            "paired": self.paired and asdict(self.paired),
            "unit": self.unit,
            "instances": self.instances,
            "pairs": self.pairs,
            "first_seed": self.first_seed,
            "lost": list(self.lost),
            "runs": evidence.runs if evidence else 0,
            "failed": list(evidence.failed) if evidence else [0, 0],
        }
        return {"improved": self.improved, "verdict": verdict}


def judge_pairs(
    instances: NDArray[Any], own: Runs, baseline: Runs, infeasible: NDArray[np.bool_], average: Average
) -> HeldOut:
    """For each pair of runs: its instance, the two results, and whether either run said that there is no solution."""
    is_solved = np.isfinite(own.losses) | np.isfinite(baseline.losses)
    kept = np.isin(instances, instances[is_solved]) | ~np.isin(instances, instances[infeasible])
    if not kept.any():
        return HeldOut(pairs=len(kept))
    count = len(set(instances[kept]))
    unit = "instance" if count >= FEWEST_UNITS else "run"
    units = instances[kept] if unit == "instance" else np.flatnonzero(kept)
    own, baseline = (Runs(side.losses[kept], side.second[kept]) for side in (own, baseline))
    (verdict,) = judge([Evidence(units, own, baseline, average)])
    return HeldOut(verdict, unit, count, len(kept))


def review(results: Results) -> tuple[dict[str, Any], list[str]]:
    """A finished study's record and its verdict in words.

    The verdict is reached anew from the stored runs, so a study of an earlier release is judged by today's rule.
    """
    study = results.campaign.findings()
    if study["verdict"]["paired"] is None:
        return study, [f"{_NO_EVIDENCE}: {_why_untested(study)}."]
    held_out, timing = _from_runs(results, study)
    if held_out.verdict is None or held_out.verdict.evidence.runs < study["verdict"]["runs"]:
        unfinished = "Unfinished: runs of the held-out test are missing from the store. `sweep tune` makes them again."
        return study | HeldOut().record(), [unfinished]
    names = "the tuned setting", "the defaults"
    explanation = Explanation(held_out.verdict, timing, *names, study["maximise"], held_out.unit, results.measure.name)
    where = "on fresh seeds of the training instance" if study["test"] == study["training"] else "on held-out instances"
    is_deterministic = study.get("deterministic", False)
    if is_deterministic and study["test"] == study["training"]:
        where = "on the training instance itself"
    lines = _verdict_lines(held_out, explanation, where, is_deterministic)
    if held_out.pairs < len(study["test"]):
        lines.append(
            f"The budget reached only {held_out.pairs} of the {len(study['test'])} test instances. "
            "`sweep compare` on the study's winner.yaml runs them all."
        )
    if held_out.improved and (met := study.get("training_met", math.inf)) < len(study["training"]):
        lines.append(
            f"The winner was run on only {met} of the {len(study['training'])} training instances, "
            "so it is not known to solve the others."
        )
    lines += _exposure_lines(exposure_of(results.campaign))
    return study | held_out.record(), lines


def _why_untested(study: dict[str, Any]) -> str:
    if study["out_of_time"]:
        return "the time ran out before the held-out test. Give the study more"
    if study["changes"]:
        return "no test instance has a solution"
    if study["trials"] <= 1:
        return "no other setting could be tried. Loosen the constraints, or widen the space"
    return "no candidate beat the defaults in training"


def tested_runs(results: Results, study: Mapping[str, Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The winner's and the defaults' runs in the held-out test, row for row."""
    arms = {arm.variant: index for index, arm in enumerate(results.arms)}
    own, baseline = results.side_by_side(arms[study["winner"]], arms[DEFAULTS])
    recorded = study["verdict"]
    first_seed = recorded.get("first_seed", 0)
    tested = np.flatnonzero(own["instance"].isin(study["test"]) & (own["seed"] >= first_seed))
    # Pairs that ended after the study's time did are no part of its verdict.
    tested = tested[np.argsort(own["seed"].to_numpy()[tested])][: recorded.get("pairs")]
    return own.iloc[tested], baseline.iloc[tested]


def _from_runs(results: Results, study: dict[str, Any]) -> tuple[HeldOut, Timing]:
    own, baseline = tested_runs(results, study)
    recorded = study["verdict"]
    infeasible = (own["status"].to_numpy() == "infeasible") | (baseline["status"].to_numpy() == "infeasible")
    instances = own["instance"].to_numpy(str)
    held_out = judge_pairs(instances, as_runs(own), as_runs(baseline), infeasible, results.average)
    held_out = replace(held_out, first_seed=recorded.get("first_seed", 0), lost=recorded.get("lost", ()))
    return held_out, timing_of(own, baseline)


def _verdict_lines(held_out: HeldOut, explanation: Explanation, where: str, is_deterministic: bool) -> list[str]:
    verdict = explanation.verdict
    paired = explanation.paired
    headline = f"{_NO_EVIDENCE} {where}"
    if held_out.improved:
        headline = f"The tuned setting is better than the defaults {where}"
        if verdict.leads_by_failures:
            headline += ", because it fails less often"
    elif verdict.word == BETTER:
        headline = f"{_NO_EVIDENCE}. The result is mixed: the tuned setting is ahead {where}, but fails in training"
    elif verdict.word == MIXED:
        headline += f". The result is mixed: {explanation.conflict()}"
    elif verdict.word == WORSE:
        headline += ". The tuned setting is worse than the defaults there"
    elif verdict.word == TOO_FEW:
        cure = "add test instances" if is_deterministic else "raise the budget or add test instances"
        headline += f". A test takes {FEWEST_UNITS} runs each, so {cure}"
    headline += "."
    if held_out.unit == "run":
        headline += (
            f" This speaks of the {counted(held_out.instances, 'tested instance')} alone: "
            f"it takes {FEWEST_UNITS} to say anything of others."
        )
    if held_out.lost:
        headline += f" The tuned setting finds no solution on {listed(held_out.lost)}, where the defaults find one."
    counts = (
        f"Wins/ties/losses: {paired.better}/{paired.same}/{paired.worse} by {held_out.unit} "
        f"({p_statement(verdict.p)}), from {counted(verdict.evidence.runs, 'run')} each"
        f"{'' if is_deterministic else ' on fresh seeds'}."
    )
    return [headline, *explanation.sizes(), counts, *explanation.remarks()]


def _exposure_lines(exposure: Exposure) -> list[str]:
    if exposure.looks > 1:
        lines = [
            f"These test instances have been looked at {exposure.looks} times by studies in this store, this one "
            "included. Each look is another chance of a lucky verdict, so confirm the winner on new instances."
        ]
    else:
        lines = ["These test instances have been looked at once: no other study in this store has tested on them."]
    if exposure.trained_by:
        lines.append(f"Warning: some of them were training instances of {_named(exposure.trained_by)}.")
    if exposure.used_by:
        lines.append(
            f"Some or all of them are also among the instances of {_named(exposure.used_by)}. "
            "If you chose settings by those results, the test is not independent of them."
        )
    return lines


def _named(campaigns: list[str]) -> str:
    return listed([f"“{name}”" for name in campaigns])
