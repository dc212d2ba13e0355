"""Tables for LaTeX that fit the page, and in which users' names stay text."""

import math
import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import TypeVar

from sweep.messages.wording import without_colours

T = TypeVar("T")
_PAGE_ROWS = 36  # with the headings and a caption, they fill the height of LaTeX's article
_LONGEST_CELL = 60  # characters, beyond which a column breaks its lines
_AT_MOST_THE_LINE = r"\ifdim\width>\linewidth\linewidth\else\width\fi"
_LAST_LATIN = "\u017f"
_OTHER_SCRIPTS = "% Some letters here need XeLaTeX or LuaLaTeX, and a font that has them."
_SIGNS = {"≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∞": "infty", "→": "rightarrow", "µ": "mu", "λ": "lambda"}
_GREEK = (
    {letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεζηθικμνξπρστυφχψω"}
    | {letter: unicodedata.name(letter).split()[-1].title() for letter in "ΓΔΘΞΠΣΦΨΩ"}
    | {"Λ": "Lambda"}
)
_REPLACED = str.maketrans(
    {
        **{chr(code): " " for code in (*range(32), 127)},
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
        **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}"},
        **{'"': r'\texttt{"}', "`": r"\`{}", "\N{EN DASH}": "--", "\N{MINUS SIGN}": "$-$"},
        **{sign: f"$\\{name}$" for sign, name in (_GREEK | _SIGNS).items()},
    }
)


def latex_text(text: str) -> str:
    plain = unicodedata.normalize("NFC", without_colours(text))
    pieces = re.split(r"(?<=-)(?=-)|(?<=')(?=')", plain)  # which LaTeX would join into a dash or a quotation mark
    return "{}".join(piece.translate(_REPLACED) for piece in pieces)


def latex_table(rows: list[list[str]], numeric: list[bool]) -> str:
    head, *body = (latex_line(list(map(latex_text, row))) for row in rows)
    alignment = "".join(map(_alignment, zip(*rows, strict=True), numeric))
    return latex_file(tabulars(alignment, [head], body))


def _alignment(column: Sequence[str], is_numeric: bool) -> str:
    if is_numeric:
        return "r"
    return "l" if max(map(len, column)) <= _LONGEST_CELL else "p{8cm}"


def latex_line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def tabulars(alignment: str, head: Sequence[str], body: Sequence[str], foot: Sequence[str] = ()) -> list[str]:
    """As many as are needed for each to fit a page's height. Only the last has the `foot`."""
    pieces = even_pieces(body, _PAGE_ROWS) or [[]]
    if foot:
        pieces[-1] += [r"\midrule", *foot]
    opening = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", *head, r"\midrule"]
    return ["\n".join([*opening, *rows, r"\bottomrule", r"\end{tabular}"]) for rows in pieces]


def latex_file(tables: Sequence[str], notes: Sequence[str] = ()) -> str:
    """The tables stand one below the other. With `graphicx`, one that is wider than the line shrinks to fit."""
    shrunk = [rf"\noindent\resizebox{{{_AT_MOST_THE_LINE}}}{{!}}{{%" + f"\n{table}%\n}}" for table in tables]
    lines = [
        r"% needs \usepackage{booktabs}; with \usepackage{graphicx}, a wide table shrinks to fit",
        *([_OTHER_SCRIPTS] if max("".join(tables)) > _LAST_LATIN else []),
        *(f"% {note}" for note in notes),
        r"\begingroup\providecommand{\resizebox}[3]{#3}\setlength{\tabcolsep}{4pt}%",
        "%\n\\par\\medskip\n".join(shrunk) + r"\endgroup",
    ]
    return "\n".join(lines) + "\n"


def even_pieces(items: Sequence[T], most: int) -> list[list[T]]:
    """As few as there can be with at most `most` items in each, so that none is left with only a few."""
    count = math.ceil(len(items) / most)
    ends = [math.ceil(len(items) * piece / count) for piece in range(1, count + 1)]
    return [list(items[start:end]) for start, end in pairwise([0, *ends])]
