"""A comparison in a few lines of Markdown, for a pull request."""

from sweep.reporting.provenance import provenance_lines
from sweep.reporting.tables.formats import Table, markdown_text
from sweep.reporting.wording.comparison import caveats
from sweep.reporting.wording.explaining import interval
from sweep.store.atomic import replacing
from sweep.verdict.comparison import Comparison, Contrast
from sweep.verdict.judging import BETTER, MIXED, WORSE
from sweep.verdict.results import Results
from sweep.verdict.sizes import shows_per_cent

_MOST_ROWS = 20
_URGENCY = {WORSE: 0, MIXED: 1, BETTER: 2}


def write_markdown(results: Results, comparison: Comparison) -> None:
    contrasts = sorted(comparison.contrasts, key=lambda one: _URGENCY.get(one.verdict.word, len(_URGENCY)))
    rows = [_row(results, one) for one in contrasts[:_MOST_ROWS]]
    direction = "Higher" if results.maximise else "Lower"
    notes = [f"{direction} is better. Intervals are of 95%."] if rows else []
    if len(contrasts) > len(rows):
        notes.append(f"These are {len(rows)} of {len(contrasts)} comparisons; the report has them all.")
    notes += [*caveats(results, comparison), *provenance_lines(results)]
    parts = [f"### {markdown_text(results.manifest['name'])}", Table("", "", rows).markdown().strip() if rows else ""]
    with replacing(results.campaign.summary_file) as draft:
        text = "\n\n".join(filter(None, [*parts, *map(markdown_text, notes)]))
        draft.write_text(text + "\n", encoding="utf-8", errors="replace")


def _row(results: Results, contrast: Contrast) -> dict[str, str]:
    paired = contrast.paired
    evidence = contrast.verdict.evidence
    is_relative = shows_per_cent(evidence)
    ratio = contrast.timing.ratio
    return {
        "setting": results.arms[contrast.arm].label,
        "against": results.arms[contrast.baseline].label,
        "verdict": contrast.verdict.word,
        f"change of the {results.measure.name}": interval(
            paired.size(is_relative), results.maximise, "%" * is_relative
        ),
        "better / same / worse": f"{paired.better} / {paired.same} / {paired.worse}",
        "failed runs": f"{evidence.failed[0]} against {evidence.failed[1]}",
        "time": "–" if ratio is None else f"{ratio:.2f}×",
    }
