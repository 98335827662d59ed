"""The error that both commands report as bad input (exit status 2)."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """A fault in something the user supplied. The text names the file, the place and the cause."""


def suggest(word: str, valid: Iterable[str]) -> str:
    """A hint for a misspelt `word`: the nearest valid one, or else all of them."""
    choices = sorted(valid)
    nearest = difflib.get_close_matches(word, choices, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"expected one of: {', '.join(choices)}"
