"""Numbers as programs print them, and as a user's patterns find them."""

import re
from typing import Any

from sweep.programs.calling import ProgramFailed

NOT_FINITE = r"[-+]?(?i:infinity|inf|nan(?:\(\w*\))?|1\.#(?:INF|IND|QNAN)0*)"
_NUMBER = rf"[-+]?\.?\d.*|{NOT_FINITE}"
_NO_VALUE = r"(?i:none|null|nil|n/?a|unknown|undefined|infeasible|unbounded|error|failed|-+|\?+)\W*"
_GOES_ON = re.compile(r"[\d.](\d|\.\d|\.?[eEdD][-+]?\d|\.?#[IQ])")  # from the last letter that was taken
_BEGAN_EARLIER = re.compile(r"(\d|\d\.|\d[eE][-+]|[\s:=]\.)$")
_SIGN = re.compile(r"(^|[\s:=(])[-−]$")
_LOOK_BACK = 4  # characters
# The pieces of a regular expression that tell where its groups are.
_PIECES = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\((?:\?P<\w+>|\?)?|\)", re.DOTALL)
_LONGEST_QUOTE = 300


def number(value: Any, what: str) -> float:
    if isinstance(value, str) and re.fullmatch(NOT_FINITE, value := value.strip()):
        return float(f"{'-' * value.startswith('-')}inf" if "inf" in value.lower() else "nan")
    try:
        if not isinstance(value, bool):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ProgramFailed(f"{what} is {value!r:.80}, which is not a number such as 12.5")


def line_at(text: str, position: int) -> str:
    start = text.rfind("\n", 0, position) + 1
    return text[max(start, position - _LONGEST_QUOTE) : position + _LONGEST_QUOTE].partition("\n")[0].strip()


def number_in(match: re.Match[str], group: int | str, what: str) -> float:
    """The number that a group has matched, unless that is only a part of what the program printed."""
    text = match.string
    start = match.start(group)
    pattern = match.re.pattern
    if _stops_early(match, match.end(group)) or _starts_late(match, start):
        raise ProgramFailed(
            f"The pattern {pattern} takes {match[group]}, which is only a part of the number in the line "
            f"“{line_at(text, start)}”. Let it take the whole number, as (\\S+) does."
        )
    try:
        return number(match[group], what)
    except ProgramFailed as error:
        raise ProgramFailed(f"{error}. The line is “{line_at(text, start)}”.") from None


def _stops_early(match: re.Match[str], end: int) -> bool:
    """A comma may be no part of the number, and then the pattern can say so."""
    text = match.string
    is_grouped = re.match(r"\d[,'_]\d", text[end - 1 : end + 2]) and text[end] not in match.re.pattern
    return bool(is_grouped or _GOES_ON.match(text, end - 1))


def _starts_late(match: re.Match[str], start: int) -> bool:
    """The same holds for a minus."""
    before = match.string[max(0, start - _LOOK_BACK) : start]
    lacks_sign = _SIGN.search(before) and not re.search(r"-\??\(", match.re.pattern)
    return bool(match.string[start].isdigit() and (lacks_sign or _BEGAN_EARLIER.search(before)))


def last_number(pattern: str, output: str) -> float | None:
    """What the pattern's one group matches last, unless a later line of the same form has something else there."""
    matches = list(re.finditer(pattern, output, re.MULTILINE))
    if not matches:
        return None
    last = matches[-1]
    start, end = _span_of_group(pattern)
    has_label = bool(re.search(r"(?<!\\)[^\W\d]", pattern[:start]))
    loosened = re.compile(rf"{pattern[:start]}[^\S\n]*(\S+){pattern[end:]}", re.MULTILINE)
    for later in loosened.finditer(output, last.end()):
        is_value = re.fullmatch(f"{_NUMBER}|{_NO_VALUE}" if has_label else NOT_FINITE, later[1] or "")
        if is_value and "\n" in output[last.end(1) : later.start(1)]:
            raise ProgramFailed(
                f"The pattern {pattern} does not take the value in the line “{line_at(output, later.start(1))}”, "
                "and an earlier line is no result. Let it take any value, as (\\S+) does."
            )
    if not last[1]:
        raise ProgramFailed(f"The pattern {pattern} finds no number in the line “{line_at(output, last.start())}”.")
    return number_in(last, 1, "The objective")


def _span_of_group(pattern: str) -> tuple[int, int]:
    """Where its capturing group opens and closes."""
    opened = []
    for piece in _PIECES.finditer(pattern):
        if piece[0].startswith("("):
            opened.append(piece)
        elif piece[0] == ")" and opened and (opening := opened.pop())[0] != "(?":
            return opening.start(), piece.end()
    return 0, len(pattern)
