"""Draws the manual's pictures: a plan of each railway problem, and three diagrams."""

from pathlib import Path
from typing import Any

import numpy as np

import sweep
from solvers.base.figures import COLOURS, drawing

ROOT = Path(__file__).parents[2]
PICTURES = ROOT / "docs" / "pictures"
BLUE, GREEN, ORANGE = COLOURS[:3]
PLANS = {
    "line": ("line", ROOT / "configs/own-line/line.yaml"),
    "yard": ("yard", "CY-5"),
    "tram": ("tram", ROOT / "configs/own-tram/tram.yaml"),
    "paths": ("paths-alns", ROOT / "configs/own-paths/paths.yaml"),
    "periodic": ("periodic-alns", ROOT / "configs/own-periodic/periodic.yaml"),
    "events": ("periodic-alns", "EVENTS-9"),
}


def draw_race() -> None:
    """A made-up race. A plus is a run in which the challenger beat the elites."""
    rows = {"elites": "oooooooo", "challenger 1": "-", "challenger 2": "+--", "challenger 3": "++-+++-+"}
    notes = ["have run on every pair", "is dropped at once", "is dropped once it is behind", "is ahead, and joins them"]
    colours = {"o": "0.6", "+": GREEN, "-": ORANGE}
    with drawing(PICTURES / "race.svg", 8, 2.4) as figure:
        axes = figure.subplots()
        for row, (runs, note) in enumerate(zip(rows.values(), notes, strict=True)):
            for step, run in enumerate(runs):
                axes.plot(8 - step, row, "s", color=colours[run], markersize=18)
                axes.text(8 - step, row, {"+": "+", "-": "−"}.get(run, ""), color="white", ha="center", va="center")
            axes.text(8.6, row, note, va="center")
        axes.set(xlim=(0.4, 12), ylim=(3.6, -0.6), xticks=range(1, 9))
        axes.set_xlabel("pairs of an instance and a seed, from the oldest to the newest", loc="left")
        axes.set_yticks(range(len(rows)), list(rows))


def draw_verdict() -> None:
    """Made-up changes, on which the count of instances and the average disagree."""
    cases = {
        "Better:\nit wins most instances, and on average": [-9, -7, -6, -5, -5, -4, -3, -3, -2, -1, 1, 2],
        "Mixed:\nit wins most, but loses on average": [-4, -4, -3, -3, -3, -2, -2, -2, -1, -1, -1, 45],
    }
    with drawing(PICTURES / "verdict.svg", 8, 2.6) as figure:
        for axes, (title, changes) in zip(figure.subplots(1, 2, sharey=True), cases.items(), strict=True):
            average = 100 * np.expm1(np.log1p(np.array(changes) / 100).mean())
            axes.bar(range(len(changes)), changes, color=[GREEN if change < 0 else ORANGE for change in changes])
            axes.axhline(0, color="0.3", linewidth=0.6)
            axes.axhline(average, color=BLUE, linestyle="--", label=f"average {average:+.1f}%")
            axes.set(title=title, xticks=[], xlabel="instances", ylabel="change of the objective, %")
            axes.label_outer()
            axes.legend(frameon=False, loc="upper left")


def draw_architecture() -> None:
    boxes = {
        "cli, verbs": (1, 2.2, "commands and\nPython functions"),
        "campaign": (1, 1.1, "config to runs\nand their keys"),
        "programs, code": (1, 0, "find and hash\na solver's code"),
        "tuning, ablation": (3.2, 2.2, "decide which\nruns to ask for"),
        "driver": (3.2, 1.1, "gets the runs that\nthe store lacks"),
        "execute": (3.2, 0, "makes runs,\nhere or on Ray"),
        "verdict": (5.4, 2.2, "statistics\nand verdicts"),
        "store": (5.4, 1.1, "Parquet tables"),
        "api": (5.4, 0, "the solver contract"),
        "reporting": (7.6, 2.2, "tables, figures\nand the report"),
        "tracking": (7.6, 1.1, "the mirror\nin MLflow"),
        "solvers": (7.6, 0, "railway problems\nand the ALNS engine"),
    }
    links = [
        ("cli, verbs", "campaign"),
        ("cli, verbs", "tuning, ablation"),
        ("programs, code", "campaign"),
        ("campaign", "driver"),
        ("tuning, ablation", "driver"),
        ("driver", "execute"),
        ("execute", "driver"),
        ("driver", "store"),
        ("store", "verdict"),
        ("verdict", "reporting"),
        ("store", "tracking"),
        ("execute", "api"),
        ("api", "solvers"),
    ]
    with drawing(PICTURES / "architecture.svg", 8, 3.6) as figure:
        axes = figure.subplots()
        drawn: dict[str, Any] = {}
        for name, (x, y, job) in boxes.items():
            style = {"boxstyle": "round,pad=0.5", "facecolor": "#e8f0f8", "edgecolor": BLUE}
            drawn[name] = axes.text(x, y, f"{name.upper()}\n{job}", ha="center", va="center", bbox=style)
        for tail, head in links:
            arrow = {"arrowstyle": "->", "patchA": drawn[tail].get_bbox_patch(), "patchB": drawn[head].get_bbox_patch()}
            axes.annotate("", boxes[head][:2], boxes[tail][:2], arrowprops=arrow)
        axes.set(xlim=(0, 8.6), ylim=(-0.5, 2.7))
        axes.axis("off")


if __name__ == "__main__":
    draw_race()
    draw_verdict()
    draw_architecture()
    for picture, (solver, instance) in PLANS.items():
        sweep.solve(solver, instance, plot=PICTURES / f"{picture}.svg")
