"""Numbers and clock times as people type them. A ValueError's message completes "the value ..."."""

import math
import re
from decimal import Decimal

_NUMBER = re.compile(r"(?P<digits>[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?)(?P<unit>[kKM]?)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’\xa0\u202f]\d{3})+([.,]\d+)?")
_COMMAS = re.compile(r"[+-]?[1-9]\d{0,2}((,\d{3}){2,}|(,\d{3})+\.\d+)")
_POINTS = re.compile(r"[+-]?[1-9]\d{0,2}((\.\d{3}){2,}|(\.\d{3})+,\d+)")
_CLOCK = re.compile(r"(\d{1,3})[:h]([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_UNITS = {"": 1, "k": 1000, "K": 1000, "M": 1_000_000}


def parse_number(text: str, ambiguous_marks: str = ",") -> int | float:
    """Read 12, 1e-3, 10_000, 10k, 1 234 or 0,9. Whole numbers come back as int.

    One of `ambiguous_marks` before exactly three digits could separate decimals or thousands: refused.
    """
    text = text.strip().replace("−", "-")
    if text.isascii() and text.isdigit() and len(text) < 19:
        return int(text)
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}[{ambiguous_marks}]\d{{3}}", text):
        whole, part = re.split("[.,]", text)
        raise ValueError(f"could mean {whole}{part} or a fraction. Write {whole}{part} or {whole}.{part}0")
    if _GROUPED.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    elif _COMMAS.fullmatch(text):
        text = text.replace(",", "")
    elif _POINTS.fullmatch(text):
        text = text.replace(".", "")
    match = _NUMBER.fullmatch(re.sub(r"(?<=\d)_(?=\d)", "", text).replace(",", "."))
    if not match or not math.isfinite(value := Decimal(match["digits"]) * _UNITS[match["unit"]]):
        raise ValueError("is not a number. Write one such as 12, 0.5, 1e-3 or 10k")
    return int(value) if value == value.to_integral_value() else float(value)


def parse_time(text: str, unit_seconds: float = 60, ambiguous_marks: str = ",") -> float:
    """Minutes after midnight, from 7:05, 07:05:30, 7:05 pm, 25:10, or a bare number of units."""
    text = re.sub(r"(?i)^(\d\d?)(?= ?[ap]\.?m)", r"\1:00", text.strip())
    if not (match := _CLOCK.fullmatch(text)):
        if re.fullmatch(r"\d{1,2}[.,][0-5]\d", text):
            raise ValueError("could be a clock time or a decimal number. Write a time with a colon: 07:05")
        try:
            return parse_number(text, ambiguous_marks) * unit_seconds / 60
        except ValueError:
            raise ValueError("is not a time. Write one such as 07:05, or a number of minutes") from None
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
    return (3600 * hours + 60 * int(match[2]) + int(match[3] or 0)) / 60


def parse_duration(text: str) -> float:
    """Seconds, from 90, 90s, 15 min, 2h or 1.5 days."""
    match = re.fullmatch(r"(.*?)\s*(s|secs?|seconds?|m|mins?|minutes?|h|hours?|d|days?)?", text.strip().lower())
    try:
        return parse_number(match[1]) * _SECONDS[(match[2] or "s")[0]] if match else math.nan
    except ValueError:
        raise ValueError("is not a duration. Write one such as 90s, 15m or 2h") from None


def parse_size(text: str) -> int:
    """Bytes, from 500MB, 2G or 1.5 GiB. As for Slurm, each unit is 1,024 of the one before."""
    try:
        if match := re.fullmatch(r"(.*?)\s*([kmgt])(i?b|i)?", text.strip().lower()):
            return round(parse_number(match[1]) * 1024 ** (1 + "kmgt".index(match[2])))
    except ValueError:
        pass
    raise ValueError("is not a size with a unit. Write one such as 500MB or 4GB")


def format_clock(seconds: float) -> str:
    """As in 07:05:00."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{rest:02d}"


def format_time(minutes: float) -> str:
    """As in 07:05, with seconds only if there are some."""
    return format_clock(minutes * 60).removesuffix(":00")
