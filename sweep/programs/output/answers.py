"""A program's answer in JSON, and the status that it gives."""

import json
import re
from typing import Any, Literal, NamedTuple

from sweep.programs.calling import ProgramFailed
from sweep.programs.output.numbers import NOT_FINITE, line_at, number

Ending = Literal["ok", "infeasible", "timeout"]

_SOLVED = """ok optimal optimum suboptimal feasible solved success successful succeeded sat satisfiable satisfied
    done finished complete completed converged optimumfound optimalsolution locallysolved"""
_ENDINGS: dict[str, Ending] = {
    **dict.fromkeys(_SOLVED.split(), "ok"),
    **dict.fromkeys(("infeasible", "unsat", "unsatisfiable"), "infeasible"),
    **dict.fromkeys(("timeout", "timedout"), "timeout"),
}
_STRING_OR_NOT_FINITE = re.compile(rf'"(?:[^"\\\n]|\\.)*"|(?<=[\s:,\[])({NOT_FINITE})(?=\s*[,\]}}])')
_MOST_OBJECTS = 10_000  # the last ones, among which the answer is looked for


class Answer(NamedTuple):
    fields: dict[str, Any]
    objective: Any = None
    ending: Ending = "ok"


def last_answer(key: str, text: str) -> Answer | None:
    """The last object that starts a line and has the key, or says that there is no solution.

    Raises if anything after it may have been meant as the answer.
    """
    if re.search(r"(?i)inf|nan|#IND", text):
        text = _STRING_OR_NOT_FINITE.sub(_as_python_reads_it, text)
    starts = [match.end() for match in re.finditer(r"^[ \t]*(?=\{)", text, re.MULTILINE)]
    outermost = re.search(r"^\{\s*$", text, re.MULTILINE)  # indented objects that follow it are inside others
    unread = len(text)  # from here on, the text has been looked at
    for start in reversed(starts[-_MOST_OBJECTS:]):
        if outermost and start > outermost.start() and text[start - 1] != "\n":
            continue
        try:
            fields, end = json.JSONDecoder().raw_decode(text, start)
        except (ValueError, RecursionError):
            continue
        _require_no_answer(key, text, end, unread)
        unread = start
        if answer := _answer_in(fields, key, line_at(text, start)):
            return answer
    _require_no_answer(key, text, 0, unread)
    return None


def _as_python_reads_it(match: re.Match[str]) -> str:
    return json.dumps(number(match[1], "")) if match[1] else match[0]


def _require_no_answer(key: str, text: str, start: int, end: int) -> None:
    """Of a stretch that is not JSON."""
    names = "|".join(map(re.escape, {key, key.rpartition(".")[2]}))
    looks_like_one = re.compile(rf"""["']({names})["']\s*:|[{{,]\s*({names})\s*:.*\}}""")
    is_cut_off = re.compile(r'^[ \t]*\{"[^}\n]*\s*\Z', re.MULTILINE)
    if found := looks_like_one.search(text, start, end) or is_cut_off.search(text, start if end == len(text) else end):
        raise ProgramFailed(
            f"The line “{line_at(text, found.start())}” looks like the answer, but cannot be read as JSON. "
            "Print one whole object, from the start of a line."
        )


def _answer_in(fields: dict[str, Any], key: str, line: str) -> Answer | None:
    *steps, name = [key] if key in fields else key.split(".")
    holder: Any = fields
    for step in steps:
        holder = holder.get(step) if isinstance(holder, dict) else None
    holder = holder if isinstance(holder, dict) else {}
    statuses = [value for own in (fields, holder) for title, value in own.items() if title.casefold() == "status"]
    endings = [_ending(status, line) for status in statuses if status is not None]
    for ending in endings:
        if ending != "ok":
            return Answer(fields, ending=ending)
    if name not in holder and isinstance(fields.get("error"), str) and fields["error"]:
        raise ProgramFailed(f"The program has reported an error, in the line “{line}”.")
    if name in holder and holder[name] is None:
        raise ProgramFailed(f'The line “{line}” has no objective. Print a number, or "status": "infeasible".')
    return Answer(fields, holder[name]) if name in holder else None


def _ending(status: Any, line: str) -> Ending:
    if not (ending := _ENDINGS.get(re.sub(r"[\s_-]", "", str(status)).casefold())):
        raise ProgramFailed(
            f"The status {status!r:.80} is not known to mean a solution. The line is “{line}”. "
            "Print ok, infeasible or timeout, or give that key another name."
        )
    return ending
