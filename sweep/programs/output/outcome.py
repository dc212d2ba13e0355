"""From what a program printed or wrote to an outcome."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sweep.api import OperatorStatistics, Outcome, TracePoint, report_progress
from sweep.api.reporting import ThinnedTrace
from sweep.messages.errors import suggest
from sweep.programs.calling import ProgramFailed, ending_of
from sweep.programs.description import NO_OBJECTIVE, TRACE_GROUPS, Description
from sweep.programs.output.answers import Answer, last_answer
from sweep.programs.output.numbers import last_number, number, number_in

_COUNTS = ("calls", "best", "better", "accepted", "rejected")
_LARGEST_INTEGERS = (2**31 - 1, 2**31, 2.14748e9, 2**32 - 1, 4.29497e9)  # of 32 bits, also as %g prints them
_TRACE_FORM = 'Print a list of [iteration, seconds, best], or of objects with those keys. Each may add "current".'
_OPERATORS_FORM = 'Print a list such as [{"operator": "shaw", "role": "destroy", "calls": 90, "seconds": 0.2}]'


@dataclass(frozen=True)
class ProgramOutcome(Outcome):
    attributes: Mapping[str, float | str] = field(default_factory=dict)  # of the instance, which only it can read


def read_outcome(description: Description, output: str, written: str | None, seconds: float) -> Outcome:
    """`written` is the content of the file that {solution} stood for, if the program made it."""
    way, text = description.reading
    found = Answer({}, 0)
    if way == "pattern":
        found = Answer({}, last_number(text, output))
    elif way != NO_OBJECTIVE:
        found = last_answer(text, output) or last_answer(text, written or "") or Answer({})
    answer, objective, ending = found
    if ending != "ok":
        return Outcome(status=ending, message=str(answer.get("message", "")))
    if objective is None:
        wanted = f"matches {text}" if way == "pattern" else f"is JSON with the key {text}"
        advice = "If only its time counts, give it `objective: none`."
        raise ProgramFailed(f"Nothing that the program printed {wanted}. {advice}{ending_of(output)}")
    if abs(number(objective, "The objective")) in _LARGEST_INTEGERS:
        raise ProgramFailed(f"The objective is {objective}, which stands for no solution. Give such a run a status.")
    solution = answer.get("solution") if written is None else written
    metrics = answer.get("metrics")
    trace = _trace(description.trace, output, seconds) if description.trace else _points(answer.get("trace") or [])
    return ProgramOutcome(
        number(objective, "The objective"),
        output if solution is None and description.check else solution,
        metrics={name: number(value, name) for name, value in metrics.items()} if isinstance(metrics, dict) else {},
        trace=ThinnedTrace(trace).points,
        repeatable=answer.get("repeatable") is not False,
        objective2=number(answer["objective2"], "objective2") if "objective2" in answer else None,
        operators=_operators(answer.get("operators") or []),
        attributes=_attributes(answer.get("attributes") or {}),
    )


def _points(listed: Any) -> list[TracePoint]:
    if not isinstance(listed, list):
        raise ProgramFailed(f"trace is {listed!r:.80}. {_TRACE_FORM}")
    return list(map(_point, listed))


def _point(entry: Any) -> TracePoint:
    try:
        iteration, seconds, best, current = TracePoint(**entry) if isinstance(entry, dict) else TracePoint(*entry)
        return TracePoint(int(iteration), float(seconds), float(best), None if current is None else float(current))
    except (TypeError, ValueError, OverflowError):
        raise ProgramFailed(f"A point of the trace is {entry!r:.80}. {_TRACE_FORM}") from None


def _operators(listed: Any) -> list[OperatorStatistics]:
    """From a list of objects, or from one object that has them by their names."""
    if isinstance(listed, dict) and all(isinstance(entry, dict) for entry in listed.values()):
        listed = [{"operator": name} | entry for name, entry in listed.items()]
    if not isinstance(listed, list) or not all(isinstance(entry, dict) for entry in listed):
        raise ProgramFailed(f"operators is {listed!r:.80}. {_OPERATORS_FORM}")
    return list(map(_operator, listed))


def _operator(entry: dict[str, Any]) -> OperatorStatistics:
    fields = OperatorStatistics._fields
    if not isinstance(name := entry.get("operator", entry.get("name")), str):
        raise ProgramFailed(f"One of the operators has no name: {entry!r:.80}. {_OPERATORS_FORM}")
    for key in sorted(entry.keys() - {"name", *fields}):
        raise ProgramFailed(f"The operator {name} has the key {key}, which is not known. {suggest(key, fields)}")
    calls, best, better, accepted, rejected = (int(_amount(entry.get(key, 0), f"{key} of {name}")) for key in _COUNTS)
    if not isinstance(weights := entry.get("weights") or [], list):
        raise ProgramFailed(
            f"weights of {name} is {weights!r:.80}. Print a list, with one for each point of the trace."
        )
    return OperatorStatistics(
        *(name, str(entry.get("role", "")), calls, best, better, accepted, rejected),
        weights=[number(weight, f"A weight of {name}") for weight in weights],
        seconds=None if entry.get("seconds") is None else _amount(entry["seconds"], f"seconds of {name}"),
    )


def _amount(value: Any, what: str) -> float:
    if not 0 <= (amount := number(value, what)) < math.inf:
        raise ProgramFailed(f"{what} is {value!r:.80}, but must be finite and not negative.")
    return amount


def _attributes(given: Any) -> dict[str, float | str]:
    if not isinstance(given, dict) or any(isinstance(value, list | dict) for value in given.values()):
        raise ProgramFailed(f'attributes is {given!r:.80}. Print numbers or words by name, as in {{"trains": 20}}')
    return {name: value for name, value in given.items() if value is not None}


class TraceFollower:
    """Reports a program's progress from its output, while it runs."""

    def __init__(self, pattern: str) -> None:
        self._pattern = pattern
        self._count = 0

    def __call__(self, lines: str) -> None:
        for point in _trace(self._pattern, lines, None, self._count):
            self._count += 1
            report_progress(point.iteration, point.best, point.current, seconds=point.seconds)


def _trace(pattern: str, output: str, seconds: Any, first: int = 0) -> list[TracePoint]:
    """Where the lines give no time, all that is known is that each came by `seconds`. `first` counts earlier lines."""
    points = []
    for count, match in enumerate(re.finditer(pattern, output, re.MULTILINE), first):
        groups = [name for name, text in match.groupdict().items() if text]
        found = {name: number_in(match, name, f"The trace's {name}") for name in groups}
        iteration, time, best, current = map(found.get, TRACE_GROUPS)
        if best is not None:
            iteration = count if iteration is None else iteration
            points.append(TracePoint(int(iteration), seconds if time is None else time, best, current))
    return points
