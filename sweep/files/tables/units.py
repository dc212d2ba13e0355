"""The unit in a heading, such as `run (s)`, and the numbers below it."""

import re
from dataclasses import dataclass
from fractions import Fraction

from sweep.files.numbers import parse_number
from sweep.files.tables.fields import Kind

_SECONDS_IN = {
    "ms|millis|milliseconds?": Fraction(1, 1000),
    "s|secs?|seconds?|sek|sekunden|secondes": Fraction(1),
    "mins?|minutes?|minuten|mn|'|′": Fraction(60),
    "h|hrs?|hours?|std|stunden?|heures?": Fraction(3600),
    "d|days?": Fraction(86_400),
}
_MULTIPLES = {
    "hundreds?|x100|100s": 100,
    "k|thousands?|tsd|tausend|milliers|[x'’]?1?[,.]?000'?s?": 1000,
    "millions?|mio|mln": 1_000_000,
}
_UNIT_WORD = re.compile("|".join([*_SECONDS_IN, "thousands|k|hhmm|%"]))
_CLOCK_FORMAT = re.compile(r"(h?h:mm(:ss)?|24h|local|localtime|clock|utc|gmt|cet|ist)")
_OTHER_MEASURE = re.compile(r"\d|%|^(k?m|mi|miles?|km/h|mph|mm:ss|m:ss|min:sec|hh?[.,]mm|tenths?.*)$")
_COUNTED = re.compile(
    r"|people|persons?|pers|personen|passengers?|pax|trips?|count|n|no|nr|number|total|places|cars|units?|points?"
    r"|eur|euros?|usd|gbp|chf|[€$£#]|(19|20)\d\d|(eur|usd|gbp|chf|[€$£])(/|per)min(ute)?"
)
_HOURS_MINUTES_SECONDS = re.compile(r"(\d{1,3}):([0-5]\d):([0-5]\d)(?:\.0+)?")


class Doubt(Exception):
    """A heading says something that may be a unit. The numbers can be read as they stand, with a warning."""


@dataclass(frozen=True)
class NumberFormat:
    ambiguous_marks: str = ","  # those that could separate thousands as well as decimals
    factor: Fraction = Fraction(1)  # from the file's unit to the field's
    seconds: int | None = None  # in the field's unit, if it is a duration

    def parse(self, text: str) -> float:
        """A ValueError's message completes "the value ..."."""
        if self.seconds and (clock := _HOURS_MINUTES_SECONDS.fullmatch(text)):
            exact = Fraction(3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3]), self.seconds)
        elif self.seconds and ":" in text:
            raise ValueError("could be hours and minutes, or minutes and seconds. Write a number, or 0:01:30")
        elif self.factor == 1:
            return parse_number(text, self.ambiguous_marks)
        else:
            exact = Fraction(str(parse_number(text, self.ambiguous_marks))) * self.factor
        return int(exact) if exact.denominator == 1 else float(exact)


def split_heading(heading: str) -> tuple[str, str]:
    """Its name and its unit, as in `run (s)`, `run_sec`, `runSeconds` or `passengers per hour`. Either may be empty."""
    if found := re.search(r"[(\[](.*)[)\]]", heading):
        return heading.replace(found[0], "").strip(), found[1].strip()
    if found := re.search(r"(?i)(/|[ _]per[ _]) ?(s|sec|min|minute|h|hr|hour|day)$", heading):
        return heading[: found.start()], found[0]
    words = re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?=sec(s|onds)?$))", " ", heading))
    for position, word in enumerate(words):
        if (position or len(words) == 1) and _UNIT_WORD.fullmatch(word.casefold()):
            rest = [other for other in words[:position] if other.casefold() != "in"] + words[position + 1 :]
            return " ".join(rest), word
    return heading, ""


def compact(unit: str) -> str:
    return re.sub(r"^in |[\s.]+$|\s", "", unit.strip().casefold().replace("×", "x"))


def seconds_in(unit: str) -> Fraction | None:
    unit = re.sub(r"(after|since|past|from)midnight$", "", compact(unit))
    return next((seconds for words, seconds in _SECONDS_IN.items() if re.fullmatch(words, unit)), None)


def factor_of(unit: str, kind: Kind) -> Fraction:
    """What brings numbers in this unit to the field's. Raises Doubt, or ValueError if they cannot be meant."""
    if not unit or kind is Kind.TEXT:
        return Fraction(1)
    if kind is Kind.NUMBER:
        return _multiple(compact(unit))
    if seconds := seconds_in(unit):
        return seconds if kind is Kind.SECONDS else seconds / 60
    if _CLOCK_FORMAT.fullmatch(compact(unit)) or (kind is Kind.TIME and compact(unit) == "hhmm"):
        return Fraction(1)
    if _OTHER_MEASURE.search(compact(unit)):
        raise ValueError(unit)
    raise Doubt(unit)


def _multiple(unit: str) -> Fraction:
    for words, multiple in _MULTIPLES.items():
        if re.fullmatch(words, unit):
            return Fraction(multiple)
    if not _COUNTED.fullmatch(unit) and not re.fullmatch("s|secs?|seconds?|mins?|minutes?", unit):
        raise Doubt(unit)
    return Fraction(1)
