"""Quality against run time. It comes last and steers nothing, because run times do not repeat."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.campaign.keys.runs import Setting
from sweep.campaign.loss.losses import FAILED
from sweep.tuning.accounting.ledger import Candidate, Ledger, OutOfTime, Pair
from sweep.tuning.design.design import Design
from sweep.tuning.racing.race import Race
from sweep.verdict.judging import Evidence, Runs
from sweep.verdict.sizes import measure
from sweep.verdict.study_record import TradeOff, is_shown_in_per_cent

_BUDGET_FACTORS = (1 / 4, 1 / 16, 2)
_FEWEST_PAIRS = 3
_CLEARLY_QUICKER = 0.7  # as a multiple of the time
_QUICK_ONES = 4


def trade_off(
    design: Design, ledger: Ledger, race: Race, winner: Candidate, pairs: Sequence[Pair], runs: int
) -> list[TradeOff]:
    """The defaults, the winner, both at other budgets, and the race's quick candidates, on the same test pairs."""
    defaults = race.proposer.defaults
    points = {one.setting.digest: (one.label, one.setting) for one in (winner, defaults)}
    for group in itertools.zip_longest(_other_budgets(design, [winner, defaults]), _quick_ones(ledger, race)):
        points |= {
            setting.digest: (label, setting) for label, setting in filter(None, group) if setting.digest not in points
        }
    chosen = list(points.values())[: runs // _FEWEST_PAIRS]
    pairs = pairs[: runs // max(1, len(chosen))]
    if len(chosen) < len({winner, defaults}):
        return []
    for pair, (label, setting) in itertools.product(pairs, chosen):
        ledger.request(label, setting, [pair])
    rows: list[TradeOff] = []
    try:
        usable = [pair for pair in pairs if math.isfinite(ledger.loss(defaults.setting, pair).first)]
        baseline = np.array([ledger.loss(defaults.setting, pair).first for pair in usable])
        instances = np.array([pair.instance.name for pair in usable])
        for label, setting in chosen if usable else ():
            if np.isfinite(losses := np.array([ledger.loss(setting, pair).first for pair in usable])).all():
                paired = measure(Evidence(instances, Runs.of(losses), Runs.of(baseline), design.average))
                seconds = sum(ledger.measure(setting, pair).seconds or 0 for pair in usable) / len(usable)
                assert paired.difference
                per_cent = paired.per_cent.mean if paired.per_cent else None
                changes = setting.differences_from(defaults.setting)
                rows.append(TradeOff(label, seconds, paired.difference.mean, per_cent, changes=changes))
    except OutOfTime:
        pass  # the front of those that were measured
    return _with_front(rows, is_shown_in_per_cent(design.average, rows))


def _with_front(rows: Sequence[TradeOff], in_per_cent: bool) -> list[TradeOff]:
    """From the quickest on, with those marked that are better than all quicker ones."""
    marked = []
    best = math.inf
    for row in sorted(rows, key=lambda row: (row.seconds, row.size(in_per_cent))):
        marked.append(replace(row, on_front=row.size(in_per_cent) < best))
        best = min(best, row.size(in_per_cent))
    return marked


def _other_budgets(design: Design, candidates: Sequence[Candidate]) -> list[tuple[str, Setting]]:
    points = []
    for factor, candidate in itertools.product(_BUDGET_FACTORS, candidates):
        if isinstance(iterations := getattr(candidate.setting.params, "iterations", None), int):
            scaled = max(1, round(iterations * factor))
            try:
                points.append(
                    (
                        f"{candidate.label} at {scaled} iterations",
                        design.space.setting(candidate.values, iterations=scaled),
                    )
                )
            except ValueError:
                continue  # outside the solver's range
    return points


def _quick_ones(ledger: Ledger, race: Race) -> list[tuple[str, Setting]]:
    """From the best down, each candidate that was clearly quicker than all better ones."""
    points = []
    quickest = math.inf
    leader = race.elites.leader
    solved = (one for one in race.proposer.tried() if one.losses and FAILED not in one.losses.values())
    for candidate in sorted(solved, key=race.elites.score):
        shared = [pair for pair in candidate.losses if pair in leader.losses]
        own, leaders = (
            sum(ledger.measure(one.setting, pair).seconds or 0 for pair in shared) for one in (candidate, leader)
        )
        if leaders and own / leaders < _CLEARLY_QUICKER * quickest:
            points.append((candidate.label, candidate.setting))
            quickest = own / leaders
    return points[:_QUICK_ONES]
