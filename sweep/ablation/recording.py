"""An ablation's files: its table of parts, the reduced solver as a config and, last, its record."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from sweep.ablation.design.reading import Design
from sweep.api import InputError
from sweep.reporting.tables.ablation import parts_as_arrow
from sweep.reporting.winner import winner_config, write_winner
from sweep.reporting.wording.ablation import finding_lines, sentence
from sweep.store.campaigns import DEFAULTS, Campaign
from sweep.store.tables import failed_keys, hash_failures
from sweep.store.views import operators_of, write_table
from sweep.verdict.ablation_record import REDUCED, WHOLE, AblationRecord, TimeShare, read_ablation, write_ablation
from sweep.verdict.looks import keep_look
from sweep.verdict.results import load_results
from sweep.verdict.timing import timing_of


class Conclusion(NamedTuple):
    ablation: AblationRecord
    lines: list[str]  # the findings in words, without the closing sentence
    parts: pa.Table


def with_times(campaign: Campaign, ablation: AblationRecord) -> AblationRecord:
    """Adds what the stored runs say of the two solvers' times, and of each operator's."""
    results = load_results(campaign)
    arms = {arm.variant: index for index, arm in enumerate(results.arms)}
    if claim := ablation.claim:
        claim = replace(claim, timing=timing_of(*results.side_by_side(arms[REDUCED], arms[DEFAULTS])))
    variants = results.runs["variant"]
    whole = _time_shares(campaign, results.runs[variants == (DEFAULTS if DEFAULTS in arms else WHOLE)])
    reduced = _time_shares(campaign, results.runs[variants == REDUCED])
    shares = [
        TimeShare(operator, role, share, reduced.get((operator, role), 0.0) if reduced else None)
        for (operator, role), share in whole.items()
    ]
    return replace(ablation, claim=claim, time_shares=shares)


def _time_shares(campaign: Campaign, runs: pd.DataFrame) -> dict[tuple[str, str], float]:
    """By operator and role. Each run counts alike, however long it is."""
    keys = pa.array(runs["key"].tolist(), pa.string())
    rows = operators_of(campaign.store, keys, ["key", "operator", "role"]).to_pandas()
    rows["share"] = rows["seconds"] / rows.groupby("key")["seconds"].transform("sum")
    sums = rows.dropna(subset="share").groupby(["operator", "role"], sort=False)["share"].sum()
    return {name: float(100 * share / sums.sum()) for name, share in sums.items()}


def conclude(campaign: Campaign, design: Design, ablation: AblationRecord) -> Conclusion:
    lines = finding_lines(campaign, ablation)
    parts = parts_as_arrow(ablation)
    write_table(parts, campaign.parts_file)
    config = winner_config(design.plan, ablation.changes, ablation.test, campaign.folder, REDUCED, False)
    write_winner(campaign.winner_file, [sentence(ablation), *lines], config)
    write_ablation(campaign, replace(ablation, failures=hash_failures(campaign.statuses())))
    keep_look(campaign)
    return Conclusion(ablation, lines, parts)


def read_finished(campaign: Campaign, design: Design, retry_failed: bool) -> AblationRecord | None:
    """The ablation, if this very design has finished and none of its runs is lost, cured or to be made again."""
    try:
        ablation = read_ablation(campaign)
        stored = campaign.statuses()
    except InputError:
        return None
    is_whole = len(stored) == ablation.runs and not (retry_failed and failed_keys(stored))
    is_same = ablation.design == design.digest and ablation.failures == hash_failures(stored)
    return ablation if is_whole and is_same else None
