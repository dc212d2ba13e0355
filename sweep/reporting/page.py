"""The report: which sections each kind of campaign gets, and the one HTML file that holds them."""

import base64
import json
import shlex
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import numpy as np
import pandas as pd
import pyarrow as pa

from sweep.reporting.figures import ablation as ablation_figures
from sweep.reporting.figures import campaign as figures
from sweep.reporting.figures.cases import case_figures
from sweep.reporting.figures.commits import by_commit
from sweep.reporting.figures.course import course_figures
from sweep.reporting.figures.drawing import COLOURS, STYLE, Plot, left_out
from sweep.reporting.figures.parameters import parameter_figures
from sweep.reporting.figures.speed import cactus, scatter
from sweep.reporting.figures.study import race_figures, study_figures
from sweep.reporting.provenance import provenance_lines
from sweep.reporting.searches import load_searches, operator_use, outcomes
from sweep.reporting.tables import campaign as tables
from sweep.reporting.tables.ablation import classes_table, ladder_table, parts_table, time_table
from sweep.reporting.tables.cases import case_tables
from sweep.reporting.tables.formats import Table
from sweep.reporting.tables.par import speed_table
from sweep.reporting.tables.study import study_tables
from sweep.reporting.wording.ablation import finding_lines, sentence
from sweep.reporting.wording.cases import joint_lines
from sweep.reporting.wording.comparison import findings
from sweep.reporting.wording.held_out import verdict_lines
from sweep.store import older_releases
from sweep.store.campaigns import Campaign, asks_as_it_goes
from sweep.store.reuse.origins import origins_of
from sweep.store.reuse.versions import Versions
from sweep.verdict.ablation_record import REDUCED, read_ablation
from sweep.verdict.cases import review_cases
from sweep.verdict.comparison import Comparison, compare_arms
from sweep.verdict.held_out import review, tested_runs
from sweep.verdict.results import MISSING, Results, load_results
from sweep.verdict.study_record import (
    StudyRecord,
    read_study,
)

_ROWS_SHOWN = 100
_MOST_FINDINGS = 8
_LARGEST_SOLUTION_PLOT = 3 * 2**20
_LONGEST_CONFIG = 50_000  # characters
_COMMANDS = {"campaign": "run", "comparison": "compare", "study": "tune", "ablation": "ablate"}


@dataclass
class _Section:
    title: str
    plots: Iterable[Plot] = ()
    tables: list[Table] = field(default_factory=list)

    @property
    def filled_tables(self) -> list[Table]:
        return [table for table in self.tables if table.rows]


def render_report(campaign: Campaign, folder: Path) -> str:
    """Returns the page, and writes every table and figure into `folder` as files of their own."""
    results = load_results(campaign)
    with _drawing():
        lines, sections, best = _content(results)
        sections.append(_Section("Failures", tables=[tables.failures(results)]))
        rendered = [_render(section, folder) for section in sections]
    template = resources.files("sweep.reporting").joinpath("report.html.jinja").read_text(encoding="utf-8")
    runs = results.runs
    manifest = results.manifest
    counts = {
        "instances": runs["instance"].nunique(),
        **({} if manifest["kind"] == "ablation" else {"settings": len(results.arms)}),
        "runs": int(((runs["status"] != MISSING) & ~runs["is_foreign"]).sum()),
    }
    return (
        jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        .from_string(template)
        .render(
            manifest=manifest,
            counts=counts,
            maximise=results.maximise,
            measured=results.measure.name,
            findings=lines,
            sections=[section for section in rendered if section["plots"] or section["tables"]],
            solution=_best_solution(results, best, folder),
            command=shlex.join(["sweep", _COMMANDS[manifest["kind"]], f"{manifest['name']}.yaml"]),
            config=older_releases.config_text(manifest)[:_LONGEST_CONFIG],
            packages=_packages(results),
            provenance=provenance_lines(results),
            rows_shown=_ROWS_SHOWN,
        )
    )


def write_summary(campaign: Campaign, folder: Path) -> list[str]:
    """Returns the findings, and writes the report's first section into `folder`, as CSV and SVG files."""
    results = load_results(campaign)
    with _drawing():
        if asks_as_it_goes(results.manifest):
            lines, sections, _ = _content(results)
        else:
            comparison = compare_arms(results)
            lines = findings(results, comparison, _MOST_FINDINGS)
            sections = [_results(results, comparison)]
        for section in sections[:1]:
            for table in section.filled_tables:
                table.write_csv(folder)
            for plot in section.plots:
                plot.write_svg(folder)
    return lines


