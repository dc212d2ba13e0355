"""A comparison's findings in words."""

from collections import defaultdict
from collections.abc import Sequence

from sweep.messages.wording import counted, listed, number, p_statement
from sweep.reporting.wording.explaining import Explanation
from sweep.reporting.wording.sources import look_lines, table_lines
from sweep.verdict.comparison import MOST_CONTRASTS, Comparison, Contrast
from sweep.verdict.groups import groups_of
from sweep.verdict.judging import BETTER, EQUIVALENT, MIXED, SAME, TOO_FEW, WORSE
from sweep.verdict.results import MISSING, Arm, Results
from sweep.verdict.sizes import shows_per_cent
from sweep.verdict.statistics import ALPHA, FEWEST_UNITS, Ranking

_MOST_COPIES = 3
_MOST_CAVEATS = 6
_MOST_GROUPED = 11  # comparisons


def _quoted(arm: Arm) -> str:
    return f"“{arm.label}”"


def findings(results: Results, comparison: Comparison, most: int = 12) -> list[str]:
    """Warnings first, then the clearest differences, then the ranking."""
    lines = _warnings(results, comparison)
    clear = [one for one in comparison.contrasts if one.verdict.word in (BETTER, WORSE, MIXED)]
    clear.sort(key=lambda one: -abs(one.paired.effect))
    others = [one for one in comparison.contrasts if one.verdict.word in (EQUIVALENT, SAME, TOO_FEW)]
    lines += [_paragraph(results, one) for one in (clear + others)[:most]]
    if unsaid := (clear + others)[most:]:
        lines.append(
            f"Of all {len(comparison.contrasts)} comparisons, {len(clear)} show a difference; the table has them all."
        )
        if any(one.timing.other_times or one.timing.other_hosts for one in unsaid):
            lines.append("Warning: some of the others compare time-limited runs from different times or hosts.")
    return [*lines, *_conclusions(results, comparison)]


def caveats(results: Results, comparison: Comparison) -> list[str]:
    """The findings without a paragraph for each comparison, but with the warnings and the conflicts of those."""
    own = []
    for one in comparison.contrasts:
        explanation = _explanation(results, one)
        own += [line for line in explanation.remarks() if line.startswith("Warning")]
        own += [f"Mixed: {explanation.conflict()}."] if one.verdict.word == MIXED else []
        own += [_sharing(explanation)] if one.is_shared else []
    return [
        *_warnings(results, comparison),
        *list(dict.fromkeys(own))[:_MOST_CAVEATS],
        *_conclusions(results, comparison),
    ]


def _warnings(results: Results, comparison: Comparison) -> list[str]:
    runs = results.runs[~results.runs["is_foreign"]]
    lines = []
    if missing := int((runs["status"] == MISSING).sum()):
        lines.append(
            f"Unfinished: {missing:,} of {len(runs):,} runs are missing. Settings that lack runs get no verdict."
        )
    if failed := int(runs["failed"].sum()):
        lines.append(
            f"{failed:,} of {len(runs):,} runs failed or found no solution. Failures are compared by their rate, "
            "and objectives on the runs that both settings solved."
        )
    if results.infeasible:
        lines.append(f"{len(results.infeasible)} instances have no solution, and are left out.")
    if unknown := [name for name in results.manifest["compare"]["by"] or () if name not in results.attributes]:
        lines.append(f"Warning: compare.by names {listed(unknown)}, but no instance has such an attribute.")
    if copies := results.manifest.get("copies"):
        pairs = listed([f"{copy} of {original}" for copy, original in list(copies.items())[:_MOST_COPIES]])
        lines.append(
            f"Warning: {len(copies)} of the instances are copies of others, such as {pairs}. They count as instances "
            "of their own, which makes every verdict look surer than it is. Remove them."
        )
    if few := [one.verdict.evidence.units for one in comparison.contrasts if one.verdict.word == TOO_FEW]:
        lines.append(
            f"Not enough evidence for a test: that takes {FEWEST_UNITS} instances, "
            f"and this has {max(few)}. More seeds do not help."
        )
    return [*lines, *table_lines(results)]


def _conclusions(results: Results, comparison: Comparison) -> list[str]:
    advice = [own for one in comparison.contrasts if (own := _explanation(results, one).advice(results.margin))]
    lines = [min(advice)[1]] if advice else []
    lines += [*_by_group(results, comparison), *look_lines(results, comparison), *_scaled_values(results)]
    if comparison.ranking and len(results.arms) > 2 and not (results.runs["status"] == MISSING).any():
        lines += _ranking(results, comparison.ranking, comparison.near_best)
        if comparison.outsiders:
            names = listed([_quoted(results.arms[arm]) for arm in comparison.outsiders])
            lines[-1] += f" Ranks ignore the size of a difference: an average of the objective is better with {names}."
    if len(results.arms) > 1 and not comparison.contrasts:
        lines.append(
            f"With over {MOST_CONTRASTS} comparisons, settings are tested against the best, and not against the first."
        )
    if len(results.arms) == 1:
        lines.append("There is one setting, so there is nothing to compare.")
    return lines


