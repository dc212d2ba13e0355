"""CaDiCaL through PySAT, with 42 of its options, on random 3-SAT. The objective is the count of propagations."""

import random
from typing import Any

from pydantic import create_model
from pysat.solvers import Cadical195

from sweep import Outcome, Parameters, Solver, parameter

_VARIABLES = 115
_CLAUSES = 520
_MOST_CONFLICTS = 6000
_ON = (
    "bump bumpreason chronoreusetrail decompose deduplicate eagersubsume elim inprocessing lucky minimize phase probe "
    "reduce rephase restart restartreusetrail score stabilize subsume ternary transred vivify walk"
)
_OFF = "block cover forcephase reverse shuffle stabilizeonly"
# The default, and the two ends of a logarithmic range.
_RANGES = {
    "bumpreasondepth": (1, 1, 3),
    "elimint": (2000, 50, 5000),
    "emagluefast": (33, 3, 300),
    "emaglueslow": (100_000, 300, 300_000),
    "minimizedepth": (1000, 1, 1000),
    "reduceint": (300, 10, 3000),
    "reducetarget": (75, 10, 100),
    "reducetier1glue": (2, 1, 8),
    "reducetier2glue": (6, 2, 20),
    "rephaseint": (1000, 20, 5000),
    "restartint": (2, 1, 500),
    "restartmargin": (10, 1, 100),
    "scorefactor": (950, 500, 1000),
}
_FIELDS: dict[str, Any] = {
    **{name: (bool, parameter(name in _ON.split(), tune=(False, True))) for name in f"{_ON} {_OFF}".split()},
    **{name: (int, parameter(default, tune=(low, high), log=True)) for name, (default, low, high) in _RANGES.items()},
}


class Cadical(Solver[list[list[int]], Any]):
    parameters = create_model("Options", __base__=Parameters, **_FIELDS)

    def generate(self, name: str) -> list[list[int]]:
        rng = random.Random(name)
        picks = (rng.sample(range(1, _VARIABLES + 1), 3) for _ in range(_CLAUSES))
        return [[rng.choice((-1, 1)) * variable for variable in pick] for pick in picks]

    def solve(self, instance: list[list[int]], params: Any, seed: int) -> Outcome:
        with Cadical195() as cadical:
            cadical.configure({name: int(value) for name, value in params} | {"seed": seed % 2_000_000_000})
            cadical.append_formula(random.Random(seed).sample(instance, len(instance)))
            cadical.conf_budget(_MOST_CONFLICTS)
            is_decided = cadical.solve_limited() is not None
            return Outcome((1 + cadical.accum_stats()["propagations"]) * (1 if is_decided else 3))
