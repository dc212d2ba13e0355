"""A wrapper, called as SMAC and ParamILS call it."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from sweep.api import Outcome, Parameters
from sweep.programs.calling import UNSURE, ProgramFailed, call, ending_of
from sweep.programs.output.numbers import number
from sweep.programs.runners.parameters import ParameterFile
from sweep.programs.runners.solver import Line, RunnerSolver
from sweep.programs.smac.parameters import read_configuration_space
from sweep.programs.solver import fill

_RESULT = re.compile(
    r"^\s*(?:Final\s+)?Result\s+(?:for\s+\w+|of\s+(?:this\s+)?(?:algorithm\s+run|wrapper))\s*:(.*)", re.M | re.I
)
_SOLVED = ("SAT", "UNSAT", "SUCCESS", "SATISFIABLE", "UNSATISFIABLE")
_UNSOLVED = ("TIMEOUT", "MEMOUT")
_PLACEHOLDERS = (0, -1)  # that wrappers print where they have no quality
_CRASH_COST = 2**31 - 1  # SMAC's own placeholder
_FIELDS = ("status", "runtime", "runlength", "cost")


class SmacSolver(RunnerSolver):
    """A SMAC wrapper."""

    def read_space(self, files: list[Path]) -> ParameterFile:
        return read_configuration_space(files[0])

    def conventions(self) -> list[Any]:
        return ["smac", self._convention.runtime]

    def switches(self, params: Parameters) -> list[str]:
        """No shell reads them."""
        return [word for own, value in self.space.values(params) for word in (own.switch, value)]

    def solve(self, instance: Line, params: Parameters, seed: int) -> Outcome:
        name, *specifics = self.words_for(instance)
        values = {
            "instance": [name, " ".join(specifics) or "0"],
            "seed": seed % 2**31,
            "targetRunnerArgs": self.switches(params),
        }
        code, output = call(fill(self._command, values), self.directory())
        if not (lines := _RESULT.findall(output)):
            self.require_success(code, output)
            raise ProgramFailed(f"The wrapper printed no line “Result for SMAC: ...”.{ending_of(output)}")
        answer = _answer(lines[-1].strip())
        status = str(answer.get("status")).upper()
        if status not in _SOLVED + _UNSOLVED:
            raise ProgramFailed(f"The wrapper reported {status}.{ending_of(output)}")
        time = number(answer.get("runtime"), "The wrapper's runtime")
        metrics = {"time": time}
        if status in _SOLVED:
            cost = time if self._convention.runtime else number(answer.get("cost"), "The wrapper's quality")
            return Outcome(cost, metrics=metrics, repeatable=not self._convention.runtime)
        with suppress(ProgramFailed):  # a search that runs until the cutoff has a quality all the same
            cost = number(answer.get("cost"), "")
            if not self._convention.runtime and cost not in _PLACEHOLDERS and abs(cost) < _CRASH_COST:
                return Outcome(cost, metrics=metrics | {UNSURE: 1}, repeatable=False)
        return Outcome(status="timeout", message=f"The wrapper reported {status}.", metrics=metrics)


def _answer(text: str) -> dict[str, Any]:
    """The classic fields, or the JSON that AClib's wrappers print."""
    if not text.startswith("{"):
        return dict(zip(_FIELDS, (field.strip() for field in text.split(",")), strict=False))
    try:
        return dict(json.loads(text))
    except ValueError:
        raise ProgramFailed(f"The wrapper's result is not JSON: {text[:200]}") from None