def _by_group(results: Results, comparison: Comparison) -> list[str]:
    """For the attributes that the config names."""
    if not results.manifest["compare"]["by"] or len(comparison.contrasts) > _MOST_GROUPED:
        return []
    words: dict[tuple[str, int, int], list[str]] = defaultdict(list)
    for group in groups_of(results, comparison):
        for one in group.contrasts:
            is_relative = shows_per_cent(one.verdict.evidence)
            size = one.paired.size(is_relative)
            change = f" ({number(results.sign * size.mean, True)}{'%' * is_relative})" if size else ""
            words[group.attribute, one.arm, one.baseline].append(f"{group.value}: {one.verdict.word}{change}")
    return [
        f"{_quoted(results.arms[arm])} against {_quoted(results.arms[baseline])}, by {attribute}. {'; '.join(own)}."
        for (attribute, arm, baseline), own in words.items()
    ]


def _explanation(results: Results, contrast: Contrast) -> Explanation:
    own, other = (_quoted(results.arms[arm]) for arm in (contrast.arm, contrast.baseline))
    return Explanation(
        contrast.verdict, contrast.paired, contrast.timing, own, other, results.maximise, results.measure.name
    )


def _sharing(explanation: Explanation) -> str:
    return (
        f"{explanation.own} and {explanation.baseline} have the same code and parameters, so they share their runs. "
        "If they read different data, list it under the solver's `files`."
    )


def _scaled_values(results: Results) -> list[str]:
    if not (equal_time := results.manifest.get("equal_time")):
        return []
    values = [
        f"{value:,.10g} for {_quoted(arm)}"
        for variant, point, value in equal_time["values"]
        for arm in results.arms
        if (arm.variant, arm.point) == (variant, point)
    ]
    return [f"For equal time, {equal_time['parameter']} is {listed(values)}."] if values else []


def _paragraph(results: Results, contrast: Contrast) -> str:
    explanation = _explanation(results, contrast)
    own = explanation.own
    other = explanation.baseline
    paired = contrast.paired
    verdict = contrast.verdict
    if contrast.is_shared:
        return _sharing(explanation) + (" They are equivalent." if verdict.word == EQUIVALENT else "")
    if verdict.word == MIXED:
        claim = f"The result of {own} against {other} is mixed: {explanation.conflict()}"
    elif verdict.word == SAME:
        claim = f"No clear difference between {own} and {other}{explanation.time_clause()}"
    elif verdict.word == EQUIVALENT:
        claim = f"{own} is equivalent to {other}, within {number(results.margin or 0)}%{explanation.time_clause()}"
    elif verdict.word == TOO_FEW:
        claim = f"There is no verdict on {own} against {other}"
    else:
        claim = f"{own} is {verdict.word} than {other}"
        if verdict.leads_by_failures:
            claim += f", because it fails {'less' if verdict.word == BETTER else 'more'} often"
        claim += explanation.time_clause()
    test = "" if verdict.p is None else f" (Holm {p_statement(verdict.p)})"
    counts = f"{own} is better on {paired.better}, same on {paired.same}, worse on {paired.worse} instances{test}."
    if verdict.evidence.failure_change.any():
        counts = f"Counting failures first, {counts}"
    return " ".join([f"{claim}.", *explanation.sizes(), counts, *explanation.remarks()])


def _ranking(results: Results, ranking: Ranking, near_best: Sequence[int]) -> list[str]:
    ranks = ranking.mean_ranks
    if len(set(ranks)) == 1:
        return [f"All {len(ranks)} settings have the same mean rank."]
    leaders = [_quoted(arm) for arm, rank in zip(results.arms, ranks, strict=True) if rank == min(ranks)]
    best = f"Of the {len(ranks)} settings, the best mean rank is {min(ranks):.2f}, for {listed(leaders)}."
    if ranking.p is None:
        return [f"{best} With so few instances, no setting can be told from the best."]
    test = f"Friedman {p_statement(ranking.p)}"
    if len(near_best) == len(ranks):
        reason = "That may be chance: by rank," if ranking.p > ALPHA else "The settings are not all equal, but"
        return [f"{best} {reason} no setting can be told from the best ({test})."]
    first, *close = (_quoted(results.arms[arm]) for arm in near_best)
    if ranks[near_best[0]] > min(ranks):
        best += f" But a verdict above calls that worse than another setting, which leaves {first} ahead."
    if close := [name for name in close if name not in leaders]:
        others = f"{counted(len(close), 'other setting')}: {listed(close)}"
        return [
            f"{best} But that is not clearly ahead of {others}. Each of the rest is clearly behind another ({test})."
        ]
    return [f"{best} Each of the others is clearly behind another ({test})."]
