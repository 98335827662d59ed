"""Chooses the flight core that a satellite, or a replay, runs."""

from functools import cache

from onboard.changes import ChangingCore


@cache
def core_kind(fault_injection: bool) -> type[ChangingCore]:
    """The lies are loaded only where faults are allowed."""
    if not fault_injection:
        return ChangingCore
    from onboard.lies import LyingCore

    class BenchCore(ChangingCore, LyingCore):
        pass

    return BenchCore
