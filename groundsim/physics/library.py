"""brahe, which ships the real Earth's data. What we call in it uses no network and no home folder."""

from functools import cache
from importlib import import_module
from typing import Any

POSIX_ZERO_MJD = 40587


@cache
def brahe() -> Any:
    """Imported on first use, since most worlds need none of it."""
    return import_module("brahe")
