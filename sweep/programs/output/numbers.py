"""Numbers as programs print them, and as a user's patterns find them."""

import re
from typing import Any

from sweep.messages.wording import without_colours
from sweep.programs.calling import ProgramFailed

NOT_FINITE = r"[-+]?(?i:infinity|inf|nan(?:\(\w*\))?|1\.#(?:INF|IND|QNAN)0*)"
_NUMBER = rf"[-+−]?\.?\d.*|{NOT_FINITE}"
_NO_VALUE = r"(?i:none|null|nil|n/?a|unknown|undefined|infeasible|unbounded|error|failed|-+|\?+)\W*"
_GOES_ON = re.compile(r"[\d.](\d|\.\d|\.?[eEdD][-+]?\d|\.?#[IQ])")  # from the last letter that was taken
_BEGAN_EARLIER = re.compile(r"(\d|\d\.|\d[eE][-+]|[\s:=]\.)$")
_SIGN = re.compile(r"(^|[\s:=(])[-−]$")
_BLANKS_AT_END = re.compile(r"((?<!\\) [*+?]?|\\[st][*+?]?)+$")  # of a pattern
_WORD_END = r"\b"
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
    rest = without_colours(
        output[last.end() :].partition("\n")[2] if output[last.end() - 1 :][:1] != "\n" else output[last.end() :]
    )
    if later := _later_value(pattern, rest):
        raise ProgramFailed(
            f"The pattern {pattern} does not match the line “{line_at(rest, later.start(1))}”, and an earlier line is "
            "no result. Widen it; (\\S+) takes any value."
        )
    if not last[1]:
        raise ProgramFailed(f"The pattern {pattern} finds no number in the line “{line_at(output, last.start())}”.")
    return number_in(last, 1, "The objective")


def _later_value(pattern: str, text: str) -> re.Match[str] | None:
    """A place where the words before the pattern's group are followed by a value, whatever comes after that."""
    start, end = _span_of_group(pattern)
    label = _BLANKS_AT_END.sub("", pattern[:start])
    if not re.search(r"(?<!\\)[^\W\d]", re.sub(r"\(\?\w+\)|\[[^\]]*\]", "", label)):
        form, value = rf"{pattern[:start]}(\S+){pattern[end:]}", NOT_FINITE
    else:
        label = re.sub(r"^(\(\?\w+\))?\^", lambda found: rf"{found[1] or ''}^[^\w\n]*", label)
        form = rf"{label}{_WORD_END if label[-1].isalnum() and label != pattern[:start] else ''}[^\S\n]*(\S*)"
        value = f"{_NUMBER}|{_NO_VALUE}" + "|" * label.endswith((":", "="))
    try:
        found = re.finditer(form, text, re.MULTILINE)
    except re.error:  # its group lies within another
        found = re.finditer(rf"{pattern[:start]}(\S*){pattern[end:]}", text, re.MULTILINE)
    return next((match for match in found if match[1] is not None and re.fullmatch(value, match[1])), None)


def _span_of_group(pattern: str) -> tuple[int, int]:
    """Where its capturing group opens and closes."""
    opened = []
    for piece in _PIECES.finditer(pattern):
        if piece[0].startswith("("):
            opened.append(piece)
        elif piece[0] == ")" and opened and (opening := opened.pop())[0] != "(?":
            return opening.start(), piece.end()
    return 0, len(pattern)
