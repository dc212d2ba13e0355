"""The columns that a reader wants."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    TEXT = auto()
    NUMBER = auto()
    MINUTES = auto()  # a duration, which is given in minutes whatever its heading's unit
    SECONDS = auto()  # the same, in seconds
    TIME = auto()  # of day, given in minutes after midnight


@dataclass(frozen=True)
class Column:
    kind: Kind = Kind.TEXT
    headings: Sequence[str] = ()  # those that it may have, beside its own name
    optional: bool = False
    is_rare: bool = False  # so that its absence casts no doubt on the columns that are not used
