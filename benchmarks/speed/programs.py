"""MiniSat and HiGHS as programs, with generated instances. They need `minisat` and `highs` on PATH."""

import random
from pathlib import Path
from typing import Any

import yaml

from benchmarks.measuring import CONFIGS

_VARIABLES = 175
_CLAUSES = 753
_ITEMS = 18
_RESOURCES = 3

# HiGHS takes its options from a file.
_HIGHS_SCRIPT = """#!/bin/sh
model=$1; shift
printf '%s\\n' threads=1 output_flag=false "$@" > options.txt
exec highs --options_file options.txt "$model"
"""
_ON = ["true", "false"]
_OFF = ["false", "true"]
_HIGHS_OPTIONS: dict[str, Any] = {
    "presolve": ["on", "off"],
    "mip_heuristic_effort": {"default": 0.05, "from": 0.001, "to": 1.0, "log": True},
    "mip_heuristic_run_rins": _ON,
    "mip_heuristic_run_rens": _ON,
    "mip_heuristic_run_root_reduced_cost": _ON,
    "mip_heuristic_run_feasibility_jump": _ON,
    "mip_heuristic_run_shifting": _OFF,
    "mip_heuristic_run_zi_round": _OFF,
    "mip_allow_restart": _ON,
    "mip_detect_symmetry": _ON,
    "mip_pscost_minreliable": {"default": 8, "from": 0, "to": 100},
    "mip_lp_age_limit": {"default": 10, "from": 1, "to": 1000, "log": True},
    "mip_pool_age_limit": {"default": 30, "from": 1, "to": 1000, "log": True},
    "mip_pool_soft_limit": {"default": 10_000, "from": 1, "to": 100_000, "log": True},
}


def minisat(folder: Path) -> dict[str, Any]:
    """As the example describes it."""
    return yaml.safe_load((CONFIGS / "sat" / "minisat.yaml").read_text())["solver"]


def formula(rng: random.Random) -> str:
    """Random 3-SAT at the threshold."""
    lines = [f"p cnf {_VARIABLES} {_CLAUSES}"]
    for _ in range(_CLAUSES):
        literals = [rng.choice((-1, 1)) * variable for variable in rng.sample(range(1, _VARIABLES + 1), 3)]
        lines.append(" ".join(map(str, [*literals, 0])))
    return "\n".join(lines) + "\n"


def highs(folder: Path) -> dict[str, Any]:
    script = folder / "highs.sh"
    script.write_text(_HIGHS_SCRIPT)
    script.chmod(0o755)
    options = [f"{name}={{{name}}}" for name in _HIGHS_OPTIONS]
    command = [str(script), "{instance}", "random_seed={seed}", *options]
    return {"command": command, "parameters": _HIGHS_OPTIONS, "objective": "none"}


def knapsack(rng: random.Random) -> str:
    """With several resources, and profits that follow the weights, in the LP format."""
    weights = [[rng.randint(1, 1000) for _ in range(_ITEMS)] for _ in range(_RESOURCES)]
    profits = [sum(column) // _RESOURCES + rng.randint(1, 500) for column in zip(*weights, strict=True)]
    rows = [f"{_weighted_sum(row)} <= {sum(row) // 2}" for row in weights]
    items = " ".join(f"x{item}" for item in range(_ITEMS))
    return "\n".join(["Maximize", _weighted_sum(profits), "Subject To", *rows, "Binary", items, "End", ""])


def _weighted_sum(factors: list[int]) -> str:
    return " + ".join(f"{factor} x{item}" for item, factor in enumerate(factors))
