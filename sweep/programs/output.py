"""From what a program printed or wrote to an outcome."""

import json
import re
from typing import Any

from sweep.api import Outcome, TracePoint, report_progress
from sweep.api.reporting import ThinnedTrace
from sweep.programs.calling import ProgramFailed, ending_of
from sweep.programs.description import NO_OBJECTIVE, TRACE_GROUPS, Description


def read_outcome(description: Description, output: str, written: str | None, seconds: float) -> Outcome:
    """`written` is the content of the file that {solution} stood for, if the program made it."""
    way, text = description.reading
    answer: dict[str, Any] = {}
    objective: Any = 0
    if way == "pattern":
        matches = re.findall(text, output, re.MULTILINE)
        objective = matches[-1] if matches else None
    elif way != NO_OBJECTIVE:
        answer, objective = _last_answer(text, output, written)
    if answer.get("status") in ("infeasible", "timeout"):
        return Outcome(status=answer["status"], message=str(answer.get("message", "")))
    if objective is None:
        wanted = f"matches {text}" if way == "pattern" else f"is JSON with the key {text}"
        advice = "If only its time counts, give it `objective: none`."
        raise ProgramFailed(f"Nothing that the program printed {wanted}. {advice}{ending_of(output)}")
    solution = answer.get("solution") if written is None else written
    metrics = answer.get("metrics")
    trace = _trace(description.trace, output, seconds) if description.trace else answer.get("trace") or []
    return Outcome(
        number(objective, "The objective"),
        output if solution is None and description.check else solution,
        metrics={name: number(value, name) for name, value in metrics.items()} if isinstance(metrics, dict) else {},
        trace=ThinnedTrace(trace).points,
        repeatable=answer.get("repeatable") is not False,
        objective2=number(answer["objective2"], "objective2") if "objective2" in answer else None,
    )


def number(value: Any, what: str) -> float:
    try:
        if not isinstance(value, bool):
            return float(value)
    except (TypeError, ValueError):
        pass
    raise ProgramFailed(f"{what} is {value!r:.80}, which is not a number such as 12.5")


def _last_answer(key: str, output: str, written: str | None) -> tuple[dict[str, Any], Any]:
    """The last JSON object that starts a line and has the key or a status; else the written file's."""
    decoder = json.JSONDecoder()
    for text in (output, written or ""):
        for start in reversed([match.end() for match in re.finditer(r"^[ \t]*(?=\{)", text, re.MULTILINE)][-10_000:]):
            try:
                value = answer = decoder.raw_decode(text, start)[0]
            except (ValueError, RecursionError):
                continue
            for step in [key] if key in answer else key.split("."):
                value = value.get(step) if isinstance(value, dict) else None
            nested = start and text[start - 1] != "\n" and re.search(r"^\{\s*$", text[:start], re.MULTILINE)
            if not nested and (value is not None or answer.get("status") in ("infeasible", "timeout")):
                return answer, value
    return {}, None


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
        found = {name: number(text, f"The trace's {name}") for name, text in match.groupdict().items() if text}
        iteration, time, best, current = map(found.get, TRACE_GROUPS)
        if best is not None:
            iteration = count if iteration is None else iteration
            points.append(TracePoint(int(iteration), seconds if time is None else time, best, current))
    return points