@contextmanager
def _drawing() -> Iterator[None]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


def _packages(results: Results) -> dict[str, list[str]]:
    """By solver, the installed packages that its code imports or its runs were seen to use, with their versions."""
    versions = Versions(results.campaign.store)
    return {
        name: sorted({*solver.get("packages", ()), *versions.packages(solver.get("name", name), solver["version"])})
        for name, solver in results.manifest["solvers"].items()
    }


def _render(section: _Section, folder: Path) -> dict[str, Any]:
    for table in section.filled_tables:
        table.write(folder)
    plots = [{"svg": plot.write(folder), "caption": plot.caption} for plot in section.plots]
    return {"title": section.title, "plots": plots, "tables": section.filled_tables}


def _shown(results: Results, comparison: Comparison) -> list[int]:
    """The settings that get a line each: all if they are few, else the baseline and the best."""
    if len(results.arms) <= len(COLOURS):
        return list(range(len(results.arms)))
    order = np.argsort(comparison.ranking.mean_ranks).tolist() if comparison.ranking else range(len(results.arms))
    return sorted(list(dict.fromkeys([0, *order]))[: len(COLOURS) - 2])


def _content(results: Results) -> tuple[list[str], list[_Section], list[int]]:
    """The findings, the sections, and the settings from whose runs the best solution is drawn."""
    return {"study": _study, "ablation": _ablation}.get(results.manifest["kind"], _campaign)(results)


def _ablation(results: Results) -> tuple[list[str], list[_Section], list[int]]:
    campaign = results.campaign
    if not campaign.ablation_file.exists():
        return ["Unfinished: this ablation is still making its runs. The advice comes at its end."], [], []
    ablation = read_ablation(campaign)
    sections = [
        _Section("Parts", ablation_figures.effects(ablation), [parts_table(ablation), classes_table(ablation)]),
        _Section("Number of parts", ablation_figures.ladder(ablation), [ladder_table(ablation)]),
        _Section("Time", ablation_figures.time_shares(ablation), [time_table(ablation)]),
        _Section("Instances", tables=[_split(ablation.training, ablation.test)]),
    ]
    reduced = [index for index, arm in enumerate(results.arms) if arm.variant == REDUCED]
    return [sentence(ablation), *finding_lines(campaign, ablation)], sections, reduced


def _split(training: Sequence[str], test: Sequence[str]) -> Table:
    uses = {"training": training, "test": test}
    rows = [{"use": use, "instances": len(names), "names": ", ".join(names)[:2000]} for use, names in uses.items()]
    return Table("split", "Instances", rows)


def _campaign(results: Results) -> tuple[list[str], list[_Section], list[int]]:
    comparison = compare_arms(results)
    shown = _shown(results, comparison)
    searches = load_searches(results, [arm for arm in shown if not results.is_foreign(arm)])
    use = operator_use(searches)
    sections = [
        _results(results, comparison),
        _Section("Parameters", figures.by_parameter(results)),
        _Section("Convergence", [*figures.convergence(results, searches), *figures.time_to_target(results, searches)]),
        _Section(
            "Instances",
            figures.by_attribute(results, shown),
            [tables.by_attribute(results, comparison), tables.by_instance(results)],
        ),
        _Section(
            "Operators",
            [*figures.operator_calls(use), *figures.operator_weights(results, searches)],
            [outcomes(results, searches), use],
        ),
    ]
    if results.measure.kind == "time":  # traces are of the objective, which then has no reference
        sections = [_speed(results, comparison, shown), *(one for one in sections if one.title != "Convergence")]
    return findings(results, comparison, _MOST_FINDINGS), sections, list(range(len(results.arms)))


def _results(results: Results, comparison: Comparison) -> _Section:
    return _Section(
        "Results",
        [
            *by_commit(results, comparison),
            *figures.ranks(results, comparison),
            *figures.profile(results, _shown(results, comparison)),
        ],
        [tables.summary(results, comparison), tables.contrasts(results, comparison), tables.pairwise(results)],
    )


