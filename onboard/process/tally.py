"""Counts refusals and faults outside the flight core until the next step reports them."""

import threading
from typing import Literal

from interfaces.step import Counters

Reason = Literal[
    "unauthenticated", "malformed", "oversized", "replayed", "rate_limited", "log_dropped", "frames_missed",
    "ticks_refused",
]  # fmt: skip


class Tally:
    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._lock = threading.Lock()

    def add(self, reason: Reason, number: int = 1) -> None:
        with self._lock:
            self._counts[reason] = self._counts.get(reason, 0) + number

    def added_to(self, counters: Counters) -> Counters:
        """Those, with what no step has reported yet."""
        with self._lock:
            more = {name: getattr(counters, name) + number for name, number in self._counts.items()}
        return counters._replace(**more)

    def take(self) -> Counters | None:
        if not self._counts:
            return None
        with self._lock:
            counts, self._counts = self._counts, {}
        return Counters(**counts)
