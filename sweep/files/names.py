"""When two spellings are one name, and which names are no data."""

import re
import unicodedata
from functools import lru_cache

_BETWEEN_DIGITS = re.compile(r"(?<=\d)[\W_]+(?=\d)")
_MINUS = re.compile(r"^[-−](?=\d)")
_KEPT_GAP = "|"  # a symbol, so it survives
_TOTAL = re.compile(
    r"(grand |sub[ -]?)?(totals?|sum)( \S.*)?|.*\S totals?|all( stations| stops| others)?|(zwischen|gesamt)?summe"
    r"|(ins)?gesamt(ergebnis)?|totaal|totale|somme|suma|итого|всего|合计|总计|合計|計|कुल"
)


@lru_cache(maxsize=2**16)
def fold(name: str) -> str:
    """A name without the differences that do not make it another name: case, spacing and punctuation.

    Vowel signs and symbols stay, and so does a gap between digits, since km 1.5 is not km 15.
    """
    text = unicodedata.normalize("NFKC", name.replace("´", "'").replace("`", "'")).casefold()
    text = _MINUS.sub(_KEPT_GAP, _BETWEEN_DIGITS.sub(_KEPT_GAP, text))
    return "".join(letter for letter in text if unicodedata.category(letter)[0] in "LNMS") or name


def is_total(name: str) -> bool:
    """Whether this is what spreadsheets and people call a sum of other rows."""
    return bool(_TOTAL.fullmatch(" ".join(name.casefold().strip(" :*=.()").split())))
