"""Where a campaign's results come from, in words: the solvers' commits and builds, and the machines."""

import json
from typing import Any

import pyarrow as pa

from sweep.messages.wording import listed
from sweep.verdict.results import Results


def provenance_lines(results: Results) -> list[str]:
    solvers = results.manifest["solvers"]
    lines = []
    for name, solver in solvers.items():
        variants = [f"“{variant}”" for variant in solver.get("variants", ()) if variant]
        subject = f"The solver of {listed(variants)}" if variants and len(solvers) > 1 else name
        if facts := _facts_of(solver):
            lines.append(f"{subject} {' and '.join(facts)}.")
    if processors := _processors(results):
        lines.append(f"The runs were made on {', '.join(processors)}.")
    return lines


def _facts_of(solver: dict[str, Any]) -> list[str]:
    facts = []
    if commit := solver.get("commit"):
        state = "with uncommitted changes" if commit["is_dirty"] else "with no uncommitted changes"
        facts.append(f"is commit {commit['id']}" if "revision" in solver else f"is at commit {commit['id']}, {state},")
    if build := solver.get("build"):
        facts.append(f"was built by “{build}”")
    return [*facts[:-1], facts[-1].removesuffix(",")] if facts else []


def _processors(results: Results) -> list[str]:
    keys = pa.array(results.runs["key"].unique().tolist(), pa.string())
    origins = results.campaign.store.read("runs", keys, ["origin"], encoded=["origin"])["origin"]
    texts = {text for chunk in origins.chunks for text in chunk.unique().to_pylist()}
    return sorted({json.loads(text).get("processor") or "a CPU that was not recorded" for text in texts})