def _speed(results: Results, comparison: Comparison, shown: list[int]) -> _Section:
    """The scatter is of the best of the others against the first setting."""
    note = left_out(len(shown), len(results.arms))
    plots = [*by_commit(results, comparison)]
    plots += [replace(plot, caption=plot.caption + note) for plot in cactus(results.runs, results, shown)]
    if others := range(1, len(results.arms)):
        best = min(others, key=comparison.ranking.mean_ranks.__getitem__) if comparison.ranking else 1
        plots += scatter(results, *results.side_by_side(best, 0))
    return _Section("Speed", plots, [speed_table(results.runs, results, range(len(results.arms)))])


def _held_out_speed(results: Results, study: StudyRecord) -> list[_Section]:
    if results.measure.kind != "time" or not study.verdict.paired:
        return []
    own, baseline = tested_runs(results, study)
    runs = pd.concat([baseline, own])
    arms = runs["arm"].unique().tolist()
    plots = [*cactus(runs, results, arms), *scatter(results, own, baseline)]
    return [_Section("Speed in the test", plots, [speed_table(runs, results, arms)])]


def _study(results: Results) -> tuple[list[str], list[_Section], list[int]]:
    if not results.campaign.study_file.exists():
        return (
            [f"Unfinished: this study has tried {len(results.arms)} candidates so far. The verdict comes at its end."],
            [],
            [],
        )
    if (study := read_study(results.campaign)).for_each:
        return _cases(results, study)
    reviewed = review(results, study)
    study = reviewed.study
    sections = [
        _Section("Tuning", study_figures(results, reviewed), study_tables(study)),
        *_held_out_speed(results, study),
        _Section("Parameters", parameter_figures(study)),
        _Section("The race", race_figures(results, study), [_split(study.training, study.test)]),
    ]
    winners = [index for index, arm in enumerate(results.arms) if arm.variant == study.winner]
    return verdict_lines(results.campaign, reviewed), sections, winners


def _cases(results: Results, study: StudyRecord) -> tuple[list[str], list[_Section], list[int]]:
    reviewed = review_cases(results, study)
    sections = [
        _Section("Tuning", case_figures(reviewed), case_tables(reviewed)),
        _Section("The race", course_figures(results, study), [_split(study.training, study.test)]),
    ]
    winners = [index for index, arm in enumerate(results.arms) if arm.variant in study.winners]
    return joint_lines(results.campaign, reviewed), sections, winners


def _best_solution(results: Results, arms: list[int], folder: Path) -> dict[str, str] | None:
    """The best run on the last instance that has one, drawn by its own solver."""
    runs = results.runs[~results.runs["is_foreign"]]
    store = results.campaign.store
    if all(solver["spec"].startswith('{"') for solver in results.manifest["solvers"].values()):
        return None  # programs draw nothing, and finding one may build it
    if (solved := runs[(runs["status"] == "ok") & runs["arm"].isin(arms) & runs.get("in_time", True)]).empty:
        return None
    best = (
        solved[solved["instance"] == solved["instance"].iloc[-1]].sort_values(["loss", "loss2"], kind="stable").iloc[0]
    )
    key = pa.array([best["key"]], pa.string())
    caption = f"The best run on {best['instance']}: {results.measure.name} {best['objective']:.12g}, "
    caption += f"by {results.arms[best['arm']].label}, key {best['key'][:12]}."
    try:
        found, instance = origins_of(store, pa.Table.from_batches(store.scan("runs", key)).to_pylist()[0])
        if not found.draws_plots:
            return None
        if not (batch := next(store.scan("solutions", key), None)):
            return {"caption": f"{caption} Its solution is not in the store."}
        solution = json.loads(batch["solution"][0].as_py())
        for suffix in ("pdf", "svg"):
            with found.imports:
                found.solver.plot(instance.content(), solution, folder / f"best-solution.{suffix}")
        picture = (folder / "best-solution.svg").read_bytes()
    except Exception as error:  # a solver's own code, or its files, must not cost the whole report
        return {"caption": f"{caption} It cannot be drawn: {error}"}
    if len(picture) > _LARGEST_SOLUTION_PLOT:
        return {"caption": f"{caption} Its plot is too large for this page: see best-solution.svg."}
    return {"caption": caption, "picture": base64.b64encode(picture).decode()}
