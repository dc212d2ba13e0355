"""The error for input that cannot be used, and help with correcting it."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Input that cannot be used. The message says where the error is, and how to fix it."""


class EverythingFails(InputError):
    """So many runs have failed, and none has succeeded, that the rest is not tried."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word or, failing that, lists them."""
    by_folded = {name.casefold(): name for name in known}
    if near := difflib.get_close_matches(word.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[near[0]]}?"
    names = list(by_folded.values())
    if not names:
        return "There is none to choose from."
    return f"Choose from: {', '.join(names[:15])}{', ...' if len(names) > 15 else '.'}"
